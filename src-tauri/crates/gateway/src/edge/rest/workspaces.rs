use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use http::StatusCode;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Admin, Body, Path};
use crate::Core;
use crate::edge::manage::workspaces;
use crate::error::Result;
use holdgate_api::{NameInput, Workspace, WorkspaceList};
use serde::Deserialize;
use utoipa::IntoParams;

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

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::default().routes(routes!(list, create)).routes(routes!(show, update, remove))
}

/// List the workspaces
#[utoipa::path(get, path = "/workspaces", responses((status = OK, body = WorkspaceList)))]
async fn list(State(core): State<Arc<Core>>, _: Admin) -> Json<WorkspaceList> {
    Json(WorkspaceList {
        workspaces: core.config().workspaces.iter().map(|one| workspaces::view(one)).collect(),
    })
}

/// Add a workspace
#[utoipa::path(post, path = "/workspaces", request_body = NameInput, responses((status = CREATED, body = Workspace)))]
async fn create(
    State(core): State<Arc<Core>>,
    _: Admin,
    Body(input): Body<NameInput>,
) -> Result<(StatusCode, Json<Workspace>)> {
    let mut draft = core.edit().await;
    let workspace = workspaces::add(&mut draft, input)?;
    draft.commit().await?;
    Ok((StatusCode::CREATED, Json(workspaces::view(&workspace))))
}

/// Show a workspace
#[utoipa::path(get, path = "/workspaces/{workspace}", params(("workspace" = String, Path)), responses((status = OK, body = Workspace)))]
async fn show(State(core): State<Arc<Core>>, _: Admin, Path(name): Path<String>) -> Result<Json<Workspace>> {
    workspaces::find(&core.config(), &name).map(|workspace| Json(workspaces::view(&workspace)))
}

/// Rename or describe a workspace
#[utoipa::path(method(patch, put), path = "/workspaces/{workspace}", params(("workspace" = String, Path)), request_body = NameInput, responses((status = OK, body = Workspace)))]
async fn update(
    State(core): State<Arc<Core>>,
    _: Admin,
    Path(name): Path<String>,
    Body(input): Body<NameInput>,
) -> Result<Json<Workspace>> {
    let mut draft = core.edit().await;
    let old = workspaces::find(&draft, &name)?;
    let workspace = workspaces::update(&mut draft, &old, input)?;
    draft.commit().await?;
    Ok(Json(workspaces::view(&workspace)))
}

/// Remove a workspace, with all that is in it
#[utoipa::path(delete, path = "/workspaces/{workspace}", params(("workspace" = String, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(core): State<Arc<Core>>, _: Admin, Path(name): Path<String>) -> Result<StatusCode> {
    let mut draft = core.edit().await;
    let workspace = workspaces::find(&draft, &name)?;
    workspaces::remove(&mut draft, &workspace)?;
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
