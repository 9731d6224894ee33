//! The gateway itself: its status, its log, stopping it, and letting a browser in.

use std::env;

use axum::Json;
use axum::extract::State;
use holdgate_api::{
    Done, LogLineList, LogQuery, SecretStore, SecretStoreKind, Status, UiLink, UiSession, UiSessionInput,
};
use holdgate_vault::Description;
use http::StatusCode;

use super::table::{Routes, routes};
use crate::calls::Calls;
use crate::edge::extract::{Admin, Body, Query};
use crate::edge::guard::Authenticator;
use crate::edge::instance::Instance;
use crate::edge::parts::Part;
use crate::error::{ApiError, Result};
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;
use crate::state::logs::read_logs;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(get_status))
        .routes(routes!(shut_down))
        .routes(routes!(read_log))
        .routes(routes!(create_ui_link))
        .routes(routes!(create_ui_session))
}

pub fn status(state: &GatewayState, sign_ins: &SignIns, calls: &Calls, instance: &Instance) -> Status {
    let (config, store) = (state.config(), state.vault.describe());
    let kind = if matches!(store, Description::Keyring { .. }) {
        SecretStoreKind::Keyring
    } else {
        SecretStoreKind::File
    };
    let problem = state
        .vault
        .last_problem()
        .map(|(message, suggestion)| holdgate_api::Problem { message, suggestion: suggestion.to_owned() });
    Status {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        pid: std::process::id(),
        url: instance.url.clone(),
        home: state.home.path().display().to_string(),
        started_at: instance.started_at,
        enabled: config.settings().enabled,
        notifications: config.settings().notifications,
        deep_link: sign_ins.redirects.takes_deep_links,
        secret_store: SecretStore { kind, description: format!("Secrets are kept in {store}."), problem },
        storage_problem: state.store.problem(),
        calls_in_flight: calls.activity.in_flight(),
        max_hold_seconds: calls.max_hold.as_secs() as u32,
    }
}

/// Shows the gateway's state.
#[utoipa::path(get, path = "/status", responses((status = OK, body = Status)))]
async fn get_status(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    State(calls): Part<Calls>,
    State(instance): Part<Instance>,
    _: Admin,
) -> Json<Status> {
    Json(status(&state, &sign_ins, &calls, &instance))
}

/// Stops the gateway.
#[utoipa::path(post, path = "/shutdown", responses((status = OK, body = Done)))]
async fn shut_down(State(instance): Part<Instance>, _: Admin) -> Json<Done> {
    instance.stop_requested.cancel();
    Json(Done::new("Holdgate is stopping."))
}

/// Reads the end of the log.
#[utoipa::path(get, path = "/logs", params(LogQuery), responses((status = OK, body = LogLineList)))]
async fn read_log(
    State(state): Part<GatewayState>,
    _: Admin,
    Query(query): Query<LogQuery>,
) -> Result<Json<LogLineList>> {
    let read = tokio::task::spawn_blocking(move || read_logs(&state.home, &query));
    let lines = read.await.map_err(|_| ApiError::stopping())?.map_err(|error| {
        let message = format!("The log cannot be read: {error}.");
        ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "storage_error",
            message,
            "Check the logs folder in Holdgate's home.",
        )
    })?;
    Ok(Json(LogLineList { lines }))
}

/// Makes a link to the UI that works once, and for a minute.
#[utoipa::path(post, path = "/ui/links", responses((status = OK, body = UiLink)))]
async fn create_ui_link(
    State(instance): Part<Instance>,
    State(authenticator): Part<Authenticator>,
    _: Admin,
) -> Json<UiLink> {
    Json(UiLink { url: format!("{}/ui/#code={}", instance.url, authenticator.ui_access.new_code()) })
}

/// Trades the code in a link for a session.
#[utoipa::path(post, path = "/ui/sessions", request_body = UiSessionInput, security(()), responses((status = OK, body = UiSession)))]
async fn create_ui_session(
    State(authenticator): Part<Authenticator>,
    Body(input): Body<UiSessionInput>,
) -> Result<Json<UiSession>> {
    authenticator.ui_access.redeem(input.code.expose()).map(Json).ok_or_else(|| {
        let message = "This link has been used, or is more than a minute old.";
        ApiError::new(
            StatusCode::UNAUTHORIZED,
            "unauthorized",
            message,
            "Get a new one with 'holdgate open'.",
        )
    })
}
