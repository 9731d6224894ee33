//! Signing in and out.

use clap::Args;
use holdgate_api::client::{Client, ClientError, Stream};
use holdgate_api::{
    BrowserOpened, CompleteInput, ConnectedService, Done, ErrorBody, Event, EventPage, EventRecord,
    HistoryQuery, LoginInput, LoginStarted, OAuthStatus, Redirect, SignIn, SignInList, Whose,
};
use tokio::sync::mpsc;

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{REDIRECTS, WhoseFlags, choice};
use crate::terminal::{Spinner, Tone, note, out, prompt};

/// Sign in to a server
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate login notes
  holdgate login notes --user work
  holdgate login notes --no-browser         Open the link on another machine, and paste where it ends
  holdgate login notes --redirect device    Type a code on the provider's page")]
pub struct Login {
    /// The server's name or id
    server: String,
    #[command(flatten)]
    whose: WhoseFlags,
    /// The agent that is to use this sign-in, for a server whose credentials are per agent
    #[arg(long)]
    agent: Option<String>,
    /// How the browser hands the sign-in back; replaces a pending sign-in
    #[arg(long, value_parser = choice::<Redirect>(REDIRECTS))]
    redirect: Option<Redirect>,
    /// Finish a pending sign-in: ask for the browser's final URL or the code, or read it from stdin
    #[arg(long, conflicts_with_all = ["redirect", "cancel"])]
    complete: bool,
    /// Cancel the pending sign-in, and the calls that wait for it
    #[arg(long, conflicts_with = "redirect")]
    cancel: bool,
    #[command(flatten)]
    manner: Manner,
}

#[derive(Args)]
pub struct Manner {
    /// Print the link, and open no browser
    #[arg(long)]
    pub no_browser: bool,
    /// End once the link is shown; the default with --json
    #[arg(long)]
    no_wait: bool,
    /// With --json, wait for the sign-in too
    #[arg(long, conflicts_with = "no_wait")]
    wait: bool,
}

impl Login {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let path = ["servers", &self.server, "login"];
        if self.cancel {
            client.delete_with(&path, &self.whose.query()).await?;
            return context.done("Cancelled the sign-in.");
        }
        if self.complete {
            let pasted = prompt::secret("The browser's final URL, or the code")?;
            let signed_in = complete(&client, pasted.expose(), &self.server, &self.whose).await?;
            return context.say(&signed_in, format!("Signed in to {}.", signed_in.service));
        }
        let input = LoginInput {
            user: self.whose.user.clone(),
            workspace: self.whose.workspace.clone(),
            agent: self.agent,
            redirect: self.redirect,
            open_browser: Some(!self.manner.no_browser),
        };
        self.manner.sign_in(context, &client, &self.whose, client.post(&path, &input)).await
    }
}

impl Manner {
    /// Starts a sign-in, or joins the one that is under way, shows its link and waits for its end.
    pub async fn sign_in(
        &self,
        context: &Context,
        client: &Client,
        whose: &WhoseFlags,
        start: impl Future<Output = std::result::Result<LoginStarted, ClientError>>,
    ) -> Result {
        let events = client.events(None, true).await?;
        let started = match Spinner::during("Starting the sign-in", start).await {
            Err(ClientError::Refused { body, .. })
                if body.error_type == "flow_in_progress" && !context.json =>
            {
                self.join(client, *body).await?
            }
            started => started?,
        };
        context.show(&started, |started| self.show_link(started))?;
        if started.auth_url.is_none() || self.no_wait || (context.json && !self.wait) {
            return Ok(());
        }
        wait(client, events, &started, whose).await?;
        if context.json {
            Ok(())
        } else {
            out::toned(Tone::Good, format!("Signed in to {}.", started.server_name))
        }
    }

    async fn join(&self, client: &Client, refusal: ErrorBody) -> Result<LoginStarted> {
        let id = refusal.correlation_id.as_deref().unwrap_or_default();
        let Some(sign_in) = pending(client, id).await? else { return Err(Failure::refused(None, refusal)) };
        let opened: Option<BrowserOpened> =
            if self.no_browser { None } else { Some(client.act(&["sign-ins", id, "open"]).await?) };
        Ok(LoginStarted {
            success: true,
            server_name: sign_in.server_name,
            correlation_id: sign_in.correlation_id,
            auth_url: Some(sign_in.auth_url),
            browser_opened: opened.as_ref().is_some_and(|opened| opened.browser_opened),
            browser_error: opened.and_then(|opened| opened.browser_error),
            user_code: sign_in.user_code,
            message: refusal.message,
        })
    }

    fn show_link(&self, started: &LoginStarted) -> Result {
        let Some(link) = &started.auth_url else { return out::line(&started.message) };
        if started.browser_opened {
            out::line("Opening browser... If no page appears, open this link:")?;
        } else {
            if let Some(error) = started.browser_error.as_ref().filter(|_| !self.no_browser) {
                note::line(format!("No browser was opened: {error}"));
            }
            out::line(format!("To sign in to {}, open this link:", started.server_name))?;
        }
        out::line(format!("\n  {link}\n"))?;
        started.user_code.as_ref().map_or(Ok(()), |code| out::line(format!("Enter this code there: {code}")))
    }
}

async fn pending(client: &Client, correlation_id: &str) -> Result<Option<SignIn>> {
    let list: SignInList = client.get(&["sign-ins"]).await?;
    Ok(list.sign_ins.into_iter().find(|sign_in| sign_in.correlation_id == correlation_id))
}

async fn wait(
    client: &Client,
    mut events: Stream<EventRecord>,
    started: &LoginStarted,
    whose: &WhoseFlags,
) -> Result {
    let Some(sign_in) = pending(client, &started.correlation_id).await? else {
        return outcome(client, started, None).await;
    };
    let ask = match sign_in.redirect {
        Redirect::Paste => Some("Paste the code that the provider shows, and press Enter."),
        Redirect::Device => None,
        _ if started.browser_opened => None,
        _ => Some("Waiting. If the browser ends on a page that does not load, paste its address here."),
    };
    let (sender, mut pasted) = mpsc::unbounded_channel();
    let _spinner = match ask {
        Some(ask) => {
            note::line(ask);
            std::thread::spawn(move || {
                while prompt::next_line().ok().flatten().is_some_and(|line| sender.send(line).is_ok()) {}
            });
            None
        }
        None => {
            let spinner = Spinner::start("");
            spinner.update("Waiting for you to sign in", Some(sign_in.expires_at));
            Some(spinner)
        }
    };
    loop {
        tokio::select! {
            biased;
            event = events.next() => {
                event?;
                if pending(client, &sign_in.correlation_id).await?.is_none() {
                    return outcome(client, started, Some(&sign_in)).await;
                }
            }
            Some(line) = pasted.recv() => if !line.is_empty() {
                match complete(client, &line, &started.server_name, whose).await {
                    Ok(_) => return Ok(()),
                    Err(failure) if prompt::is_interactive() => note::warning(failure.to_string()),
                    Err(failure) => return Err(failure),
                }
            }
        }
    }
}

/// How a sign-in that is no longer pending has ended.
async fn outcome(client: &Client, started: &LoginStarted, sign_in: Option<&SignIn>) -> Result {
    let query =
        HistoryQuery { correlation_id: Some(started.correlation_id.clone()), ..HistoryQuery::default() };
    let history = client.get_with::<EventPage>(&["events"], &query).await.map(|page| page.events);
    for record in history.unwrap_or_default() {
        if let Event::SignInFailed { message, suggestion, .. } = record.event {
            return Err(Failure::failed(message, suggestion));
        }
    }
    let Some(SignIn { server_id: Some(id), user, workspace, .. }) = sign_in else { return Ok(()) };
    let whose = Whose { user: Some(user.clone()), workspace: Some(workspace.clone()) };
    let status: OAuthStatus =
        client.get_with(&["servers", &id.to_string(), "oauth", "status"], &whose).await?;
    if status.oauth_authenticated {
        Ok(())
    } else {
        Err(Failure::failed("The sign-in did not finish.", "Try again."))
    }
}

async fn complete(
    client: &Client,
    pasted: &str,
    server: &str,
    whose: &WhoseFlags,
) -> Result<ConnectedService> {
    let input = if pasted.contains("://") {
        CompleteInput { url: Some(pasted.into()), ..CompleteInput::default() }
    } else {
        CompleteInput {
            server: Some(server.to_owned()),
            code: Some(pasted.into()),
            user: whose.user.clone(),
            workspace: whose.workspace.clone(),
            ..CompleteInput::default()
        }
    };
    Ok(client.post(&["oauth", "complete"], &input).await?)
}

/// Forget a sign-in, and revoke it at the provider
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate logout notes --user work")]
pub struct Logout {
    /// The server's name or id
    server: String,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Logout {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let (path, whose) = (["servers", &self.server, "logout"], self.whose.query());
        let done: Done = Spinner::during("Signing out", client.post(&path, &whose)).await?;
        context.say(&done, &done.message)
    }
}
