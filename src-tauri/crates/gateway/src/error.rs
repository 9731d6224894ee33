//! The one error that reaches a person: what happened, and what to do.

use axum::Json;
use axum::response::{IntoResponse, Response};
use holdgate_api::{ErrorBody, Problem};
use http::{HeaderValue, StatusCode, header};

pub type Result<T> = std::result::Result<T, ApiError>;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{}", body.message)]
pub struct ApiError {
    pub status: StatusCode,
    pub body: Box<ErrorBody>,
}

impl ApiError {
    pub fn new(
        status: StatusCode,
        error_type: &str,
        message: impl Into<String>,
        suggestion: impl Into<String>,
    ) -> Self {
        let (error_type, message, suggestion) = (error_type.to_owned(), message.into(), suggestion.into());
        Self { status, body: Box::new(ErrorBody { error_type, message, suggestion, ..ErrorBody::default() }) }
    }

    /// A wrong input field. `field` is a dotted path.
    pub fn invalid(field: &str, message: impl Into<String>, suggestion: impl Into<String>) -> Self {
        const OWN_KEYS: [&str; 12] = [
            "success",
            "error_type",
            "message",
            "suggestion",
            "field",
            "error_code",
            "server_name",
            "available_servers",
            "correlation_id",
            "request_id",
            "details",
            "debug_hint",
        ];
        let mut error = Self::new(StatusCode::BAD_REQUEST, "validation_error", message, suggestion);
        error.body.field = Some(field.to_owned());
        if !OWN_KEYS.contains(&field) && field != "auth_url" {
            error.body.by_field.insert(field.to_owned(), serde_json::json!([error.body.message]));
        }
        error
    }

    pub fn not_found(message: impl Into<String>, suggestion: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message, suggestion)
    }

    pub fn forbidden(message: impl Into<String>, suggestion: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, "forbidden", message, suggestion)
    }

    pub fn unauthorized() -> Self {
        Self::new(
            StatusCode::UNAUTHORIZED,
            "unauthorized",
            "The request has no valid key.",
            "Send 'Authorization: Bearer KEY'. Make a key with 'holdgate keys add AGENT'.",
        )
    }

    pub fn no_such_path() -> Self {
        let suggestion =
            "MCP is at /mcp and /mcp/s/{server}. The REST API is described at /api/v1/openapi.json.";
        Self::not_found("There is nothing at this path.", suggestion)
    }

    pub fn stopping() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "stopping", "Holdgate is stopping.", "Try again shortly.")
    }

    pub fn from_problem(status: StatusCode, error_type: &str, problem: Problem) -> Self {
        Self::new(status, error_type, problem.message, problem.suggestion)
    }

    pub fn about_server(mut self, name: &str) -> Self {
        self.body.server_name = Some(name.to_owned());
        self
    }

    pub fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn problem(&self) -> Problem {
        Problem { message: self.body.message.clone(), suggestion: self.body.suggestion.clone() }
    }
}

impl From<&holdgate_vault::Error> for ApiError {
    fn from(error: &holdgate_vault::Error) -> Self {
        use holdgate_vault::Error::*;
        let error_type = match error {
            Locked | Unavailable(_) | TimedOut => "keyring_locked",
            PassphraseNeeded { .. } | WrongPassphrase { .. } | PassphraseUnused { .. } => {
                "encryption_mismatch"
            }
            KeyFile { .. } | Encrypted { .. } => "encryption_mismatch",
            _ => "credential_store_error",
        };
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error_type, format!("{error}."), error.suggestion())
    }
}

impl From<holdgate_vault::Error> for ApiError {
    fn from(error: holdgate_vault::Error) -> Self {
        Self::from(&error)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(self.body)).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            let challenge = HeaderValue::from_static("Bearer realm=\"holdgate\"");
            response.headers_mut().insert(header::WWW_AUTHENTICATE, challenge);
        }
        response
    }
}

/// `name` as one word of a command that a message suggests.
pub fn shell_word(name: &str) -> String {
    holdgate_system::words::quote(name)
}
