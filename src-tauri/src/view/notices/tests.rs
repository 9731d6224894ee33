use holdgate_api::{HoldReason, ServerStatus};

use super::*;
use crate::view::fixtures::{approval, held, holding, overview, server};

fn only(overview: &Overview) -> Notice {
    let [notice] = notices(overview).try_into().unwrap();
    notice
}

fn labels(notice: &Notice) -> Vec<&str> {
    notice.buttons.iter().map(|(label, _)| *label).collect()
}

#[test]
fn one_notice_names_server_account_client_and_tool_for_any_number_of_calls() {
    let notice = only(&holding(1000));
    assert_eq!(notice.title, "Sign in to Drive");
    assert_eq!(
        notice.lines,
        ["Cursor is waiting to run search, with 999 more calls.", "Account: me, at id.example"]
    );
    assert_eq!(notice.on_click, Some(Request::OpenSignIn("flow".into()).into()));
    assert!(notice.urgent);
}

#[test]
fn a_sign_in_that_holds_no_call_is_quiet() {
    assert!(!only(&holding(0)).urgent);
}

#[test]
fn a_server_that_is_only_signed_out_or_locked_gives_none() {
    let statuses = [ServerStatus::NeedsSignIn, ServerStatus::Locked];
    assert_eq!(notices(&overview(statuses.map(|status| server(1, "s", status)).into())), []);
}

#[test]
fn a_requested_sign_in_offers_localhost_in_place_of_a_deep_link() {
    let mut state = holding(0);
    state.sign_ins[0].reason = SignInReason::Requested;
    assert_eq!(labels(&only(&state)), ["Try through localhost"]);
    state.sign_ins[0].redirect = Redirect::Loopback;
    assert!(only(&state).buttons.is_empty());
}

#[test]
fn a_device_code_outlasts_the_click() {
    let mut state = holding(1);
    state.sign_ins[0].user_code = Some("WXYZ-1234".into());
    let notice = only(&state);
    assert!(notice.resident && notice.lines.contains(&"Enter the code WXYZ-1234".to_owned()));
}

#[test]
fn the_setting_silences_all_but_a_link_that_did_not_open() {
    let mut state = holding(1);
    state.status.notifications = false;
    assert_eq!(notices(&state), []);
    state.sign_ins[0].browser_error = Some("no browser".into());
    let notice = only(&state);
    assert_eq!(notice.link.as_ref(), Some(&state.sign_ins[0].auth_url));
    assert_eq!(labels(&notice), ["Copy link"]);
}

#[test]
fn a_click_on_an_approval_never_allows_and_its_arguments_stay_out() {
    let notice = only(&Overview { approvals: vec![approval("a")], ..overview(Vec::new()) });
    assert_eq!(notice.on_click, Some(Page::Waiting.into()));
    let decide = |decision| Request::Decide("a".into(), decision).into();
    assert_eq!(notice.buttons, [("Allow", decide(Decision::Allow)), ("Deny", decide(Decision::Deny))]);
    assert!(!format!("{notice:?}").contains("private.txt"));
}

#[test]
fn calls_that_wait_for_a_key_or_the_keyring_share_a_notice_each() {
    let mut state = overview(vec![server(1, "Drive", ServerStatus::Ready)]);
    state.held_calls = [HoldReason::ApiKey, HoldReason::Unlock].repeat(2).into_iter().map(held).collect();
    let titles: Vec<_> = notices(&state).into_iter().map(|notice| notice.title).collect();
    assert_eq!(titles, ["Unlock your keyring", "Drive needs an API key"]);
}

#[test]
fn a_flood_becomes_three_notices_and_a_count() {
    let mut state = holding(1);
    state.approvals =
        (0..50).map(|id| Approval { tool: id.to_string(), ..approval(&id.to_string()) }).collect();
    let notices = notices(&state);
    assert_eq!(notices.len(), 4);
    assert_eq!(notices[0].title, "Sign in to Drive");
    assert_eq!(notices[3].title, "48 more things need you");
}

#[test]
fn approvals_that_look_the_same_come_one_at_a_time() {
    let state = Overview { approvals: vec![approval("b"), approval("a")], ..overview(Vec::new()) };
    assert_eq!(only(&state).topic, Topic::Approval("a".into()));
}

#[test]
fn an_approval_shows_both_answers_and_only_a_named_button_decides() {
    let notice = only(&Overview { approvals: vec![approval("a")], ..overview(Vec::new()) });
    let decide = |decision| Action::from(Request::Decide("a".into(), decision));
    assert_eq!(notice.two_buttons(), (Some("Allow"), Some("Deny")));
    assert_eq!(notice.action(Press::Button("Allow")), Some(&decide(Decision::Allow)));
    assert_eq!(notice.action(Press::Button("Deny")), Some(&decide(Decision::Deny)));
    assert_eq!(notice.action(Press::Body), Some(&Page::Waiting.into()));
    assert_eq!([Press::Button("Options"), Press::Close].map(|press| notice.action(press)), [None, None]);
}

#[test]
fn a_held_call_stays_on_the_screen_with_one_button_and_a_message_passes() {
    let notice = only(&holding(1));
    assert!(notice.awaits_answer());
    assert_eq!(notice.two_buttons(), (Some("Sign in"), None));
    let message = Notice::message("Done", &["one", "two"]);
    assert_eq!((message.awaits_answer(), message.text().lines().count()), (false, 2));
}
