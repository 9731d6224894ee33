use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use http::StatusCode;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Admin, Body, Path, Query};
use super::workspaces::InWorkspace;
use crate::Core;
use crate::edge::manage::{connections, servers};
use crate::error::Result;
use holdgate_api::{Connection, ConnectionInput, ConnectionList, Id};
use serde::Deserialize;
use utoipa::IntoParams;

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::default().routes(routes!(list, create)).routes(routes!(show, update, remove))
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
    State(core): State<Arc<Core>>,
    _: Admin,
    Query(OfServer { server }): Query<OfServer>,
    Query(place): Query<InWorkspace>,
) -> Result<Json<ConnectionList>> {
    let config = core.config();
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
    State(core): State<Arc<Core>>,
    _: Admin,
    Body(input): Body<ConnectionInput>,
) -> Result<(StatusCode, Json<Connection>)> {
    let mut draft = core.edit().await;
    let connection = connections::add(&mut draft, input)?;
    let config = draft.commit().await?;
    Ok((StatusCode::CREATED, Json(connections::view(&config, &connection))))
}

/// Show a connection
#[utoipa::path(get, path = "/connections/{id}", params(("id" = i64, Path)), responses((status = OK, body = Connection)))]
async fn show(State(core): State<Arc<Core>>, _: Admin, Path(id): Path<Id>) -> Result<Json<Connection>> {
    let config = core.config();
    connections::find(&config, id).map(|connection| Json(connections::view(&config, &connection)))
}

/// Change a connection, rotate its credential, or turn it off
#[utoipa::path(method(patch, put), path = "/connections/{id}", params(("id" = i64, Path)), request_body = ConnectionInput, responses((status = OK, body = Connection)))]
async fn update(
    State(core): State<Arc<Core>>,
    _: Admin,
    Path(id): Path<Id>,
    Body(input): Body<ConnectionInput>,
) -> Result<Json<Connection>> {
    let mut draft = core.edit().await;
    let old = connections::find(&draft, id)?;
    let connection = connections::update(&mut draft, &core.vault, &old, input).await?;
    let config = draft.commit().await?;
    Ok(Json(connections::view(&config, &connection)))
}

/// Remove a connection, with its secret
#[utoipa::path(delete, path = "/connections/{id}", params(("id" = i64, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(core): State<Arc<Core>>, _: Admin, Path(id): Path<Id>) -> Result<StatusCode> {
    let mut draft = core.edit().await;
    connections::find(&draft, id)?;
    draft.connections.remove(id);
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
