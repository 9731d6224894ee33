//! The demo's steps. Each one checks that what it says did happen.

use std::pin::pin;
use std::time::Duration;

use holdgate_api::client::Stream;
use holdgate_api::{
    CompleteInput, Event, EventRecord, Key, KeyInput, LoginInput, LoginStarted, Server, ServerInput,
    ServerStatus, SignInList,
};
use holdgate_sample::{CallError, DemoClient, Sample};
use serde::Serialize;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::person::Person;
use super::stage::{SERVER, Stage};
use crate::failure::{Failure, Result};
use crate::terminal::{Tone, out};

const TOOL: &str = "sample__greet";
const HOLD_SECONDS: u32 = 300;
const UNATTENDED_DEADLINE: Duration = Duration::from_secs(120);

#[derive(Serialize)]
struct Report {
    result: String,
    /// From the press of "Allow" to the result's arrival at the client.
    resumed_after_ms: f64,
    /// How often the server ran the held call.
    runs: usize,
    refreshes: usize,
}

pub struct Walk<'a> {
    stage: &'a Stage,
    sample: &'a Sample,
    person: Person,
    as_json: bool,
    steps_taken: u32,
}

impl<'a> Walk<'a> {
    pub fn new(stage: &'a Stage, sample: &'a Sample, person: Person, as_json: bool) -> Self {
        Self { stage, sample, person, as_json, steps_taken: 0 }
    }

    pub async fn run(&mut self) -> Result {
        let patience = if self.person.is_present() { Duration::MAX } else { UNATTENDED_DEADLINE };
        let report = timeout(patience, self.steps()).await.map_err(|_| went_wrong("it took too long"))??;
        if self.as_json {
            return out::json(&report);
        }
        out::line("\nThat is Holdgate's job. The demo's home is thrown away; to use your own servers:")?;
        out::line("  holdgate import            take over the servers that your clients have")?;
        out::line("  holdgate add NAME URL      or add one")?;
        out::line("  holdgate connect CLIENT    give a client all of them")
    }

    async fn steps(&mut self) -> Result<Report> {
        self.step("Start the gateway, and a sample MCP server that needs OAuth")?;
        self.detail(format!("Gateway  {}/mcp", self.stage.url))?;
        self.detail(format!("Server   {}", self.sample.url()))?;

        self.step("Add the server, and sign in once")?;
        self.add_and_sign_in().await?;

        self.step("An MCP client connects to Holdgate and calls a tool")?;
        let caller = self.connect().await?;
        self.detail(format!("Tools: {}", caller.tool_names().await?.join(", ")))?;
        self.detail(format!("{TOOL} → {}", caller.call(TOOL, json!({ "name": "world" })).await?))?;

        self.step("The access token expires")?;
        self.sample.expire_access_tokens();
        self.detail(format!("{TOOL} → {}", caller.call(TOOL, json!({ "name": "again" })).await?))?;
        check(self.sample.refreshes() == 1, "the token was not refreshed exactly once")?;
        self.detail("Holdgate refreshed the token. The client saw nothing of it.")?;

        self.step("The grant is revoked, and the client calls again")?;
        self.sample.revoke_grants();
        self.hold_and_resume(&caller).await
    }

    async fn add_and_sign_in(&mut self) -> Result {
        let stage = self.stage;
        let url = Some(self.sample.url().to_owned());
        let server = ServerInput { name: Some(SERVER.into()), url, ..ServerInput::default() };
        stage.api.post::<Server>(&["servers"], &server).await?;
        until_server(stage, |server| server.status == ServerStatus::NeedsSignIn).await?;

        if stage.has_tray() {
            self.ask("Click \"Sign in\" in Holdgate's tray menu or window, then \"Allow\" in the browser.")?;
        } else {
            self.offer(&sign_in_link(stage).await?)?;
        }
        let has_tools = until_server(stage, |server| server.tool_count > 0);
        self.until_consented(has_tools).await?;
        self.detail("Signed in.")
    }

    async fn connect(&self) -> Result<DemoClient> {
        let input =
            KeyInput { agent: "demo".into(), hold_seconds: Some(HOLD_SECONDS), ..KeyInput::default() };
        let key = self.stage.api.post::<Key>(&["keys"], &input).await?.token.unwrap_or_default();
        Ok(DemoClient::connect(&format!("{}/mcp", self.stage.url), key.expose()).await?)
    }

    async fn hold_and_resume(&mut self, caller: &DemoClient) -> Result<Report> {
        let runs_before = self.sample.runs();
        let mut events = self.stage.api.events(None, false).await?;
        let mut call = pin!(async { Ok(caller.call(TOOL, json!({ "name": "after the wait" })).await?) });
        let link = tokio::select! {
            link = next_prompt(&mut events) => link?,
            result = &mut call => return result.and(Err(went_wrong("the call was not held"))),
        };
        self.detail("The call does not fail. Holdgate holds it, and asks for a sign-in.")?;
        if self.stage.has_tray() {
            self.ask("Click the notification, then \"Allow\" in the browser.")?;
        } else {
            self.offer(&link)?;
        }
        let result = self.until_consented(call).await?;
        let resumed_after =
            self.sample.consented_at().ok_or_else(|| went_wrong("nobody consented"))?.elapsed();
        let (resumed_after_ms, runs) =
            (resumed_after.as_secs_f64() * 1000.0, self.sample.runs() - runs_before);
        check(runs == 1, "the server did not run the call exactly once")?;

        self.step("The same call returns its result")?;
        self.detail(format!("{TOOL} → {result}"))?;
        self.detail(format!(
            "It came {resumed_after_ms:.0} ms after consent. The server ran it exactly once."
        ))?;
        Ok(Report { result, resumed_after_ms, runs, refreshes: self.sample.refreshes() })
    }

    /// Waits for what a consent brings about, and gives that consent if the person leaves it to us.
    async fn until_consented<T>(&mut self, outcome: impl Future<Output = Result<T>>) -> Result<T> {
        let stand_in = async {
            self.person.hands_over().await;
            consent(self.stage).await?;
            std::future::pending().await
        };
        tokio::select! {
            outcome = outcome => outcome,
            failure = stand_in => failure,
        }
    }

    fn offer(&self, link: &str) -> Result {
        self.ask(&format!("Open this link and press \"Allow\":\n\n{link}\n"))
    }

    fn ask(&self, request: &str) -> Result {
        if !self.person.is_present() {
            return self.detail("The demo opens the sign-in link and presses \"Allow\" for you.");
        }
        out::toned(Tone::Warning, format!("   {request}"))?;
        self.detail("(Or press Enter, and the demo does it for you.)")
    }

    fn step(&mut self, title: &str) -> Result {
        self.steps_taken += 1;
        if self.as_json {
            Ok(())
        } else {
            out::labelled(Tone::Good, &format!("\n{}.", self.steps_taken), title)
        }
    }

    fn detail(&self, text: impl AsRef<str>) -> Result {
        if self.as_json { Ok(()) } else { out::line(format!("   {}", text.as_ref())) }
    }
}

async fn until_server(stage: &Stage, is_wanted: impl Fn(&Server) -> bool) -> Result {
    let mut events = stage.api.events(None, true).await?;
    while !is_wanted(&stage.api.get(&["servers", SERVER]).await?) {
        if let Event::SignInFailed { message, .. } = events.next().await?.event {
            return Err(Failure::failed(message, "Run the demo again, and press \"Allow\"."));
        }
    }
    Ok(())
}

async fn next_prompt(events: &mut Stream<EventRecord>) -> Result<String> {
    loop {
        if let Event::OauthRequired { auth_url, .. } = events.next().await?.event {
            return Ok(auth_url);
        }
    }
}

/// The link of the sign-in that is under way, else of a new one.
async fn sign_in_link(stage: &Stage) -> Result<String> {
    if let Some(pending) = stage.api.get::<SignInList>(&["sign-ins"]).await?.sign_ins.pop() {
        return Ok(pending.auth_url);
    }
    let input = LoginInput { open_browser: Some(false), ..LoginInput::default() };
    let started: LoginStarted = stage.api.post(&["servers", SERVER, "login"], &input).await?;
    started.auth_url.ok_or_else(|| went_wrong("the sign-in has no link"))
}

async fn consent(stage: &Stage) -> Result {
    if let Some(deep_link) =
        holdgate_sample::consent(&sign_in_link(stage).await?).await.map_err(went_wrong)?
    {
        let input = CompleteInput { url: Some(deep_link.as_str().into()), ..CompleteInput::default() };
        stage.api.post::<Value>(&["oauth", "complete"], &input).await?;
    }
    Ok(())
}

fn check(holds: bool, otherwise: &str) -> Result {
    if holds { Ok(()) } else { Err(went_wrong(otherwise)) }
}

fn went_wrong(how: impl std::fmt::Display) -> Failure {
    Failure::failed(format!("The demo went wrong: {how}."), "")
}

impl From<CallError> for Failure {
    fn from(error: CallError) -> Self {
        Self::failed(error, "")
    }
}
