//! A server on its way from an entry to the API.

use std::path::Path;

use holdgate_api::{OAuthSettings, Secret, ServerInput, Transport};
use url::Url;

use crate::document::fields::Pairs;
use crate::machine::Machine;
use crate::tool_limits::ToolLimits;

pub(crate) const COMES_IN_OFF: &str = "It comes in turned off.";

/// The fields that the readers work on, as plain values. `rest` has the others.
#[derive(Default)]
pub(crate) struct Draft {
    pub url: Option<String>,
    pub command: Option<String>,
    pub args: Vec<String>,
    pub env: Pairs,
    pub headers: Pairs,
    pub oauth: OAuthSettings,
    pub tools: ToolLimits,
    /// The client's setting that keeps it, or all of its tools, from use.
    pub turned_off_by: Option<String>,
    pub rest: ServerInput,
    pub warnings: Vec<String>,
}

impl Draft {
    pub fn run(&mut self, mut words: Vec<String>) {
        if !words.is_empty() {
            self.command = Some(words.remove(0));
            self.args.splice(..0, words);
        }
    }

    /// An entry that is off by its own switch needs no word.
    pub fn turn_off(&mut self, reason: String) {
        if self.rest.is_enabled.replace(false).is_none() {
            self.warnings.push(format!("{reason} {COMES_IN_OFF}"));
        }
    }

    pub fn warn_of_lost_questions(&mut self, client: &str, tools: &[String]) {
        if !tools.is_empty() {
            self.warnings.push(format!(
                "{client} asked for approval before it called {}. Those tools come in turned off: give the agent \
                 an 'ask' rule for them, and turn them on.",
                tools.join(", ")
            ));
        }
    }

    pub fn into_input(self) -> ServerInput {
        let secrets = |pairs: Pairs| {
            (!pairs.is_empty())
                .then(|| pairs.into_iter().map(|(name, it)| (name, Secret::from(it))).collect())
        };
        let headers = self.headers.into_iter().map(|(name, value)| (name, value.trim().to_owned()));
        ServerInput {
            args: self.command.is_some().then_some(self.args),
            url: self.url,
            command: self.command,
            env: secrets(self.env),
            headers: secrets(headers.collect()),
            oauth: (self.oauth != OAuthSettings::default()).then_some(self.oauth),
            disabled_tools: (!self.tools.0.is_empty()).then_some(self.tools.0),
            ..self.rest
        }
    }

    /// Whether the entry leads back to Holdgate. Importing it would make a loop.
    pub fn is_holdgate(&self, name: &str, machine: Option<&Machine>) -> bool {
        if let Some(command) = &self.command {
            let ours = program_name(command) == "holdgate"
                || machine.is_some_and(|it| it.program == Path::new(command));
            return ours && self.args.iter().any(|arg| arg == "stdio");
        }
        let Some(url) = self.url.as_deref().and_then(|url| Url::parse(url).ok()) else { return false };
        let port_of = |address: &str| address.rsplit(':').next().and_then(|port| port.parse::<u16>().ok());
        let running = machine.and_then(|machine| machine.gateway_url.as_deref());
        let mut ports = running.into_iter().chain([holdgate_api::DEFAULT_LISTEN]).filter_map(port_of);
        matches!(url.host_str(), Some("127.0.0.1" | "localhost" | "[::1]"))
            && (name == crate::client::ENTRY_NAME || ports.any(|port| url.port() == Some(port)))
    }

    pub fn check_url(&mut self) -> Result<(), &'static str> {
        let Some(url) = self.url.as_deref().filter(|url| !url.contains("${")) else { return Ok(()) };
        match Url::parse(url).as_ref().map(Url::scheme) {
            Ok("http" | "https") => {}
            Ok("ws" | "wss") => self.rest.transport = Some(Transport::Websocket),
            _ => return Err("its URL must be a whole address that starts with https:// or http://"),
        }
        Ok(())
    }

    pub fn warn_of_placeholders(&mut self) {
        let is_placeholder = |value: &str| {
            let value = value.trim_start_matches("Bearer ").to_ascii_lowercase();
            (value.starts_with('<') && value.ends_with('>'))
                || value.starts_with("your_")
                || value.starts_with("your-")
        };
        for (name, _) in self.env.iter().chain(&self.headers).filter(|(_, value)| is_placeholder(value)) {
            self.warnings.push(format!("{name} looks like a placeholder. Put your own value there."));
        }
    }
}

/// `C:\Tools\NPX.cmd` is `npx`.
pub(crate) fn program_name(command: &str) -> String {
    let file = command.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase();
    [".exe", ".cmd", ".bat"].iter().find_map(|ending| file.strip_suffix(ending)).unwrap_or(&file).to_owned()
}
