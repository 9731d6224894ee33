//! The app's one state machine. It takes each input as a value and answers with effects, which
//! [`crate::driver`] carries out.

mod board;
#[cfg(test)]
mod tests;

use holdgate_api::Overview;

use crate::action::{Action, Request};
use crate::view::menu::{self, AppState, Tray};
use crate::view::notices::{Notice, Topic, notices};
use crate::view::words::count;
use board::Board;
pub use board::Change;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum GatewayState {
    #[default]
    Starting,
    /// It runs in this process.
    Own,
    /// It runs in another process.
    Attached,
    Failed(String),
    Stopped,
}

#[derive(Debug)]
pub enum Input {
    Gateway(GatewayState),
    /// `None` while the gateway does not answer.
    Overview(Option<Box<Overview>>),
    Act(Action),
    /// The outcome of an action, for the person to read.
    Tell(Notice),
    NoticeClosed(Topic),
    /// The sign-in, by its correlation id, for which no browser could be opened.
    BrowserFailed(String),
    StartsAtLogin(bool),
    CallsInFlight(usize),
    Answer(Question, bool),
    /// The session is ending, and there is no one to ask.
    Terminate,
}

#[derive(Debug, PartialEq)]
pub enum Effect {
    Draw(Tray),
    Notify(Change),
    Send(Request),
    Ask(Question),
    Copy(String),
    SetStartAtLogin(bool),
    /// Starts or stops following the gateway's overview.
    Follow(bool),
    CountCallsInFlight,
    StartGateway,
    StopGateway,
    Exit {
        failed: bool,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub enum Question {
    QuitDespite { calls: usize },
    RetryStart { cause: String },
}

pub struct Wording {
    pub title: String,
    pub detail: String,
    pub yes: &'static str,
    pub no: &'static str,
}

impl Question {
    pub fn wording(&self) -> Wording {
        match self {
            Self::QuitDespite { calls } => Wording {
                title: format!("Quit with {} in flight?", count(*calls, "call")),
                detail: "Calls that are waiting will not run, and those that are running may be cut off."
                    .into(),
                yes: "Quit",
                no: "Keep running",
            },
            Self::RetryStart { cause } => Wording {
                title: "Holdgate could not start".to_owned(),
                detail: cause.clone(),
                yes: "Try again",
                no: "Quit",
            },
        }
    }
}

#[derive(Default)]
pub struct Controller {
    gateway: GatewayState,
    overview: Option<Box<Overview>>,
    board: Board,
    drawn: Option<Tray>,
    /// Requests that came before the gateway answered, such as the link that started the app.
    postponed: Vec<Request>,
    starts_at_login: bool,
    /// The person has a server or has opened the window, and needs no welcome.
    acquainted: bool,
    asking: bool,
    effects: Vec<Effect>,
}

impl Controller {
    pub fn handle(&mut self, input: Input) -> Vec<Effect> {
        match input {
            Input::Gateway(state) => self.gateway_changed(state),
            Input::Overview(overview) if self.is_running() => self.overview = overview,
            Input::Overview(_) => {}
            Input::Act(action) => self.act(action),
            Input::Tell(notice) => self.effects.push(Effect::Notify(Change::Show(notice))),
            Input::NoticeClosed(topic) => self.board.closed(&topic),
            Input::BrowserFailed(sign_in) => self.board.reopen(&Topic::SignIn(sign_in)),
            Input::StartsAtLogin(starts) => {
                self.starts_at_login = starts;
                // The menu ticks its own box at a click, even if the change then fails.
                self.drawn = None;
            }
            Input::CallsInFlight(0) | Input::Terminate => self.effects.push(Effect::StopGateway),
            Input::CallsInFlight(calls) => self.ask(Question::QuitDespite { calls }),
            Input::Answer(question, yes) => self.answered(&question, yes),
        }
        self.refresh();
        std::mem::take(&mut self.effects)
    }

    pub fn is_attached(&self) -> bool {
        self.gateway == GatewayState::Attached
    }

    fn is_running(&self) -> bool {
        matches!(self.gateway, GatewayState::Own | GatewayState::Attached)
    }

    fn has_failed(&self) -> bool {
        matches!(self.gateway, GatewayState::Failed(_))
    }

    fn gateway_changed(&mut self, state: GatewayState) {
        let failed = self.has_failed();
        self.gateway = state;
        self.overview = None;
        self.effects.push(Effect::Follow(self.is_running()));
        match &self.gateway {
            GatewayState::Failed(cause) => self.ask(Question::RetryStart { cause: cause.clone() }),
            GatewayState::Stopped => {
                self.post(Vec::new());
                self.effects.push(Effect::Exit { failed });
            }
            GatewayState::Starting | GatewayState::Own | GatewayState::Attached => {}
        }
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Request(request) => {
                self.acquainted |= matches!(request, Request::OpenWindow(_));
                if !self.postponed.contains(&request) {
                    self.postponed.push(request);
                }
                self.retry_start();
            }
            Action::Copy(text) => self.effects.push(Effect::Copy(text)),
            Action::StartAtLogin(start) => self.effects.push(Effect::SetStartAtLogin(start)),
            Action::StartGateway => self.retry_start(),
            Action::Quit if self.gateway == GatewayState::Own => {
                self.effects.push(Effect::CountCallsInFlight)
            }
            Action::Quit => self.effects.push(Effect::StopGateway),
        }
    }

    fn retry_start(&mut self) {
        if self.has_failed() {
            self.gateway = GatewayState::Starting;
            self.effects.push(Effect::StartGateway);
        }
    }

    fn ask(&mut self, question: Question) {
        if !std::mem::replace(&mut self.asking, true) {
            self.effects.push(Effect::Ask(question));
        }
    }

    fn answered(&mut self, question: &Question, yes: bool) {
        self.asking = false;
        match (question, yes) {
            (Question::QuitDespite { .. }, true) => self.effects.push(Effect::StopGateway),
            (Question::QuitDespite { .. }, false) => {}
            (Question::RetryStart { .. }, true) => self.retry_start(),
            (Question::RetryStart { .. }, false) => self.act(Action::Quit),
        }
    }

    fn refresh(&mut self) {
        if self.gateway == GatewayState::Stopped {
            return;
        }
        let app = AppState { starts_at_login: self.starts_at_login, attached: self.is_attached() };
        let (tray, wanted) = match &self.overview {
            Some(overview) => {
                self.effects.extend(self.postponed.drain(..).map(Effect::Send));
                self.acquainted |= !overview.servers.is_empty();
                let mut wanted = notices(overview);
                wanted.extend((!self.acquainted && overview.status.notifications).then(Notice::welcome));
                (menu::tray(overview, app), wanted)
            }
            None => (menu::offline(self.has_failed(), app), Vec::new()),
        };
        self.post(wanted);
        if self.drawn.as_ref() != Some(&tray) {
            self.drawn = Some(tray.clone());
            self.effects.push(Effect::Draw(tray));
        }
    }

    fn post(&mut self, wanted: Vec<Notice>) {
        self.effects.extend(self.board.update(wanted).into_iter().map(Effect::Notify));
    }
}
