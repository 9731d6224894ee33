use axum::Json;
use axum::extract::State;
use holdgate_api::{NameInput, Workspace, WorkspaceList};
use http::StatusCode;
use serde::Deserialize;
use utoipa::IntoParams;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body, Path};
use crate::edge::manage::workspaces;
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct InWorkspace {
    /// Default: all for a list, else `main`.
    #[serde(alias = "platform", alias = "tenant")]
    pub workspace: Option<String>,
}

impl InWorkspace {
    pub fn admits(&self, workspace: &str) -> bool {
        self.workspace.as_ref().is_none_or(|only| only == workspace)
    }
}

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list, create)).routes(routes!(show, update, remove))
}

/// List the workspaces
#[utoipa::path(get, path = "/workspaces", responses((status = OK, body = WorkspaceList)))]
async fn list(State(state): Part<GatewayState>, _: Admin) -> Json<WorkspaceList> {
    Json(WorkspaceList {
        workspaces: state.config().workspaces.iter().map(|one| workspaces::view(one)).collect(),
    })
}

/// Add a workspace
#[utoipa::path(post, path = "/workspaces", request_body = NameInput, responses((status = CREATED, body = Workspace)))]
async fn create(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(input): Body<NameInput>,
) -> Result<(StatusCode, Json<Workspace>)> {
    let mut draft = state.edit().await;
    let workspace = workspaces::add(&mut draft, input)?;
    draft.commit().await?;
    Ok((StatusCode::CREATED, Json(workspaces::view(&workspace))))
}

/// Show a workspace
#[utoipa::path(get, path = "/workspaces/{workspace}", params(("workspace" = String, Path)), responses((status = OK, body = Workspace)))]
async fn show(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
) -> Result<Json<Workspace>> {
    workspaces::find(&state.config(), &name).map(|workspace| Json(workspaces::view(&workspace)))
}

/// Rename or describe a workspace
#[utoipa::path(method(patch, put), path = "/workspaces/{workspace}", params(("workspace" = String, Path)), request_body = NameInput, responses((status = OK, body = Workspace)))]
async fn update(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
    Body(input): Body<NameInput>,
) -> Result<Json<Workspace>> {
    let mut draft = state.edit().await;
    let old = workspaces::find(&draft, &name)?;
    let workspace = workspaces::update(&mut draft, &old, input)?;
    draft.commit().await?;
    Ok(Json(workspaces::view(&workspace)))
}

/// Remove a workspace, with all that is in it
#[utoipa::path(delete, path = "/workspaces/{workspace}", params(("workspace" = String, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(state): Part<GatewayState>, _: Admin, Path(name): Path<String>) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    let workspace = workspaces::find(&draft, &name)?;
    workspaces::remove(&mut draft, &workspace)?;
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
