use axum::Json;
use axum::extract::State;
use holdgate_api::{ClientCredential, ClientCredentialInput, ClientCredentialList};
use http::StatusCode;

use super::table::{Routes, routes};
use super::workspaces::InWorkspace;
use crate::edge::extract::{Admin, Body, Path, Query};
use crate::edge::manage::credentials;
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list)).routes(routes!(show, save, remove))
}

/// List the OAuth clients that are registered with providers
#[utoipa::path(get, path = "/credentials", params(InWorkspace), responses((status = OK, body = ClientCredentialList)))]
async fn list(
    State(state): Part<GatewayState>,
    _: Admin,
    Query(place): Query<InWorkspace>,
) -> Json<ClientCredentialList> {
    let config = state.config();
    let chosen = config.clients.iter().filter(|client| place.admits(&client.workspace));
    Json(ClientCredentialList { credentials: chosen.map(|client| credentials::view(client)).collect() })
}

/// Show the client that a workspace uses with a provider: its own, else that of `main`
#[utoipa::path(get, path = "/credentials/{name}", params(("name" = String, Path, example = "auth_google"), InWorkspace), responses((status = OK, body = ClientCredential)))]
async fn show(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
    Query(place): Query<InWorkspace>,
) -> Result<Json<ClientCredential>> {
    let client = credentials::in_effect(&state.config(), &name, place.workspace.as_deref())?;
    Ok(Json(credentials::view(&client)))
}

/// Save or change a workspace's client for a provider
#[utoipa::path(method(put, post, patch), path = "/credentials/{name}", params(("name" = String, Path, example = "auth_google"), InWorkspace), request_body = ClientCredentialInput, responses((status = OK, body = ClientCredential)))]
async fn save(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
    Query(place): Query<InWorkspace>,
    Body(input): Body<ClientCredentialInput>,
) -> Result<Json<ClientCredential>> {
    let mut draft = state.edit().await;
    let input = ClientCredentialInput { workspace: input.workspace.or(place.workspace), ..input };
    let client = credentials::save(&mut draft, &name, input)?;
    draft.commit().await?;
    Ok(Json(credentials::view(&client)))
}

/// Forget a workspace's own client for a provider
#[utoipa::path(delete, path = "/credentials/{name}", params(("name" = String, Path, example = "auth_google"), InWorkspace), responses((status = NO_CONTENT)))]
async fn remove(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
    Query(place): Query<InWorkspace>,
) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    credentials::remove(&mut draft, &name, place.workspace.as_deref())?;
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
