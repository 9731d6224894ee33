//! Trying a server, fetching its tools again, and approving what has changed.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{
    ApproveInput, Server, ServerInput, ServerStatus, SyncReport, SyncReportList, TestReport, Time,
    ToolChangeList, Whose,
};
use holdgate_policy::{Caller, Holder, ServerRecord};
use http::StatusCode;

use super::table::{Routes, routes};
use crate::calls::{self, Calls, Offer};
use crate::edge::extract::{Admin, Body, Path, Query, Who};
use crate::edge::manage;
use crate::edge::parts::Part;
use crate::edge::views::Views;
use crate::error::{ApiError, Result};
use crate::links::exchanges::ExchangeError;
use crate::links::lists::{self, Lists};
use crate::links::upstreams::Unusable;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(test_draft))
        .routes(routes!(test_server))
        .routes(routes!(sync_servers))
        .routes(routes!(sync_server))
        .routes(routes!(list_tool_changes))
        .routes(routes!(approve_server))
}

/// Tries a server without saving it.
#[utoipa::path(post, path = "/servers/test", request_body = ServerInput, responses((status = OK, body = TestReport)))]
async fn test_draft(
    State(state): Part<GatewayState>,
    State(calls): Part<Calls>,
    _: Admin,
    Who(caller): Who,
    Body(input): Body<ServerInput>,
) -> Result<Json<TestReport>> {
    let draft = Arc::new(manage::draft_server(&state.config(), input)?);
    Ok(Json(calls::test_server(&calls, &caller, draft).await))
}

/// Tries a saved server.
#[utoipa::path(post, path = "/servers/{server}/test", params(("server" = String, Path), Whose), responses((status = OK, body = TestReport)))]
async fn test_server(
    State(state): Part<GatewayState>,
    State(calls): Part<Calls>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<TestReport>> {
    let server = caller.find_server(&state.config(), &server)?;
    Ok(Json(calls::test_server(&calls, &acting(&caller, &whose, &server)?, server).await))
}

/// Fetches the tools of every server that is turned on.
#[utoipa::path(post, path = "/servers/sync", params(Whose), responses((status = OK, body = SyncReportList)))]
async fn sync_servers(
    State(state): Part<GatewayState>,
    State(lists): Part<Lists>,
    State(views): Part<Views>,
    _: Admin,
    Who(caller): Who,
    Query(whose): Query<Whose>,
) -> Result<Json<SyncReportList>> {
    let config = state.config();
    let usable = config.servers.iter().filter(|server| config.is_usable(server));
    let reports = usable.map(async |server| {
        Ok::<_, ApiError>(sync(&lists, &views, &acting(&caller, &whose, server)?, server).await)
    });
    Ok(Json(SyncReportList { results: futures_util::future::try_join_all(reports).await? }))
}

/// Fetches a server's tools again.
#[utoipa::path(post, path = "/servers/{server}/sync", params(("server" = String, Path), Whose), responses((status = OK, body = SyncReport)))]
async fn sync_server(
    State(state): Part<GatewayState>,
    State(lists): Part<Lists>,
    State(views): Part<Views>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<SyncReport>> {
    let server = caller.find_server(&state.config(), &server)?;
    Ok(Json(sync(&lists, &views, &acting(&caller, &whose, &server)?, &server).await))
}

fn acting(caller: &Caller, whose: &Whose, server: &ServerRecord) -> Result<Caller> {
    Ok(caller.acting_as(whose.user.as_deref(), whose.workspace.as_deref(), Some(server))?)
}

async fn sync(lists: &Arc<Lists>, views: &Views, caller: &Caller, server: &Arc<ServerRecord>) -> SyncReport {
    let slot =
        lists.slot(server.id, Offer::shown_to(lists, &lists.config(), caller, server).credential.holder());
    lists::renew_copies(lists, &slot);
    let (outcome, config) = (lists::sync_now(lists, &slot).await, lists.config());
    let server = config.servers.get(server.id).unwrap_or(server);
    let offer = Offer::shown_to(lists, &config, caller, server);
    let (status, problem) = views.status(&config, &offer);
    let success = outcome.is_ok() && config.is_usable(server);
    let is_challenged = !success && matches!(status, ServerStatus::NeedsSignIn | ServerStatus::NeedsKey);
    let error = match outcome {
        Err(ExchangeError::Unusable(Unusable::Failed(error))) => Some(error),
        _ => problem
            .filter(|_| !success)
            .map(|problem| ApiError::from_problem(StatusCode::BAD_GATEWAY, "sync_failed", problem)),
    };
    if matches!(status, ServerStatus::Unreachable | ServerStatus::Error) {
        lists::sync_behind(lists, slot);
    }
    let had_credential = offer.credential.holder() != Holder::Nobody;
    SyncReport {
        success,
        server_id: server.id,
        server_name: server.name.clone(),
        status,
        tool_count: offer.listing.map_or(0, |listing| listing.tools().len()),
        challenge: is_challenged
            .then(|| calls::elicitation(server, status == ServerStatus::NeedsSignIn, had_credential, None)),
        error: error.map(|error| *error.body),
    }
}

/// Shows how a server's tools differ from the approved ones.
#[utoipa::path(get, path = "/servers/{server}/changes", params(("server" = String, Path)), responses((status = OK, body = ToolChangeList)))]
async fn list_tool_changes(
    State(state): Part<GatewayState>,
    State(lists): Part<Lists>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
) -> Result<Json<ToolChangeList>> {
    let server = caller.find_server(&state.config(), &server)?;
    Ok(Json(lists::describe_changes(&lists, &lists.listings_of(server.id)).await))
}

/// Lifts a server's quarantine, and accepts its changed tools.
#[utoipa::path(post, path = "/servers/{server}/approve", params(("server" = String, Path)), request_body = Option<ApproveInput>, responses((status = OK, body = Server)))]
async fn approve_server(
    State(state): Part<GatewayState>,
    State(lists): Part<Lists>,
    State(views): Part<Views>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
    Body(input): Body<ApproveInput>,
) -> Result<Json<Server>> {
    let server = caller.find_server(&state.config(), &server)?;
    let listings = lists.listings_of(server.id);
    if let Some(shown) = input.digest
        && shown != lists::describe_changes(&lists, &listings).await.digest
    {
        let message = "The tools have changed again since they were shown, so nothing was approved.";
        return Err(ApiError::new(StatusCode::CONFLICT, "tools_changed", message, "Read the changes again."));
    }
    lists::approve_changes(&lists, &server, &listings).await?;
    let mut draft = state.edit().await;
    let lift = |server: &mut ServerRecord| (server.quarantined, server.updated_at) = (false, Time::now());
    draft.servers.change_where(|other| other.id == server.id && other.quarantined, lift);
    let config = draft.commit().await?;
    Ok(Json(views.for_owner(&config, &server)))
}
