use std::sync::Arc;

use holdgate_api::{Id, Sharing};

use super::scene::*;
use crate::*;

fn in_window(scene: &Scene, places: &[&str], shows_views: bool) -> Caller {
    let places = Some(places.iter().map(Into::into).collect());
    scene.caller().in_window(Some(Arc::new(CallerWindow { id: 7, places, shows_views })))
}

#[test]
fn the_servers_choice_gives_the_copy() {
    let mut scene = Scene::new(&[]);
    for (sharing, expected) in [
        (Sharing::PerClient, CopyChoice::Window(7)),
        (Sharing::PerAgent, CopyChoice::Agent(EDITOR)),
        (Sharing::Shared, CopyChoice::Shared),
    ] {
        scene.edit_server(|server| server.copies = Some(sharing));
        assert_eq!(in_window(&scene, &[], false).copy_of(scene.server()), expected);
    }
    scene.edit_server(|server| server.copies = Some(Sharing::PerClient));
    let of = |user| Caller::admin("main", user).copy_of(scene.server());
    assert!(of("ann") == of("ann") && of("ann") != of("bob"));
}

#[test]
fn what_the_first_release_stored_keeps_its_sharing() {
    let target = Guarded::in_memory(Target { command: Some("server".into()), ..Target::default() });
    let mut command = ServerRecord { target, ..ServerRecord::default() };
    assert_eq!((command.sharing(), ServerRecord::default().sharing()), (Sharing::Shared, Sharing::PerClient));
    for (copies, per_agent, expected) in [
        (None, Some(false), Sharing::Shared),
        (None, Some(true), Sharing::PerAgent),
        (None, Some(false), Sharing::Shared),
        (Some(Sharing::PerClient), Some(true), Sharing::PerClient),
        (None, Some(false), Sharing::PerClient),
    ] {
        command.share(copies, per_agent);
        assert_eq!((command.sharing(), command.per_agent), (expected, expected == Sharing::PerAgent));
    }
}

#[test]
fn a_projects_server_is_offered_only_to_windows_that_lie_in_it() {
    let mut scene = Scene::new(&[]);
    scene.edit_server(|server| server.project = Some("/src/shop".into()));
    for (places, is_offered) in [
        (&["/src/shop"][..], true),
        (&["/home", "/src/shop/web"], true),
        (&["/src/shop-old"], false),
        (&["/src"], false),
        (&[], false),
    ] {
        assert_eq!(in_window(&scene, places, false).has(scene.server()), is_offered, "{places:?}");
    }
    assert!(scene.caller().in_window(Some(Arc::default())).has(scene.server()));
}

#[test]
fn a_views_call_goes_only_to_a_server_whose_view_was_shown() {
    let mut scene = Scene::new(&["show", "refresh", "export"]);
    let (other, plain) =
        (scene.add_server("other", &["show", "refresh"]), scene.add_server("plain", &["erase"]));
    let route = |name, shown: &[Id], shows_views| {
        let routed =
            route_from_view(&scene.config, &scene, &in_window(&scene, &[], shows_views), name, |id| {
                shown.contains(&id)
            });
        routed?.ok().map(|(server, _)| server)
    };
    assert_eq!((route("refresh", &[other], true), route("export", &[], true)), (Some(other), Some(UP)));
    for (name, shown) in
        [("refresh", &[UP, other][..]), ("export", &[other]), ("erase", &[plain]), ("show", &[UP])]
    {
        assert_eq!(route(name, shown, true), None, "{name}");
    }
    assert_eq!(route("export", &[UP], false), None);
}
