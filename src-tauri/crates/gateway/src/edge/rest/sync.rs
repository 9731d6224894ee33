//! Trying a server, fetching its tools again, and approving what has changed.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{
    ApproveInput, Server, ServerInput, ServerStatus, SyncReport, SyncReportList, TestReport, Time,
    ToolChange, ToolChangeList, Whose,
};
use http::StatusCode;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Admin, Body, Path, Query, Who};
use crate::Core;
use crate::caller::{Caller, key_hash};
use crate::credential::{Holder, Unusable};
use crate::edge::manage;
use crate::error::{ApiError, Result};
use crate::links::lists::{self, Name};
use crate::links::upstreams::ExchangeError;
use crate::state::config::{ServerRecord, to_json};
use crate::tools::{self, Offer};

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::new()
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
    State(core): State<Arc<Core>>,
    _: Admin,
    Who(caller): Who,
    Body(input): Body<ServerInput>,
) -> Result<Json<TestReport>> {
    let draft = Arc::new(manage::draft_server(&core.config(), input)?);
    Ok(Json(tools::test_server(&core, &caller, draft).await))
}

/// Tries a saved server.
#[utoipa::path(post, path = "/servers/{server}/test", params(("server" = String, Path), Whose), responses((status = OK, body = TestReport)))]
async fn test_server(
    State(core): State<Arc<Core>>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<TestReport>> {
    let server = caller.find_server(&core.config(), &server)?;
    Ok(Json(tools::test_server(&core, &acting(&caller, &whose, &server)?, server).await))
}

/// Fetches the tools of every server that is turned on.
#[utoipa::path(post, path = "/servers/sync", params(Whose), responses((status = OK, body = SyncReportList)))]
async fn sync_servers(
    State(core): State<Arc<Core>>,
    _: Admin,
    Who(caller): Who,
    Query(whose): Query<Whose>,
) -> Result<Json<SyncReportList>> {
    let config = core.config();
    let usable = config.servers.iter().filter(|server| server.is_usable());
    let reports = usable
        .map(async |server| Ok::<_, ApiError>(sync(&core, &acting(&caller, &whose, server)?, server).await));
    Ok(Json(SyncReportList { results: futures_util::future::try_join_all(reports).await? }))
}

/// Fetches a server's tools again.
#[utoipa::path(post, path = "/servers/{server}/sync", params(("server" = String, Path), Whose), responses((status = OK, body = SyncReport)))]
async fn sync_server(
    State(core): State<Arc<Core>>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<SyncReport>> {
    let server = caller.find_server(&core.config(), &server)?;
    Ok(Json(sync(&core, &acting(&caller, &whose, &server)?, &server).await))
}

fn acting(caller: &Caller, whose: &Whose, server: &ServerRecord) -> Result<Caller> {
    caller.acting_as(whose.user.as_deref(), whose.workspace.as_deref(), Some(server))
}

async fn sync(core: &Arc<Core>, caller: &Caller, server: &Arc<ServerRecord>) -> SyncReport {
    let offer = |server| Offer::shown_to(core, &core.config(), caller, server);
    let slot = core.lists.slot(server.id, offer(server).credential.holder());
    let outcome = lists::sync_now(core, &slot).await;
    let server = core.config().servers.get(server.id).unwrap_or(server).clone();
    let offer = Offer::shown_to(core, &core.config(), caller, &server);
    let (status, problem) = tools::status(core, &offer);
    let success = outcome.is_ok() && server.is_usable();
    let is_challenged = !success && matches!(status, ServerStatus::NeedsSignIn | ServerStatus::NeedsKey);
    let error = match outcome {
        Err(ExchangeError::Unusable(Unusable::Failed(error))) => Some(error),
        _ => problem
            .filter(|_| !success)
            .map(|problem| ApiError::from_problem(StatusCode::BAD_GATEWAY, "sync_failed", problem)),
    };
    if matches!(status, ServerStatus::Unreachable | ServerStatus::Error) {
        lists::sync_behind(core, slot);
    }
    let had_credential = offer.credential.holder() != Holder::Nobody;
    SyncReport {
        success,
        server_id: server.id,
        server_name: server.name.clone(),
        status,
        tool_count: offer.listing.map_or(0, |listing| listing.tools().len()),
        challenge: is_challenged
            .then(|| tools::elicitation(&server, status == ServerStatus::NeedsSignIn, had_credential, None)),
        error: error.map(|error| *error.body),
    }
}

/// Shows how a server's tools differ from the approved ones.
#[utoipa::path(get, path = "/servers/{server}/changes", params(("server" = String, Path)), responses((status = OK, body = ToolChangeList)))]
async fn list_tool_changes(
    State(core): State<Arc<Core>>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
) -> Result<Json<ToolChangeList>> {
    let server = caller.find_server(&core.config(), &server)?;
    Ok(Json(tool_changes(&core, &server)))
}

fn tool_changes(core: &Core, server: &ServerRecord) -> ToolChangeList {
    let mut changes: Vec<ToolChange> = Vec::new();
    for listing in core.lists.slots_of(server.id).iter().filter_map(|slot| slot.listing()) {
        for (name, approved) in &listing.saved.superseded {
            let tool = listing.tool(&Name::Own(name.clone()));
            changes.extend(tool.map(|tool| lists::describe_change(approved.as_ref(), tool.definition)));
        }
    }
    // Two accounts may be shown different versions of a tool, and approving accepts both.
    changes.sort_by(|a, b| a.name.cmp(&b.name));
    changes.dedup_by(|a, b| a.name == b.name && a.diff == b.diff);
    ToolChangeList { digest: key_hash(&to_json(&changes)), changes }
}

/// Lifts a server's quarantine, and accepts its changed tools.
#[utoipa::path(post, path = "/servers/{server}/approve", params(("server" = String, Path)), request_body = Option<ApproveInput>, responses((status = OK, body = Server)))]
async fn approve_server(
    State(core): State<Arc<Core>>,
    _: Admin,
    Who(caller): Who,
    Path(server): Path<String>,
    Body(input): Body<ApproveInput>,
) -> Result<Json<Server>> {
    let server = caller.find_server(&core.config(), &server)?;
    if input.digest.is_some_and(|shown| shown != tool_changes(&core, &server).digest) {
        let message = "The tools have changed again since they were shown, so nothing was approved.";
        return Err(ApiError::new(StatusCode::CONFLICT, "tools_changed", message, "Read the changes again."));
    }
    lists::approve_changes(&core, &server).await?;
    let mut draft = core.edit().await;
    let lift = |server: &mut ServerRecord| (server.quarantined, server.updated_at) = (false, Time::now());
    draft.servers.change_where(|other| other.id == server.id && other.quarantined, lift);
    let config = draft.commit().await?;
    Ok(Json(tools::server_view(&core, &config, &acting(&caller, &Whose::default(), &server)?, &server)))
}
