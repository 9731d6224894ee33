//! Each request as a call of the gateway's REST API.

use holdgate_api::client::{Client, ClientError};
use holdgate_api::{
    BrowserOpened, CompleteInput, DecisionInput, LoginInput, LoginStarted, Redirect, ServerInput, SignInList,
    UiLink, Whose,
};
use serde::de::IgnoredAny;
use serde_json::json;
use url::Url;

use crate::action::{Page, Request};
use crate::browser::Browser;
use crate::view::notices::Notice;

pub enum Outcome {
    Done,
    /// A link for the window, which works once.
    Window(Url, Option<Page>),
    /// With the sign-in's correlation id.
    BrowserFailed(String),
}

/// A failure comes back as the notice that explains it.
///
/// Given a `browser`, a sign-in opens there. That is for another process's gateway, which a service manager or
/// an MCP client may have started with no display.
pub async fn send(
    client: &Client,
    request: Request,
    browser: Option<Browser>,
) -> Result<Outcome, Box<Notice>> {
    let title = failure_title(&request);
    try_to_send(client, request, browser).await.map_err(|error| {
        let body = error.body();
        tracing::warn!("{title}: {}", body.message);
        Box::new(Notice::message(title, &[&body.message, &body.suggestion]))
    })
}

fn failure_title(request: &Request) -> &'static str {
    match request {
        Request::OpenWindow(_) => "The window could not be opened",
        Request::StartSignIn(_) | Request::OpenSignIn(_) | Request::RetryThroughLocalhost(_) => {
            "The sign-in could not be opened"
        }
        Request::CompleteSignIn(_) => "The sign-in did not finish",
        Request::CancelSignIn(_) => "The sign-in could not be cancelled",
        Request::SignOut(_) => "You are still signed in",
        Request::EnableServer(..) | Request::EnableAll(_) => "The change was not made",
        Request::Decide(..) => "Your answer was not taken",
    }
}

async fn try_to_send(
    client: &Client,
    request: Request,
    browser: Option<Browser>,
) -> Result<Outcome, ClientError> {
    let login = LoginInput { open_browser: Some(false), ..LoginInput::default() };
    let done = |_: IgnoredAny| Outcome::Done;
    match request {
        Request::OpenWindow(page) => {
            let link: UiLink = client.act(&["ui", "links"]).await?;
            let url = Url::parse(&link.url).map_err(|error| ClientError::BadReply(error.to_string()))?;
            Ok(Outcome::Window(url, page))
        }
        Request::StartSignIn(server) => {
            match client.post(&["servers", &server.to_string(), "login"], &login).await {
                Ok(started) => open_started(client, started, browser).await,
                Err(error) => match sign_in_under_way(&error) {
                    Some(id) => open_sign_in(client, id, browser).await,
                    None => Err(error),
                },
            }
        }
        Request::OpenSignIn(id) => open_sign_in(client, id, browser).await,
        Request::RetryThroughLocalhost(id) => {
            let input = LoginInput { redirect: Some(Redirect::Loopback), ..login };
            let started = client.post(&["sign-ins", &id, "redirect"], &input).await?;
            open_started(client, started, browser).await
        }
        Request::CancelSignIn(id) => client.delete(&["sign-ins", &id]).await.map(|()| Outcome::Done),
        Request::CompleteSignIn(url) => {
            let input = CompleteInput { url: Some(url), ..CompleteInput::default() };
            client.post(&["oauth", "complete"], &input).await.map(done)
        }
        Request::SignOut(server) => {
            client.post(&["servers", &server.to_string(), "logout"], &Whose::default()).await.map(done)
        }
        Request::EnableServer(server, enable) => {
            let input = ServerInput { is_enabled: Some(enable), ..ServerInput::default() };
            client.patch(&["servers", &server.to_string()], &input).await.map(done)
        }
        Request::EnableAll(enable) => {
            client.patch(&["settings"], &json!({ "enabled": enable })).await.map(done)
        }
        Request::Decide(id, decision) => {
            client.post(&["approvals", &id], &DecisionInput { decision }).await.map(done)
        }
    }
}

fn sign_in_under_way(error: &ClientError) -> Option<String> {
    let body = error.body();
    body.correlation_id.filter(|_| body.error_type == "flow_in_progress")
}

async fn open_started(
    client: &Client,
    started: LoginStarted,
    browser: Option<Browser>,
) -> Result<Outcome, ClientError> {
    match started.auth_url {
        Some(_) => open_sign_in(client, started.correlation_id, browser).await,
        // The client credentials grant has no page.
        None => Ok(Outcome::Done),
    }
}

async fn open_sign_in(client: &Client, id: String, browser: Option<Browser>) -> Result<Outcome, ClientError> {
    if let Some(browser) = browser {
        let pending: SignInList = client.get(&["sign-ins"]).await?;
        if let Some(sign_in) = pending.sign_ins.iter().find(|sign_in| sign_in.correlation_id == id)
            && browser.open(&sign_in.auth_url).await.is_ok()
        {
            return Ok(Outcome::Done);
        }
    }
    let reply: BrowserOpened = client.act(&["sign-ins", &id, "open"]).await?;
    Ok(if reply.browser_opened { Outcome::Done } else { Outcome::BrowserFailed(id) })
}
