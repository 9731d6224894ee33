//! What a click in the menu or on a notification can ask for.

use holdgate_api::{Decision, Id, Secret};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Action {
    Request(Request),
    Copy(String),
    StartAtLogin(bool),
    StartGateway,
    Quit,
}

/// An action that needs the gateway. A sign-in is named by its correlation id.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Request {
    OpenWindow(Option<Page>),
    StartSignIn(Id),
    OpenSignIn(String),
    RetryThroughLocalhost(String),
    CancelSignIn(String),
    CompleteSignIn(Secret),
    SignOut(Id),
    EnableServer(Id, bool),
    EnableAll(bool),
    Decide(String, Decision),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Page {
    Waiting,
    NewServer,
    Server(Id),
    Settings,
}

impl Page {
    pub fn route(self) -> String {
        match self {
            Self::Waiting => "/waiting".to_owned(),
            Self::NewServer => "/servers/new".to_owned(),
            Self::Server(id) => format!("/servers/{id}"),
            Self::Settings => "/settings".to_owned(),
        }
    }
}

impl From<Request> for Action {
    fn from(request: Request) -> Self {
        Self::Request(request)
    }
}

impl From<Page> for Action {
    fn from(page: Page) -> Self {
        Request::OpenWindow(Some(page)).into()
    }
}
