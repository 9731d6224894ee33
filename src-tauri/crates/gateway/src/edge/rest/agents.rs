use axum::Json;
use axum::extract::State;
use holdgate_api::{Agent, AgentInput, AgentList};
use http::StatusCode;

use super::table::{Routes, routes};
use super::workspaces::InWorkspace;
use crate::edge::extract::{Admin, Body, Path, Query};
use crate::edge::manage::agents;
use crate::edge::parts::Part;
use crate::edge::views::Views;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list, create)).routes(routes!(show, update, remove))
}

/// List the agents
#[utoipa::path(get, path = "/agents", params(InWorkspace), responses((status = OK, body = AgentList)))]
async fn list(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    Query(place): Query<InWorkspace>,
) -> Json<AgentList> {
    let config = state.config();
    let agents = config.agents.iter().filter(|agent| place.admits(&agent.workspace));
    Json(AgentList { agents: agents.map(|agent| views.agent(&config, agent)).collect() })
}

/// Add an agent
#[utoipa::path(post, path = "/agents", request_body = AgentInput, responses((status = CREATED, body = Agent)))]
async fn create(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    Body(input): Body<AgentInput>,
) -> Result<(StatusCode, Json<Agent>)> {
    let mut draft = state.edit().await;
    let agent = agents::add(&mut draft, input)?;
    let config = draft.commit().await?;
    Ok((StatusCode::CREATED, Json(views.agent(&config, &agent))))
}

/// Show an agent
#[utoipa::path(get, path = "/agents/{agent}", params(("agent" = String, Path), InWorkspace), responses((status = OK, body = Agent)))]
async fn show(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    Path(agent): Path<String>,
    Query(place): Query<InWorkspace>,
) -> Result<Json<Agent>> {
    let config = state.config();
    let agent = agents::find(&config, &agent, place.workspace.as_deref())?;
    Ok(Json(views.agent(&config, &agent)))
}

/// Change an agent's servers, rules or mode
#[utoipa::path(method(patch, put), path = "/agents/{agent}", params(("agent" = String, Path), InWorkspace), request_body = AgentInput, responses((status = OK, body = Agent)))]
async fn update(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    Path(agent): Path<String>,
    Query(place): Query<InWorkspace>,
    Body(input): Body<AgentInput>,
) -> Result<Json<Agent>> {
    let mut draft = state.edit().await;
    let old = agents::find(&draft, &agent, place.workspace.as_deref().or(input.workspace.as_deref()))?;
    let agent = agents::update(&mut draft, &old, input)?;
    let config = draft.commit().await?;
    Ok(Json(views.agent(&config, &agent)))
}

/// Remove an agent, with its keys and connections
#[utoipa::path(delete, path = "/agents/{agent}", params(("agent" = String, Path), InWorkspace), responses((status = NO_CONTENT)))]
async fn remove(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(agent): Path<String>,
    Query(place): Query<InWorkspace>,
) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    let id = agents::find(&draft, &agent, place.workspace.as_deref())?.id;
    agents::remove(&mut draft, id);
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
