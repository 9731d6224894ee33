use std::time::Duration;

use crate::{RpcError, client::Unwanted, code, redact::Redactor, wire::TooLarge};

/// Why a request got no result. Each prints as a phrase that holds no secret of ours.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// 401 or 403, with the values of `WWW-Authenticate`.
    #[error("the server refused the credentials (HTTP {status})")]
    Unauthorized { status: u16, challenges: Vec<String> },
    #[error("{detail}")]
    NotSent { detail: String, fix: &'static str },
    /// The call's deadline passed before the server was ready for it.
    #[error("the server was not ready in time")]
    TooLate,
    /// The call's last check said no.
    #[error("the call was no longer allowed when the server was ready for it")]
    Withheld,
    #[error("the server's copy had to make way for another")]
    Displaced,
    #[error("{limit} copies of commands are running, which is the limit (max_copies)")]
    TooManyCopies { limit: usize },
    /// The command did not start.
    #[error("{0}")]
    Start(String),
    #[error("it was not started, because {0}")]
    Unconfined(#[from] holdgate_sandbox::Error),
    #[error("the server forgot its session as soon as it was opened")]
    SessionLost,
    /// The request was sent and its reply was lost.
    #[error("{0}")]
    OutcomeUnknown(String),
    #[error("the server did not answer within {} s", .0.as_secs_f64())]
    Timeout(Duration),
    #[error("{0}")]
    Rpc(#[from] RpcError),
    #[error("the server answered HTTP {status}{}{detail}", if detail.is_empty() { "" } else { ": " })]
    Status { status: u16, detail: String },
    #[error("{0}")]
    Protocol(String),
    #[error("the server's message is over the limit of {limit} bytes")]
    TooLarge { limit: usize },
}

impl Error {
    pub(super) fn not_sent(detail: impl Into<String>) -> Self {
        Self::NotSent { detail: detail.into(), fix: "Try again." }
    }

    /// Whether it is certain that the server did nothing.
    pub fn did_not_run(&self) -> bool {
        matches!(
            self,
            Self::Unauthorized { .. }
                | Self::NotSent { .. }
                | Self::TooLate
                | Self::Withheld
                | Self::Displaced
                | Self::TooManyCopies { .. }
                | Self::Start(_)
                | Self::Unconfined(_)
                | Self::SessionLost
        )
    }

    pub fn suggestion(&self) -> &'static str {
        match self {
            Self::Unauthorized { .. } => "Sign in again, or check the API key.",
            Self::NotSent { fix, .. } => fix,
            Self::TooLate | Self::Withheld | Self::Displaced => "Try again.",
            Self::TooManyCopies { .. } => "Close a window, let windows share a server, or raise the setting.",
            Self::Start(_) => "Check the command and its arguments, and read the server's log.",
            Self::Unconfined(error) => error.fix(),
            Self::SessionLost => {
                "If several copies of the server share one address, they need sticky sessions."
            }
            Self::OutcomeUnknown(_) | Self::Timeout(_) => {
                "Check whether it took effect before you try again."
            }
            Self::Status { status: 404 | 405, .. } => "Check the address. It often ends in /mcp or /sse.",
            Self::Status { .. } | Self::Rpc(_) => "Try again later, or tell the server's owner.",
            Self::Protocol(_) => "Check that the address or command is that of an MCP server.",
            Self::TooLarge { .. } => "Ask for less, or raise the setting max_message_bytes.",
        }
    }

    pub(super) fn cleared_by(self, redactor: &Redactor) -> Self {
        let clear = |text: &str| redactor.text(text).into_owned();
        match self {
            Self::NotSent { detail, fix } => Self::NotSent { detail: clear(&detail), fix },
            Self::Start(detail) => Self::Start(clear(&detail)),
            Self::OutcomeUnknown(detail) => Self::OutcomeUnknown(clear(&detail)),
            Self::Status { status, detail } => Self::Status { status, detail: clear(&detail) },
            Self::Protocol(detail) => Self::Protocol(clear(&detail)),
            Self::Rpc(error) => Self::Rpc(error.map_members(|members| redactor.members(members, &[]))),
            Self::Unauthorized { status, challenges } => {
                let challenges =
                    challenges.iter().map(|challenge| with_description(challenge, clear)).collect();
                Self::Unauthorized { status, challenges }
            }
            Self::TooLate
            | Self::Withheld
            | Self::Displaced
            | Self::TooManyCopies { .. }
            | Self::Unconfined(_)
            | Self::SessionLost
            | Self::Timeout(_)
            | Self::TooLarge { .. } => self,
        }
    }

    /// The error for a client. The server's own passes unchanged.
    pub fn into_rpc(self, server_name: &str) -> RpcError {
        let fix = self.suggestion();
        match self {
            Self::Rpc(error) => error,
            Self::OutcomeUnknown(_) | Self::Timeout(_) => RpcError::new(
                code::OUTCOME_UNKNOWN,
                format!("{server_name}: outcome unknown: {self}. The request was not sent again. {fix}"),
            ),
            Self::TooLarge { .. } | Self::TooManyCopies { .. } => {
                RpcError::new(code::LIMIT, format!("{server_name}: {self}. {fix}"))
            }
            _ => RpcError::new(code::UNAVAILABLE, format!("{server_name}: {self}. {fix}")),
        }
    }
}

impl From<TooLarge> for Error {
    fn from(TooLarge { limit, .. }: TooLarge) -> Self {
        Self::TooLarge { limit }
    }
}

impl From<Unwanted> for Error {
    fn from(unwanted: Unwanted) -> Self {
        match unwanted {
            Unwanted::ClientLeft => Self::not_sent("the client has left"),
            Unwanted::TooLate => Self::TooLate,
        }
    }
}

/// The rest of a challenge is followed and not shown, and its address may rightly have the key in its path.
fn with_description(challenge: &str, change: impl Fn(&str) -> String) -> String {
    const START: &str = "error_description=\"";
    let Some((before, rest)) = challenge.split_once(START) else { return challenge.to_owned() };
    let (description, after) = rest.split_at(rest.find("\",").unwrap_or(rest.len()));
    format!("{before}{START}{}{after}", change(description))
}

/// The start of a server's text, on one line, for an error or the log.
pub(super) fn excerpt(text: &[u8], limit: usize) -> String {
    let start = String::from_utf8_lossy(&text[..text.len().min(limit)]);
    let words: Vec<_> =
        start.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()).collect();
    words.join(" ") + if text.len() > limit { "…" } else { "" }
}
