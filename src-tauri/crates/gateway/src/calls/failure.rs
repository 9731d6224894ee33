//! Why a call gave no result, in a form for each kind of caller.

use holdgate_api::{Outcome, Problem};
use holdgate_mcp::upstream::Error;
use holdgate_mcp::{Method, Reply, RpcError, code};
use holdgate_policy::{Refusal, ServerRecord};
use http::StatusCode;

use crate::error::ApiError;
use crate::links::exchanges::ExchangeError;

pub struct Failure {
    pub outcome: Outcome,
    pub error: ApiError,
    form: Form,
    /// Stands in the history for a message with the server's own words, which may quote the arguments.
    summary: Option<String>,
}

enum Form {
    /// A tool result with `isError`, through REST as well.
    HoldEnded,
    /// A tool result with `isError`, so that the model can tell the person.
    Told,
    Rpc(RpcError),
}

impl Failure {
    pub fn hold_ended(outcome: Outcome, Problem { message, suggestion }: Problem) -> Self {
        let error = ApiError::new(StatusCode::BAD_REQUEST, "hold_ended", message, suggestion);
        Self { outcome, error, form: Form::HoldEnded, summary: None }
    }

    pub fn told(outcome: Outcome, error: ApiError) -> Self {
        Self { outcome, error, form: Form::Told, summary: None }
    }

    pub fn rpc_code(&self) -> Option<i64> {
        if let Form::Rpc(error) = &self.form { Some(error.code()) } else { None }
    }

    pub fn too_late(server: &ServerRecord) -> Self {
        let name = &server.name;
        let message =
            format!("Server '{name}' was not ready before the call's time ran out. It did not run.");
        Self::hold_ended(
            Outcome::TimedOut,
            Problem { message, suggestion: "Make the call again.".to_owned() },
        )
    }

    pub fn too_many(limit: u32) -> Self {
        let message = format!("There are {limit} calls in flight, which is the limit (max_calls_in_flight).");
        let error = ApiError::new(
            StatusCode::TOO_MANY_REQUESTS,
            "limit_reached",
            message,
            "Try again shortly, or raise the setting.",
        );
        Self::rpc(Outcome::Failed, code::LIMIT, error)
    }

    pub fn upstream(error: Error, server: &ServerRecord) -> Self {
        let is_lost = matches!(error, Error::OutcomeUnknown(_) | Error::Timeout(_));
        let (outcome, error_type) =
            if is_lost { (Outcome::Unknown, "outcome_unknown") } else { (Outcome::Failed, "server_error") };
        let problem = ExchangeError::problem(&error, server);
        let summary = match &error {
            Error::Rpc(own) => Some(format!("The server answered with the error {}.", own.code())),
            Error::Status { status, .. } => Some(format!("The server answered HTTP {status}.")),
            _ => None,
        };
        let form = Form::Rpc(error.into_rpc(&server.name));
        Self {
            outcome,
            error: ApiError::from_problem(StatusCode::BAD_GATEWAY, error_type, problem)
                .about_server(&server.name),
            form,
            summary,
        }
    }

    fn rpc(outcome: Outcome, code: i64, error: ApiError) -> Self {
        Self { outcome, form: Form::Rpc(RpcError::new(code, sentence(&error))), error, summary: None }
    }

    /// For the history.
    pub fn summary(&self) -> String {
        self.summary.as_ref().unwrap_or(&self.error.body.message).clone()
    }

    pub fn into_mcp(self, method: &Method) -> Result<Reply, RpcError> {
        match self.form {
            Form::Rpc(error) => Err(error),
            _ if *method == Method::CallTool => Ok(Reply::tool_error(&sentence(&self.error))),
            _ => Err(RpcError::new(code::REFUSED, sentence(&self.error))),
        }
    }

    pub fn into_rest(self) -> Result<Reply, ApiError> {
        match self.form {
            Form::HoldEnded => Ok(Reply::tool_error(&sentence(&self.error))),
            _ => Err(self.error),
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::UnknownName { .. } | Refusal::AmbiguousName(_) => {
                Self::rpc(Outcome::Failed, code::INVALID_PARAMS, refusal.into())
            }
            _ => Self::told(Outcome::Denied, refusal.into()),
        }
    }
}

/// A request that is wrong in itself. What follows its first sentence may quote the request.
impl From<RpcError> for Failure {
    fn from(error: RpcError) -> Self {
        let summary = error.message().split_inclusive(". ").next().unwrap_or_default().trim().to_owned();
        Self { form: Form::Rpc(error), ..Self::told(Outcome::Failed, ApiError::not_found(summary, "")) }
    }
}

fn sentence(error: &ApiError) -> String {
    let message = error.body.message.trim_end();
    format!("{message}{} {}", if message.ends_with(['.', '?']) { "" } else { "." }, error.body.suggestion)
}
