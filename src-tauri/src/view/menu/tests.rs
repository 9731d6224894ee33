use holdgate_api::HoldReason;

use super::*;
use crate::view::fixtures::{approval, held, holding, overview, server};

fn of(overview: &Overview) -> Tray {
    tray(overview, AppState::default())
}

fn outline(items: &[Item]) -> Vec<String> {
    let line = |item: &Item| match item {
        Item::Text(label) | Item::Button(label, _) | Item::Check(label, ..) => label.clone(),
        Item::Submenu(label, items) => format!("{label} > {}", outline(items).join(" | ")),
        Item::Separator => "-".to_owned(),
    };
    items.iter().map(line).collect()
}

#[test]
fn what_holds_calls_comes_first_then_servers_then_controls() {
    let mut state = holding(3);
    state.servers.extend([
        server(2, "asana", ServerStatus::NeedsSignIn),
        server(3, "Linear", ServerStatus::Ready),
        server(4, "Slack", ServerStatus::Disabled),
    ]);
    let tray = of(&state);
    assert_eq!(tray.icon, Icon::NeedsYou);
    assert_eq!(
        outline(&tray.items),
        [
            "3 calls waiting for you",
            "-",
            "Sign in to Drive: 3 calls waiting",
            "Sign in to asana",
            "-",
            "asana (signed out) > Sign in | Turn off | Details…",
            "Drive (signed out) > Sign in | Try through localhost | Cancel the sign-in | Turn off | Details…",
            "Linear (2 tools) > Sign out | Turn off | Details…",
            "Slack (off) > Turn on | Details…",
            "-",
            "Open Holdgate",
            "Pause all",
            "Start at login",
            "-",
            "Quit Holdgate",
        ]
    );
    assert_eq!(
        tray.items[2],
        button("Sign in to Drive: 3 calls waiting", Request::OpenSignIn("flow".into()))
    );
    assert_eq!(tray.items[3], button("Sign in to asana", Request::StartSignIn(2)));
}

#[test]
fn the_icon_and_the_first_line_sum_up_the_servers() {
    use ServerStatus::{Disabled, Locked, NeedsKey, NeedsSignIn, Ready, Unreachable};
    for (statuses, icon, summary) in [
        (vec![], Icon::Well, "No servers yet"),
        (vec![Ready, Disabled], Icon::Well, "1 server ready"),
        (vec![Ready, Ready, Unreachable], Icon::Well, "2 servers ready, 1 not working"),
        (vec![Unreachable], Icon::Offline, "No server is working"),
        (vec![Ready, NeedsSignIn], Icon::NeedsYou, "Holdgate needs you"),
        (vec![NeedsKey], Icon::NeedsYou, "Holdgate needs you"),
        (vec![Locked], Icon::NeedsYou, "Holdgate needs you"),
    ] {
        let tray =
            of(&overview(statuses.iter().zip(1..).map(|(&status, id)| server(id, "s", status)).collect()));
        assert_eq!((tray.icon, tray.summary.as_str()), (icon, summary), "{statuses:?}");
    }
}

#[test]
fn a_pause_shows_as_offline_and_can_be_ended() {
    let mut state = holding(0);
    state.status.enabled = false;
    let tray = of(&state);
    assert_eq!(tray.icon, Icon::Offline);
    assert!(tray.items.contains(&button("Resume all", Request::EnableAll(true))));
}

#[test]
fn another_accounts_sign_in_is_named_and_does_not_stand_for_ones_own() {
    let mut state = holding(1);
    state.sign_ins[0].user = "work".into();
    assert_eq!(
        outline(&of(&state).items)[2..4],
        ["Sign in to Drive as work: 1 call waiting", "Sign in to Drive"]
    );
}

#[test]
fn a_code_and_a_link_that_did_not_open_can_be_copied() {
    let mut state = holding(0);
    state.sign_ins[0].user_code = Some("WXYZ-1234".into());
    state.sign_ins[0].browser_error = Some("no browser".into());
    assert_eq!(
        of(&state).items[3..5],
        [
            button("Copy the code WXYZ-1234", Action::Copy("WXYZ-1234".into())),
            button("Copy the link for Drive", Action::Copy(state.sign_ins[0].auth_url.clone())),
        ]
    );
}

#[test]
fn every_kind_of_need_has_an_item() {
    let mut state = overview(vec![server(1, "Drive", ServerStatus::Ready)]);
    state.servers[0].changed_tools = vec!["search".into()];
    state.held_calls = [HoldReason::ApiKey, HoldReason::Unlock, HoldReason::Approval].map(held).into();
    state.approvals = vec![approval("call")];
    assert_eq!(
        outline(&of(&state).items)[2..6],
        [
            "Unlock your keyring: 1 call waiting",
            "Enter an API key for Drive: 1 call waiting",
            "Allow cursor to run drive__delete? > See the arguments… | Allow | Deny",
            "Review 1 changed tool of Drive",
        ]
    );
}

#[test]
fn no_list_is_long_and_no_server_is_left_out() {
    fn servers_in(items: &[Item]) -> usize {
        assert!(items.len() <= 26, "a list of {}", items.len());
        let within = |item: &Item| match item {
            Item::Submenu(_, items) => servers_in(items),
            Item::Button(label, _) => usize::from(label == "Turn off"),
            _ => 0,
        };
        items.iter().map(within).sum()
    }
    for how_many in [1, 8, 9, 20, 21, 200] {
        let servers = (1..=how_many).map(|id| server(id, &format!("s{id:03}"), ServerStatus::NeedsSignIn));
        assert_eq!(servers_in(&of(&overview(servers.collect())).items), how_many as usize);
    }
}
