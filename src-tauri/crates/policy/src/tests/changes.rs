use holdgate_api::{AuthType, DEFAULT_WORKSPACE};

use super::scene::*;
use crate::*;

#[test]
fn a_change_outdates_what_it_touches_and_no_more() {
    let cases: [(Edit, &str); 10] = [
        (|scene| scene.edit_server(|server| server.name = "notes".into()), ""),
        (|scene| scene.edit_settings(|settings| settings.enabled = false), ""),
        (|scene| scene.edit_settings(|settings| settings.allowlist = vec!["example.com".into()]), ""),
        (
            |scene| scene.edit_settings(|settings| settings.allowlist = vec!["ample.com".into()]),
            "calls sign-in",
        ),
        (|scene| scene.edit_settings(|settings| settings.no_proxy = "example.com".into()), "session"),
        (|scene| scene.edit_server(|server| server.auth_type = AuthType::Token), "sync"),
        (|scene| scene.edit_server(|server| server.timeout_ms = Some(1)), "session sync"),
        (
            |scene| {
                scene.change(|config| config.connections.change_where(|_| true, |one| one.is_active = false))
            },
            "session",
        ),
        (|scene| scene.change(|config| drop(config.connections.remove(1))), "session lists"),
        (
            |scene| {
                scene
                    .edit_server(|server| (server.target, server.generation) = (at("https://example.org"), 1))
            },
            "session lists sync sign-in",
        ),
    ];
    for (at, (make, expected)) in cases.into_iter().enumerate() {
        let mut scene = Scene::new(&[]);
        let key = scene.connect(DEFAULT_WORKSPACE, Owner::Workspace);
        let change = make(&mut scene);
        let effects = [
            ("calls", change.closes(UP)),
            ("session", change.outdates_session(UP, key)),
            ("lists", change.outdates_lists(UP, key)),
            ("sync", change.calls_for_sync(UP)),
            ("sign-in", change.outdates_sign_in(UP)),
        ];
        let effects: Vec<&str> =
            effects.into_iter().filter_map(|(name, is_so)| is_so.then_some(name)).collect();
        assert_eq!(effects.join(" "), expected, "case {at}");
    }
}

#[test]
fn a_server_that_the_allowlist_lets_in_again_is_synced() {
    let mut scene = Scene::new(&[]);
    scene.edit_settings(|settings| settings.allowlist = vec!["example.org".into()]);
    let change = scene.edit_settings(|settings| settings.allowlist.clear());
    assert_eq!(change.servers().map(|server| server.id).collect::<Vec<_>>(), [UP]);
    assert!(change.calls_for_sync(UP));
    assert_eq!(scene.edit_settings(|settings| settings.hold_seconds += 1).servers().count(), 0);
}

#[test]
fn an_id_is_never_given_twice() {
    let mut scene = Scene::new(&[]);
    scene.change(|config| drop(config.servers.remove(UP)));
    assert_eq!(scene.add_server("up", &[]), UP + 1);
}
