use holdgate_api::RuleAction::{Allow, Ask, Deny};
use holdgate_api::{DEFAULT_WORKSPACE, OnToolChange};
use proptest::prelude::*;
use proptest::sample::select;

use super::scene::*;
use super::seeded;
use crate::*;

fn intent(name: Name) -> CallIntent {
    CallIntent {
        identity: KEY,
        window: None,
        server: UP,
        target: CallTarget::Named(NameKind::Tool, name),
        is_patient: false,
    }
}

fn has_listed() -> CallProgress {
    CallProgress { listed_for: Some(Holder::Nobody), ..CallProgress::default() }
}

fn step(scene: &Scene, name: Name, progress: &CallProgress) -> Result<Step, Refusal> {
    intent(name).plan(&scene.config, scene, progress).map(|plan| plan.step)
}

fn send(own_name: &str) -> Result<Step, Refusal> {
    Ok(Step::Send { own_name: Some(own_name.into()) })
}

#[test]
fn whatever_takes_a_right_away_stops_a_call_that_was_planned() {
    let denied = |access| Refusal::Denied { tool: "up__erase".into(), server: "up".into(), access };
    let closed = |why| Refusal::Closed { server: "up".into(), why };
    let cases: [(Edit, _); 11] = [
        (|scene| scene.change(|config| drop(config.keys.remove(1))), Refusal::UnknownCaller),
        (|scene| scene.change(|config| drop(config.servers.remove(UP))), Refusal::ServerGone),
        (|scene| scene.edit_agent(|agent| agent.servers = Some(Vec::new())), Refusal::ServerGone),
        (|scene| scene.edit_settings(|settings| settings.enabled = false), Refusal::Paused),
        (|scene| scene.edit_server(|server| server.is_enabled = false), closed(Closure::Disabled)),
        (|scene| scene.edit_server(|server| server.quarantined = true), closed(Closure::Quarantined)),
        (
            |scene| scene.edit_settings(|settings| settings.allowlist = vec!["example.org".into()]),
            closed(Closure::OutsideAllowlist("mcp.example.com".into())),
        ),
        (
            |scene| scene.edit_server(|server| server.generation += 1),
            Refusal::ServerMoved { server: "up".into() },
        ),
        (|scene| scene.set_rules(&[("up__*", Deny)]), denied(Access::DeniedByRule)),
        (
            |scene| scene.edit_server(|server| server.disabled_tools = vec!["erase".into()]),
            denied(Access::TurnedOff),
        ),
        (
            |scene| scene.edit_settings(|settings| settings.on_tool_change = OnToolChange::Block),
            denied(Access::Changed),
        ),
    ];
    for (take_away, refusal) in cases {
        let mut scene = Scene::new(&["erase"]);
        scene.changed_tools.insert("erase".into());
        let plan = |scene: &Scene| step(scene, Name::Public("up__erase".into()), &CallProgress::default());
        assert_eq!(plan(&scene), send("erase"));
        take_away(&mut scene);
        assert_eq!(plan(&scene), Err(refusal));
    }
}

#[test]
fn a_plan_is_outdated_by_a_new_question_or_credential_but_not_by_a_rename() {
    let cases: [(fn(&mut Scene), _); 3] = [
        (|scene| drop(scene.edit_server(|server| server.name = "notes".into())), true),
        (|scene| drop(scene.set_rules(&[("*", Ask)])), false),
        (|scene| _ = scene.connect(DEFAULT_WORKSPACE, Owner::Workspace), false),
    ];
    for (change, stands) in cases {
        let mut scene = Scene::new(&["erase"]);
        let progress = CallProgress { own_name: Some("erase".into()), ..CallProgress::default() };
        let plan = |scene: &Scene| {
            intent(Name::Public("up__erase".into())).plan(&scene.config, scene, &progress).unwrap()
        };
        let before = plan(&scene);
        change(&mut scene);
        assert_eq!(plan(&scene).is_like(&before), stands);
    }
}

#[test]
fn an_approval_lifts_a_question_but_no_denial() {
    let mut scene = Scene::new(&["erase"]);
    let (name, approved) =
        (Name::Own("erase".into()), CallProgress { is_approved: true, ..CallProgress::default() });
    scene.set_rules(&[("*", Ask)]);
    assert!(matches!(step(&scene, name.clone(), &CallProgress::default()), Ok(Step::Approve { .. })));
    assert_eq!(step(&scene, name.clone(), &approved), send("erase"));
    scene.set_rules(&[("*", Deny)]);
    assert!(step(&scene, name, &approved).is_err());
}

#[test]
fn an_unlisted_name_is_looked_for_once_and_passes_only_where_nothing_is_restricted() {
    let (mut scene, name) = (Scene::new(&["erase"]), Name::Own("Erase".into()));
    assert_eq!(step(&scene, name.clone(), &CallProgress::default()), Ok(Step::List));
    assert_eq!(step(&scene, name.clone(), &has_listed()), send("Erase"));
    scene.set_rules(&[("up__erase", Deny)]);
    let unknown = Refusal::UnknownName { kind: NameKind::Tool, name: "Erase".into(), likely: None };
    assert_eq!(step(&scene, name, &has_listed()), Err(unknown));
}

#[test]
fn an_alias_that_fits_two_servers_is_settled_by_their_lists() {
    let mut scene = Scene::new(&["a.read", "a.erase"]);
    let other = scene.add_server("up.a", &["erase", "write"]);
    let server_of = |name: &str| {
        route(&scene.config, &scene, &scene.caller(), NameKind::Tool, name.into()).map(|(id, _)| id)
    };
    assert_eq!(server_of("mcp.up.a.read"), Ok(UP));
    assert_eq!(server_of("mcp.up.a.write"), Ok(other));
    assert_eq!(server_of("mcp.up.a.erase"), Err(Refusal::AmbiguousName("mcp.up.a.erase".into())));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_name_reaches_a_tool_that_is_not_listed_for_its_caller(
        rules in prop::collection::vec(("(up__)?[ab_*]{1,3}", select(&[Allow, Ask, Deny])), 0..4),
        disabled in prop::collection::vec("[ab*-]{1,3}", 0..2),
        way in select(&["up__", "mcp.up.", "mcp.UP.", "mcp:1:", ""]),
        spelling in "[abAB_. -]{1,3}",
    ) {
        let tools = ["a", "b", "a-b", "a_b", "ab"];
        let mut scene = Scene::new(&tools);
        scene.set_rules(&rules);
        scene.edit_server(|server| server.disabled_tools = disabled.clone());
        let name = match way {
            "" => Name::Own(spelling),
            _ => route(&scene.config, &scene, &scene.caller(), NameKind::Tool, format!("{way}{spelling}")).unwrap().1,
        };
        if let Ok(Step::Send { own_name: Some(sent) }) = step(&scene, name, &has_listed()) {
            match tools.iter().position(|tool| *tool == &*sent) {
                Some(at) => prop_assert_eq!(scene.accesses()[at], Access::Allowed),
                None => prop_assert!(rules.is_empty() && disabled.is_empty()),
            }
        }
    }
}
