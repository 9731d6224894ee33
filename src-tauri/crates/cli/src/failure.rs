//! How a command fails: what is printed, and the exit code.

use std::io;
use std::process::ExitCode;

use holdgate_api::client::ClientError;
use holdgate_api::{ErrorBody, NoHome};

use crate::terminal::{Tone, note, out};

pub type Result<T = ()> = std::result::Result<T, Failure>;

pub const EXIT_CODES: &str = "Exit codes:
  0  Done
  1  Failed: a server, a tool, a sign-in or a check
  2  Wrong usage or a wrong value; nothing was changed
  3  No such server, tool, agent or other thing
  4  A sign-in or an API key is needed
  5  The gateway is not running, or did not start";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    Usage = 2,
    NotFound = 3,
    NeedsCredential = 4,
    NoGateway = 5,
}

#[derive(Debug)]
pub struct Failure {
    exit: Exit,
    /// Absent when the command has printed all there is to say.
    body: Option<Box<ErrorBody>>,
}

impl Failure {
    pub fn new(exit: Exit, error_type: &str, message: impl ToString, suggestion: impl ToString) -> Self {
        let body = ErrorBody {
            error_type: error_type.to_owned(),
            message: message.to_string(),
            suggestion: suggestion.to_string(),
            ..ErrorBody::default()
        };
        Self::with_body(exit, body)
    }

    pub fn with_body(exit: Exit, body: ErrorBody) -> Self {
        Self { exit, body: Some(Box::new(body)) }
    }

    pub fn failed(message: impl ToString, suggestion: impl ToString) -> Self {
        Self::new(Exit::Failed, "failed", message, suggestion)
    }

    pub fn usage(message: impl ToString, suggestion: impl ToString) -> Self {
        Self::new(Exit::Usage, "validation_error", message, suggestion)
    }

    pub fn not_found(message: impl ToString, suggestion: impl ToString) -> Self {
        Self::new(Exit::NotFound, "not_found", message, suggestion)
    }

    /// Only an exit code, for a command whose report already shows what went wrong.
    pub fn silent(exit: Exit) -> Self {
        Self { exit, body: None }
    }

    /// A refusal by the gateway. `status` is absent for one that came inside a stream.
    pub fn refused(status: Option<u16>, body: ErrorBody) -> Self {
        let exit = match (status, body.error_type.as_str()) {
            (_, kind) if kind.ends_with("not_found") => Exit::NotFound,
            (Some(404), _) => Exit::NotFound,
            (_, "validation_error") => Exit::Usage,
            _ => Exit::Failed,
        };
        Self::with_body(exit, body)
    }

    /// Prints the failure: as JSON on stdout for a script, else in words on stderr.
    /// For a word that was to name something, and may just as well lack what should follow it.
    pub fn into_usage_if_not_found(self) -> Self {
        if matches!(self.exit, Exit::NotFound) { Self { exit: Exit::Usage, ..self } } else { self }
    }

    pub fn report(self, json: bool) -> ExitCode {
        match self.body {
            Some(body) if json => drop(out::json(&body)),
            Some(body) => explain(&body),
            None => {}
        }
        ExitCode::from(self.exit as u8)
    }
}

fn explain(body: &ErrorBody) {
    note::labelled(Tone::Bad, "error:", &body.message);
    let mut lines = Vec::new();
    if let Some(details) = &body.details {
        let metadata = [&details.protected_resource_metadata, &details.authorization_server_metadata];
        for status in metadata.into_iter().flatten() {
            let outcome = status.error.as_deref().unwrap_or(if status.found { "found" } else { "not found" });
            lines.push(format!("  {}: {outcome}", status.url_checked));
        }
        let registration = details.dcr_status.as_ref().and_then(|status| status.error.as_ref());
        lines.extend(registration.map(|error| format!("  Client registration: {error}")));
        lines.extend(details.register_url.as_ref().map(|url| format!("  Register a client at: {url}")));
        lines.extend(details.redirect_uri.as_ref().map(|uri| format!("  Its redirect URI: {uri}")));
    }
    lines.push(body.suggestion.clone());
    let servers = body.available_servers.as_ref().filter(|names| (1..=20).contains(&names.len()));
    lines.extend(servers.map(|names| format!("Servers: {}", names.join(", "))));
    lines.extend(body.auth_url.clone().filter(|url| !body.message.contains(url)));
    lines.extend(body.debug_hint.clone());
    lines.iter().filter(|line| !line.is_empty()).for_each(note::line);
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.body
            .as_ref()
            .map_or(Ok(()), |body| f.write_str(format!("{} {}", body.message, body.suggestion).trim_end()))
    }
}

impl From<ClientError> for Failure {
    fn from(error: ClientError) -> Self {
        let exit = match error {
            ClientError::Refused { status, body } => return Self::refused(Some(status), *body),
            ClientError::NotRunning | ClientError::GatewayFile { .. } | ClientError::Unreachable(_) => {
                Exit::NoGateway
            }
            ClientError::BadName(_) => Exit::Usage,
            ClientError::BadReply(_) => Exit::Failed,
        };
        Self::with_body(exit, error.body())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            // The reader has what it wanted, as with `| head`.
            io::ErrorKind::BrokenPipe => Self::silent(Exit::Done),
            _ => Self::new(Exit::Failed, "io_error", error, ""),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        ClientError::from(error).into()
    }
}

impl From<NoHome> for Failure {
    fn from(error: NoHome) -> Self {
        Self::new(Exit::NoGateway, "no_home", error, "")
    }
}
