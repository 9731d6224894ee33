use holdgate_api::{DEFAULT_WORKSPACE, RuleAction};

use super::scene::*;
use crate::*;

fn known_as(scene: &Scene, name: &str) -> Result<i64, &'static str> {
    match scene.config.agent_known_as(DEFAULT_WORKSPACE, name) {
        KnownAgent::Found(agent) => Ok(agent.id),
        KnownAgent::Removed => Err("removed"),
        KnownAgent::New => Err("new"),
    }
}

#[test]
fn a_caller_ends_with_what_named_it() {
    let (mut scene, stdio) = (Scene::new(&[]), Identity::Agent { agent: EDITOR, user: "ann".into() });
    let are_known =
        |scene: &Scene| [&KEY, &stdio, &Identity::Anonymous].map(|who| who.caller(&scene.config).is_some());
    assert_eq!(are_known(&scene), [true, true, false]);
    scene.edit_settings(|settings| settings.allow_anonymous = true);
    scene.change(|config| drop(config.keys.remove(1)));
    assert_eq!(are_known(&scene), [false, true, true]);
    scene.change(|config| drop(config.agents.remove(EDITOR)));
    assert_eq!(are_known(&scene), [false, false, true]);
}

#[test]
fn an_agent_answers_to_each_name_that_it_has_had() {
    let mut scene = Scene::new(&[]);
    for name in ["second", "third"] {
        scene.edit_agent(|agent| agent.name = name.into());
    }
    assert_eq!(["editor", "second", "third"].map(|name| known_as(&scene, name)), [Ok(EDITOR); 3]);
    scene.change(|config| drop(config.ensure_agent(DEFAULT_WORKSPACE, "second")));
    assert_eq!(known_as(&scene, "second"), Ok(2));
}

#[test]
fn only_an_agent_with_nothing_to_lose_comes_back_by_itself() {
    let cases: [(Edit, _); 4] = [
        (|scene| scene.edit_agent(|_| ()), "new"),
        (|scene| scene.set_rules(&[("*", RuleAction::Ask)]), "removed"),
        (|scene| scene.edit_agent(|agent| agent.servers = Some(Vec::new())), "removed"),
        (|scene| scene.edit_agent(|agent| agent.tools.clear()), "removed"),
    ];
    for (restrict, expected) in cases {
        let mut scene = Scene::new(&[]);
        restrict(&mut scene);
        scene.edit_agent(|agent| agent.name = "renamed".into());
        scene.change(|config| drop(config.agents.remove(EDITOR)));
        assert_eq!(["editor", "renamed"].map(|name| known_as(&scene, name)), [Err(expected); 2]);
    }
}

#[test]
fn callers_without_a_key_keep_the_rules_of_their_agent() {
    let mut scene = Scene::new(&[]);
    scene.edit_settings(|settings| settings.allow_anonymous = true);
    scene.set_rules(&[("*", RuleAction::Deny)]);
    scene.edit_agent(|agent| agent.name = "anonymous".into());
    scene.edit_agent(|agent| agent.name = "visitors".into());
    assert_eq!(Identity::Anonymous.caller(&scene.config).unwrap().agent_name(), "visitors");
    scene.change(|config| drop(config.agents.remove(EDITOR)));
    assert!(Identity::Anonymous.caller(&scene.config).is_none());
}

#[test]
fn a_key_acts_only_as_its_own_user() {
    let (key, admin) = (Scene::new(&[]).caller(), Caller::admin(DEFAULT_WORKSPACE, "me"));
    for (user, workspace, is_own) in [
        (None, None, true),
        (Some("ann"), Some(DEFAULT_WORKSPACE), true),
        (Some(""), Some(""), true),
        (Some("bob"), None, false),
        (None, Some("other"), false),
    ] {
        assert_eq!(key.acting_as(user, workspace, None).is_ok(), is_own, "{user:?} {workspace:?}");
        assert!(admin.acting_as(user, workspace, None).is_ok());
    }
}

#[test]
fn a_server_that_a_key_may_not_see_is_not_given_away() {
    let mut scene = Scene::new(&[]);
    scene.add_server("payroll", &[]);
    scene.edit_agent(|agent| agent.servers = Some(vec![UP]));
    for asked in ["payroll", "2"] {
        let refusal = scene.caller().find_server(&scene.config, asked).unwrap_err();
        assert_eq!(refusal, Refusal::NoSuchServer { asked: asked.into(), names: vec!["up".into()] });
    }
}
