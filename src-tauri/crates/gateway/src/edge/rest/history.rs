//! Past events and calls.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{CallPage, CallStats, EventPage, HistoryQuery};
use http::StatusCode;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Query, Who};
use crate::Core;
use crate::caller::Caller;
use crate::error::{ApiError, Result};
use crate::state::history::{Filter, HistoryError, Viewer};

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::new().routes(routes!(list_events)).routes(routes!(list_calls)).routes(routes!(count_calls))
}

/// Lists past events, newest first.
#[utoipa::path(get, path = "/events", params(HistoryQuery), responses((status = OK, body = EventPage)))]
async fn list_events(
    State(core): State<Arc<Core>>,
    Who(caller): Who,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<EventPage>> {
    let mut page = core.history.events(filter(&core, &caller, query)).await?;
    let config = core.config();
    page.events.retain(|record| caller.sees_event(&config, record));
    Ok(Json(page))
}

/// Lists past calls, newest first.
#[utoipa::path(get, path = "/calls", params(HistoryQuery), responses((status = OK, body = CallPage)))]
async fn list_calls(
    State(core): State<Arc<Core>>,
    Who(caller): Who,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<CallPage>> {
    Ok(Json(core.history.calls(filter(&core, &caller, query)).await?))
}

/// Counts calls, failures and holds over time.
#[utoipa::path(get, path = "/calls/stats", params(HistoryQuery), responses((status = OK, body = CallStats)))]
async fn count_calls(
    State(core): State<Arc<Core>>,
    Who(caller): Who,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<CallStats>> {
    Ok(Json(core.history.stats(filter(&core, &caller, query)).await?))
}

fn filter(core: &Core, caller: &Caller, query: HistoryQuery) -> Filter {
    let server_id = query.server.as_ref().and_then(|server| Some(core.config().server(server)?.id));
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
