//! What a person is told when a sign-in cannot start, or ends badly.

use std::time::Duration;

use holdgate_api::{AuthType, DcrStatus, MetadataStatus, OAuthErrorDetails};
use holdgate_oauth::{self as oauth, Cause, ErrorKind, FlowError};
use holdgate_policy::{Config, ServerRecord};
use http::StatusCode;

use super::coordinator::{Trouble, TroubleKind};
use crate::error::{ApiError, Result, shell_word};
use crate::refusals::closed;

pub fn refusal(error_type: &str, message: impl Into<String>, suggestion: impl Into<String>) -> ApiError {
    ApiError::new(StatusCode::BAD_REQUEST, error_type, message, suggestion)
}

pub fn of_flow(flow: &FlowError) -> ApiError {
    let metadata = |status: oauth::MetadataStatus| MetadataStatus {
        found: status.found,
        url_checked: status.url_checked,
        error: status.error,
        authorization_servers: Some(status.authorization_servers).filter(|servers| !servers.is_empty()),
    };
    let registration = |oauth::DcrStatus { attempted, success, status_code, error }| DcrStatus {
        attempted,
        success,
        status_code,
        error,
    };
    let details = flow.details.clone();
    let mut error = refusal(flow.kind.error_type(), &flow.message, &flow.suggestion);
    error.body.error_code = Some(flow.kind.error_code().to_owned());
    error.body.details =
        (!details.server_url.is_empty() || details.redirect_uri.is_some()).then(|| OAuthErrorDetails {
            server_url: details.server_url,
            protected_resource_metadata: details.protected_resource_metadata.map(metadata),
            authorization_server_metadata: details.authorization_server_metadata.map(metadata),
            dcr_status: details.dcr_status.map(registration),
            redirect_uri: details.redirect_uri,
            register_url: details.register_url,
        });
    error
}

/// A token that could not be had, though no grant has ended.
pub fn trouble(flow: &FlowError, retry_after: Option<Duration>) -> Trouble {
    let error = of_flow(flow).with_status(StatusCode::BAD_GATEWAY);
    match flow.cause {
        Cause::Outage => {}
        Cause::Rejected => return Trouble { kind: TroubleKind::Rejected, error },
        _ => return error.into(),
    }
    let suggestion = format!("{} You are still signed in.", flow.suggestion);
    let error =
        ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "provider_unreachable", &flow.message, suggestion);
    Trouble { kind: TroubleKind::Outage { retry_after }, error }
}

/// The vault can be read, but takes no write.
pub fn unwritable(cause: &holdgate_vault::Error) -> Trouble {
    use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    let is_full = matches!(cause, holdgate_vault::Error::Io { source, .. } if matches!(source.kind(), StorageFull | QuotaExceeded | FileTooLarge));
    let (message, suggestion) = match is_full {
        true => ("The disk is full, so a renewed sign-in could not be saved.".to_owned(), "Free some space."),
        false => (
            format!("A renewed sign-in could not be saved. {cause}."),
            "Check that the disk has room and can be written to.",
        ),
    };
    let suggestion = format!("{suggestion} You are still signed in.");
    let error = ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "storage_unavailable", message, suggestion);
    Trouble { kind: TroubleKind::Unwritable, error }
}

/// Adds what leads from an error to the log of its sign-in.
pub fn traced(mut error: ApiError, name: &str, correlation_id: &str) -> ApiError {
    error.body.correlation_id = Some(correlation_id.to_owned());
    error.body.debug_hint = Some(format!("holdgate logs --id {correlation_id}"));
    error.about_server(name)
}

/// The checks that come before any request to a provider.
pub fn check_can_sign_in(config: &Config, server: &ServerRecord) -> Result<()> {
    let mut error = match config.closure(server) {
        Some(why) => closed(&server.name, &why).with_status(StatusCode::BAD_REQUEST),
        None if server.is_stdio() || matches!(server.auth_type, AuthType::None | AuthType::Token) => {
            no_oauth(server)
        }
        None => return Ok(()),
    };
    // The messages of a login are fixed, and have no full stop.
    error.body.message.truncate(error.body.message.trim_end_matches('.').len());
    Err(error.about_server(&server.name))
}

pub fn no_oauth(server: &ServerRecord) -> ApiError {
    let name = &server.name;
    let (message, suggestion) = match server.is_stdio() {
        true => (
            format!("Server '{name}' uses stdio protocol which does not support OAuth"),
            "OAuth is only available for HTTP/SSE servers",
        ),
        false => (
            format!("Server '{name}' is set not to use OAuth"),
            "Change its auth_type to oauth2, or to auto.",
        ),
    };
    refusal("oauth_not_supported", message, suggestion)
}

pub fn no_client(provider: &str, redirect_uri: &str) -> ApiError {
    let preset = oauth::Preset::named(provider);
    let place = preset.map_or(provider, |preset| preset.register_url);
    let mut error = FlowError::new(
        ErrorKind::ClientIdRequired,
        format!("There are no client credentials auth_{provider} for the provider '{provider}'"),
        format!(
            "Register an OAuth app with the redirect URI {redirect_uri} at {place}, then run: holdgate credentials set {}",
            shell_word(provider)
        ),
    );
    error.details.redirect_uri = Some(redirect_uri.to_owned());
    error.details.register_url = preset.map(|preset| preset.register_url.to_owned());
    of_flow(&error)
}

pub fn cancelled() -> ApiError {
    refusal("sign_in_cancelled", "The sign-in was cancelled", "Try again to get a new link.")
}

pub fn server_changed() -> ApiError {
    let message = "The sign-in ended because its server or account was changed, disabled or removed";
    refusal("sign_in_cancelled", message, "Try again to get a new link.")
}

pub fn expired() -> ApiError {
    refusal("sign_in_expired", "The sign-in was not finished in time", "Try again to get a new link.")
}

pub fn unknown_answer() -> ApiError {
    refusal(
        "invalid_state",
        "This answer belongs to no sign-in that is under way",
        "It was used already, was cancelled, or is older than an hour. Use the newest sign-in link.",
    )
}

pub fn none_pending() -> ApiError {
    ApiError::not_found(
        "No such sign-in is under way.",
        "It may have ended. Start one with: holdgate login NAME",
    )
}
