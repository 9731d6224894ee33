use axum::Json;
use axum::extract::State;
use holdgate_api::{Connection, ConnectionInput, ConnectionList, Id};
use http::StatusCode;
use serde::Deserialize;
use utoipa::IntoParams;

use super::table::{Routes, routes};
use super::workspaces::InWorkspace;
use crate::edge::extract::{Admin, Body, Path, Query};
use crate::edge::manage::{connections, servers};
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list, create)).routes(routes!(show, update, remove))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct OfServer {
    /// An id or a name.
    server: Option<String>,
}

/// List the connections, with their secrets masked
#[utoipa::path(get, path = "/connections", params(OfServer, InWorkspace), responses((status = OK, body = ConnectionList)))]
async fn list(
    State(state): Part<GatewayState>,
    _: Admin,
    Query(OfServer { server }): Query<OfServer>,
    Query(place): Query<InWorkspace>,
) -> Result<Json<ConnectionList>> {
    let config = state.config();
    let server = server.map(|server| servers::find(&config, &server)).transpose()?;
    let chosen = config.connections.iter().filter(|connection| {
        place.admits(&connection.workspace)
            && server.as_ref().is_none_or(|server| server.id == connection.server)
    });
    Ok(Json(ConnectionList { connections: chosen.map(|one| connections::view(&config, one)).collect() }))
}

/// Save a credential for a server
///
/// It replaces one for the same server and holder, and wakes the calls that wait for it.
#[utoipa::path(post, path = "/connections", request_body = ConnectionInput, responses((status = CREATED, body = Connection)))]
async fn create(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(input): Body<ConnectionInput>,
) -> Result<(StatusCode, Json<Connection>)> {
    let mut draft = state.edit().await;
    let connection = connections::add(&mut draft, input)?;
    let config = draft.commit().await?;
    Ok((StatusCode::CREATED, Json(connections::view(&config, &connection))))
}

/// Show a connection
#[utoipa::path(get, path = "/connections/{id}", params(("id" = i64, Path)), responses((status = OK, body = Connection)))]
async fn show(State(state): Part<GatewayState>, _: Admin, Path(id): Path<Id>) -> Result<Json<Connection>> {
    let config = state.config();
    connections::find(&config, id).map(|connection| Json(connections::view(&config, &connection)))
}

/// Change a connection, rotate its credential, or turn it off
#[utoipa::path(method(patch, put), path = "/connections/{id}", params(("id" = i64, Path)), request_body = ConnectionInput, responses((status = OK, body = Connection)))]
async fn update(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(id): Path<Id>,
    Body(input): Body<ConnectionInput>,
) -> Result<Json<Connection>> {
    let mut draft = state.edit().await;
    let old = connections::find(&draft, id)?;
    let connection = connections::update(&mut draft, &old, input).await?;
    let config = draft.commit().await?;
    Ok(Json(connections::view(&config, &connection)))
}

/// Remove a connection, with its secret
#[utoipa::path(delete, path = "/connections/{id}", params(("id" = i64, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(state): Part<GatewayState>, _: Admin, Path(id): Path<Id>) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    connections::find(&draft, id)?;
    draft.connections.remove(id);
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
