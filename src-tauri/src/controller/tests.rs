use holdgate_api::ServerStatus;

use super::*;
use crate::view::fixtures::{holding, overview, server};

fn running(gateway: GatewayState) -> Controller {
    let mut controller = Controller::default();
    controller.handle(Input::Gateway(gateway));
    controller.handle(seeing(all_well()));
    controller
}

fn all_well() -> Overview {
    overview(vec![server(1, "Drive", ServerStatus::Ready)])
}

fn seeing(overview: Overview) -> Input {
    Input::Overview(Some(Box::new(overview)))
}

fn flow() -> Topic {
    Topic::SignIn("flow".into())
}

fn changes(effects: Vec<Effect>) -> Vec<(&'static str, Topic)> {
    let change = |effect| match effect {
        Effect::Notify(Change::Show(notice)) => Some(("show", notice.topic)),
        Effect::Notify(Change::Withdraw(topic)) => Some(("withdraw", topic)),
        _ => None,
    };
    effects.into_iter().filter_map(change).collect()
}

#[test]
fn a_notice_is_shown_updated_in_place_and_withdrawn() {
    let mut app = running(GatewayState::Own);
    assert_eq!(changes(app.handle(seeing(holding(1)))), [("show", flow())]);
    assert_eq!(app.handle(seeing(holding(1))), []);
    assert_eq!(changes(app.handle(seeing(holding(2)))), [("show", flow())]);
    assert_eq!(changes(app.handle(seeing(all_well()))), [("withdraw", flow())]);
}

#[test]
fn a_closed_notice_returns_only_for_a_new_hold() {
    let mut app = running(GatewayState::Own);
    app.handle(seeing(holding(1)));
    app.handle(Input::NoticeClosed(flow()));
    assert_eq!(changes(app.handle(seeing(holding(2)))), []);
    assert_eq!(changes(app.handle(seeing(holding(0)))), []);
    assert_eq!(changes(app.handle(seeing(holding(1)))), [("show", flow())]);
}

#[test]
fn a_closed_notice_returns_when_the_browser_does_not_open() {
    let mut app = running(GatewayState::Own);
    app.handle(seeing(holding(1)));
    app.handle(Input::NoticeClosed(flow()));
    assert_eq!(changes(app.handle(Input::BrowserFailed("flow".into()))), [("show", flow())]);
}

#[test]
fn notices_go_with_their_gateway() {
    for state in [GatewayState::Starting, GatewayState::Stopped] {
        let mut app = running(GatewayState::Attached);
        app.handle(seeing(holding(1)));
        assert_eq!(changes(app.handle(Input::Gateway(state))), [("withdraw", flow())]);
        assert_eq!(app.handle(seeing(holding(1))), []);
    }
}

#[test]
fn the_welcome_lasts_until_the_first_server() {
    let mut app = Controller::default();
    app.handle(Input::Gateway(GatewayState::Own));
    assert_eq!(changes(app.handle(seeing(overview(Vec::new())))), [("show", Topic::Welcome)]);
    assert_eq!(changes(app.handle(seeing(all_well()))), [("withdraw", Topic::Welcome)]);
    assert_eq!(changes(app.handle(seeing(overview(Vec::new())))), []);
}

#[test]
fn a_request_waits_for_the_gateway_and_is_sent_once() {
    let open = || Request::OpenWindow(None);
    let sent =
        |effects: Vec<Effect>| effects.into_iter().filter(|effect| *effect == Effect::Send(open())).count();
    let mut app = Controller::default();
    assert_eq!(sent(app.handle(Input::Act(open().into()))), 0);
    assert_eq!(sent(app.handle(Input::Act(open().into()))), 0);
    app.handle(Input::Gateway(GatewayState::Own));
    assert_eq!(sent(app.handle(seeing(all_well()))), 1);
    assert_eq!(sent(app.handle(seeing(all_well()))), 0);
}

#[test]
fn quitting_asks_once_and_only_with_calls_in_flight() {
    let mut app = running(GatewayState::Own);
    let question = || Question::QuitDespite { calls: 2 };
    assert_eq!(app.handle(Input::Act(Action::Quit)), [Effect::CountCallsInFlight]);
    assert_eq!(app.handle(Input::CallsInFlight(2)), [Effect::Ask(question())]);
    assert_eq!(app.handle(Input::CallsInFlight(2)), []);
    assert_eq!(app.handle(Input::Answer(question(), false)), []);
    assert_eq!(app.handle(Input::CallsInFlight(0)), [Effect::StopGateway]);
    assert!(app.handle(Input::Gateway(GatewayState::Stopped)).contains(&Effect::Exit { failed: false }));
}

#[test]
fn an_attached_app_quits_without_asking() {
    assert_eq!(running(GatewayState::Attached).handle(Input::Act(Action::Quit)), [Effect::StopGateway]);
}

#[test]
fn a_failed_start_can_be_tried_again_or_given_up() {
    let failed = || Input::Gateway(GatewayState::Failed("The port is busy.".into()));
    let question = || Question::RetryStart { cause: "The port is busy.".into() };
    let mut app = Controller::default();
    assert!(app.handle(failed()).contains(&Effect::Ask(question())));
    assert!(app.handle(Input::Answer(question(), true)).contains(&Effect::StartGateway));
    assert!(app.handle(failed()).contains(&Effect::Ask(question())));
    assert_eq!(app.handle(Input::Answer(question(), false)), [Effect::StopGateway]);
    assert!(app.handle(Input::Gateway(GatewayState::Stopped)).contains(&Effect::Exit { failed: true }));
}
