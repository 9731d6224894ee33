//! Past events and calls.

use axum::Json;
use axum::extract::State;
use holdgate_api::{CallPage, CallStats, EventPage, HistoryQuery};
use holdgate_policy::Caller;
use http::StatusCode;

use super::table::{Routes, routes};
use crate::edge::extract::{Query, Who};
use crate::edge::parts::Part;
use crate::error::{ApiError, Result};
use crate::state::GatewayState;
use crate::state::history::{Filter, HistoryError, Viewer};

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list_events)).routes(routes!(list_calls)).routes(routes!(count_calls))
}

/// Lists past events, newest first.
#[utoipa::path(get, path = "/events", params(HistoryQuery), responses((status = OK, body = EventPage)))]
async fn list_events(
    State(state): Part<GatewayState>,
    Who(caller): Who,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<EventPage>> {
    let mut page = state.history.events(filter(&state, &caller, query)).await?;
    let config = state.config();
    page.events.retain(|record| caller.sees_event(&config, record));
    Ok(Json(page))
}

/// Lists past calls, newest first.
#[utoipa::path(get, path = "/calls", params(HistoryQuery), responses((status = OK, body = CallPage)))]
async fn list_calls(
    State(state): Part<GatewayState>,
    Who(caller): Who,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<CallPage>> {
    Ok(Json(state.history.calls(filter(&state, &caller, query)).await?))
}

/// Counts calls, failures and holds over time.
#[utoipa::path(get, path = "/calls/stats", params(HistoryQuery), responses((status = OK, body = CallStats)))]
async fn count_calls(
    State(state): Part<GatewayState>,
    Who(caller): Who,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<CallStats>> {
    Ok(Json(state.history.stats(filter(&state, &caller, query)).await?))
}

fn filter(state: &GatewayState, caller: &Caller, query: HistoryQuery) -> Filter {
    let server_id = query.server.as_ref().and_then(|server| Some(state.config().server(server)?.id));
    let viewer = (!caller.is_admin()).then(|| Viewer {
        workspace: caller.workspace.clone(),
        user: caller.user.clone(),
        agent: caller.agent_name().to_owned(),
    });
    Filter { query, server_id, viewer }
}

impl From<HistoryError> for ApiError {
    fn from(error: HistoryError) -> Self {
        Self::from_problem(StatusCode::SERVICE_UNAVAILABLE, "storage_error", error.problem())
    }
}
