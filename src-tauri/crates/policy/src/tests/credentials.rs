use holdgate_api::{AuthType, DEFAULT_WORKSPACE, Scope};
use proptest::prelude::*;

use super::scene::*;
use super::seeded;
use crate::*;

fn guest(scene: &Scene) -> Caller {
    Caller { user: None, agent: None, identity: Identity::Anonymous, ..scene.caller() }
}

#[test]
fn the_nearest_credential_wins() {
    let mut scene = Scene::new(&[]);
    scene.edit_server(|server| (server.workspace, server.is_featured) = ("owners".into(), true));
    assert_eq!(scene.holder_for(&scene.caller()), Holder::Nobody);
    for (workspace, owner) in [
        ("owners", Owner::Workspace),
        (DEFAULT_WORKSPACE, Owner::Workspace),
        (DEFAULT_WORKSPACE, Owner::Agent(EDITOR)),
        (DEFAULT_WORKSPACE, Owner::User("ann".into())),
    ] {
        let nearer = scene.connect(workspace, owner);
        assert_eq!(scene.holder_for(&scene.caller()), nearer);
    }
}

#[test]
fn a_shared_key_stays_in_use_when_the_server_turns_out_to_take_oauth() {
    let mut scene = Scene::new(&[]);
    let key = scene.connect(DEFAULT_WORKSPACE, Owner::Agent(EDITOR));
    scene.change(|config| config.learn_auth(UP, AuthType::Oauth2));
    assert_eq!(scene.holder_for(&scene.caller()), key);
    scene.change(|config| drop(config.connections.remove(1)));
    assert_eq!(scene.server().scope(), Scope::User);
}

#[test]
fn a_call_waits_for_any_key_and_for_a_personal_sign_in_but_never_a_guests() {
    for (auth_type, scope, remedy) in [
        (AuthType::Oauth2, None, Remedy::SignIn),
        (AuthType::Oauth2, Some(Scope::Workspace), Remedy::TellAdmin),
        (AuthType::Token, Some(Scope::User), Remedy::EnterKey),
        (AuthType::Token, Some(Scope::Agent), Remedy::EnterKey),
        (AuthType::Token, None, Remedy::EnterKey),
    ] {
        let mut scene = Scene::new(&[]);
        scene.edit_server(|server| (server.auth_type, server.auth_scope) = (auth_type, scope));
        assert_eq!(Credential::default().remedy(scene.server(), &scene.caller()), remedy);
        assert_eq!(Credential::default().remedy(scene.server(), &guest(&scene)), Remedy::TellAdmin);
    }
}

#[test]
fn a_challenge_in_a_result_counts_only_where_a_sign_in_could_answer_it() {
    for (auth_type, counts) in
        [(AuthType::Auto, true), (AuthType::Oauth2, true), (AuthType::Token, false), (AuthType::None, false)]
    {
        let mut scene = Scene::new(&[]);
        scene.edit_server(|server| server.auth_type = auth_type);
        assert_eq!(Credential::default().takes_challenge_in_result(scene.server()), counts, "{auth_type:?}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn nobody_gets_a_credential_that_is_anothers(
        scope in prop::sample::select(&[None, Some(Scope::User), Some(Scope::Agent), Some(Scope::Workspace)]),
        auth_type in prop::sample::select(&[AuthType::Auto, AuthType::Token, AuthType::Oauth2]),
        is_featured: bool,
        present: [bool; 6],
    ) {
        let mut scene = Scene::new(&[]);
        scene.edit_server(|server| (server.auth_type, server.auth_scope, server.is_featured) = (auth_type, scope, is_featured));
        let shared = present[0].then(|| scene.connect(DEFAULT_WORKSPACE, Owner::Workspace));
        let own = present[1].then(|| scene.sign_in("ann"));
        present[2].then(|| scene.sign_in("bob"));
        present[3].then(|| scene.connect(DEFAULT_WORKSPACE, Owner::User("bob".into())));
        present[4].then(|| scene.connect(DEFAULT_WORKSPACE, Owner::Agent(EDITOR + 1)));
        present[5].then(|| scene.connect("elsewhere", Owner::User("ann".into())));

        let shared = shared.filter(|_| scene.server().scope() != Scope::User).unwrap_or(Holder::Nobody);
        let own = own.filter(|_| auth_type == AuthType::Oauth2);
        prop_assert_eq!(scene.holder_for(&scene.caller()), own.unwrap_or(shared));
        prop_assert_eq!(scene.holder_for(&guest(&scene)), shared);
    }
}
