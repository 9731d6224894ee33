use axum::Json;
use axum::extract::{Request, State};
use holdgate_api::{
    BatchResultList, ClientChange, ClientConnectInput, ClientSnippet, DEFAULT_WORKSPACE, DraftInput, Drafts,
    Export, ImportInput, ImportReport, McpClientList, ServerBatch,
};
use holdgate_clients::{RAISED_HOLD_SECONDS, without_nulls};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body, Path, Query};
use crate::edge::parts::Part;
use crate::edge::transfer::{self, client_named, on_machine, stored_servers};
use crate::edge::views::Views;
use crate::error::Result;
use crate::state::GatewayState;
use crate::state::config::check_name;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(list))
        .routes(routes!(snippet))
        .routes(routes!(connect))
        .routes(routes!(disconnect))
        .routes(routes!(preview))
        .routes(routes!(import))
        .routes(routes!(import_servers))
        .routes(routes!(drafts))
        .routes(routes!(export))
}

/// List the MCP clients that Holdgate can connect
#[utoipa::path(get, path = "/clients", responses((status = OK, body = McpClientList)))]
async fn list(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
) -> Result<Json<McpClientList>> {
    let mut clients = on_machine(&state, |machine| Ok(holdgate_clients::list(machine))).await?;
    let config = state.config();
    for client in &mut clients {
        let agent = config.agent_known_as(DEFAULT_WORKSPACE, &client.id).found();
        client.last_call_at = agent.and_then(|agent| views.agent(&config, agent).last_call_at);
    }
    Ok(Json(McpClientList { clients }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ForAgent {
    /// The agent that the client acts as. Default `other`.
    agent: Option<String>,
}

/// Show the entry for any other client
#[utoipa::path(get, path = "/clients/snippet", params(ForAgent), responses((status = OK, body = ClientSnippet)))]
async fn snippet(
    State(state): Part<GatewayState>,
    _: Admin,
    Query(query): Query<ForAgent>,
) -> Result<Json<ClientSnippet>> {
    let agent = check_name("agent", query.agent.as_deref().unwrap_or("other"))?;
    on_machine(&state, move |machine| Ok(Json(holdgate_clients::snippet(machine, &agent)))).await
}

/// Add Holdgate to a client's file
#[utoipa::path(
    post, path = "/clients/{client}/connect", params(("client" = String, Path)),
    request_body = ClientConnectInput, responses((status = OK, body = ClientChange))
)]
async fn connect(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    Path(client): Path<String>,
    Body(mut input): Body<ClientConnectInput>,
) -> Result<Json<ClientChange>> {
    let (client, dry_run) = (client_named(&client)?, input.dry_run == Some(true));
    let config = state.config();
    let stored = stored_servers(&views, &config);
    let present = config.agent_known_as(DEFAULT_WORKSPACE, client.id()).found().map(|agent| agent.tool_mode);
    input.tool_mode = input.tool_mode.or(present);
    let mut change =
        on_machine(&state, move |machine| Ok(holdgate_clients::connect(machine, client, &stored, &input)?))
            .await?;
    if !dry_run {
        let mut draft = state.edit().await;
        let known = draft.agent_known_as(DEFAULT_WORKSPACE, client.id()).found().cloned();
        let agent = known.unwrap_or_else(|| draft.ensure_agent(DEFAULT_WORKSPACE, client.id()));
        let hold =
            agent.hold_seconds.or(change.hold_seconds.filter(|&seconds| seconds == RAISED_HOLD_SECONDS));
        draft.agents.change_where(
            |other| other.id == agent.id,
            |agent| {
                agent.hold_seconds = hold;
                agent.tool_mode = change.tool_mode.unwrap_or(agent.tool_mode);
            },
        );
        draft.commit().await?;
        change.hold_seconds = hold.or(change.hold_seconds);
    }
    Ok(Json(change))
}

/// Take Holdgate out of a client's file
#[utoipa::path(
    post, path = "/clients/{client}/disconnect", params(("client" = String, Path)),
    request_body = ClientConnectInput, responses((status = OK, body = ClientChange))
)]
async fn disconnect(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(client): Path<String>,
    Body(input): Body<ClientConnectInput>,
) -> Result<Json<ClientChange>> {
    let (client, dry_run) = (client_named(&client)?, input.dry_run == Some(true));
    let change =
        on_machine(&state, move |machine| Ok(holdgate_clients::disconnect(machine, client, dry_run)?))
            .await?;
    if change.changed && !dry_run {
        let mut draft = state.edit().await;
        let raised = draft
            .agent_known_as(DEFAULT_WORKSPACE, client.id())
            .found()
            .filter(|it| it.hold_seconds == Some(RAISED_HOLD_SECONDS));
        let id = raised.map(|agent| agent.id);
        draft.agents.change_where(|agent| Some(agent.id) == id, |agent| agent.hold_seconds = None);
        draft.commit().await?;
    }
    Ok(Json(change))
}

/// Show what an import would do
#[utoipa::path(post, path = "/import/preview", request_body = ImportInput, responses((status = OK, body = ImportReport)))]
async fn preview(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    request: Request,
) -> Result<Json<ImportReport>> {
    Ok(Json(transfer::preview(&state, &views, large_body(&state, request).await?).await?))
}

/// Import the servers of the installed clients, of a file, or of an export
#[utoipa::path(post, path = "/import", request_body = ImportInput, responses((status = OK, body = ImportReport)))]
async fn import(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    request: Request,
) -> Result<Json<ImportReport>> {
    Ok(Json(transfer::import(&state, &views, large_body(&state, request).await?).await?))
}

/// Add several servers at once
#[utoipa::path(post, path = "/import/servers", request_body = ServerBatch, responses((status = OK, body = BatchResultList)))]
async fn import_servers(
    State(state): Part<GatewayState>,
    _: Admin,
    request: Request,
) -> Result<Json<BatchResultList>> {
    let batch: ServerBatch = large_body(&state, request).await?;
    let mut draft = state.edit().await;
    let results = transfer::add_all(&mut draft, batch.servers);
    draft.commit().await?;
    Ok(Json(BatchResultList { results }))
}

/// Base64 makes a file a third longer. The file itself is measured once it is decoded.
async fn large_body<T: DeserializeOwned>(state: &GatewayState, request: Request) -> Result<T> {
    let settings = state.config().settings().clone();
    let limit = settings.max_import_bytes as usize / 3 * 4 + settings.max_body_bytes as usize;
    Body::read(request, limit, "max_import_bytes").await.map(|Body(body)| body)
}

/// Turn a pasted URL, command line or snippet into servers to add
#[utoipa::path(post, path = "/drafts", request_body = DraftInput, responses((status = OK, body = Drafts)))]
async fn drafts(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(input): Body<DraftInput>,
) -> Result<Json<Drafts>> {
    on_machine(&state, move |_| Ok(Json(holdgate_clients::drafts(input.text.expose())?))).await
}

/// Export the configuration, without secrets
#[utoipa::path(get, path = "/export", responses((status = OK, body = Export)))]
async fn export(State(state): Part<GatewayState>, _: Admin) -> Json<serde_json::Value> {
    Json(without_nulls(&transfer::export(&state).await))
}
