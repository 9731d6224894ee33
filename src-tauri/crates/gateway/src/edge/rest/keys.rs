use axum::Json;
use axum::extract::State;
use holdgate_api::{Id, Key, KeyInput, KeyList, UserList};
use http::StatusCode;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body, Path};
use crate::edge::manage::keys;
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list, create)).routes(routes!(remove)).routes(routes!(users))
}

/// List the client keys, without their tokens
#[utoipa::path(get, path = "/keys", responses((status = OK, body = KeyList)))]
async fn list(State(state): Part<GatewayState>, _: Admin) -> Json<KeyList> {
    let config = state.config();
    Json(KeyList { keys: config.keys.iter().filter_map(|key| keys::view(&config, key)).collect() })
}

/// Make a client key
///
/// Only this reply holds its token. A new agent, user or workspace is created with it.
#[utoipa::path(post, path = "/keys", request_body = KeyInput, responses((status = CREATED, body = Key)))]
async fn create(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(input): Body<KeyInput>,
) -> Result<(StatusCode, Json<Key>)> {
    let mut draft = state.edit().await;
    let key = keys::add(&mut draft, input)?;
    draft.commit().await?;
    Ok((StatusCode::CREATED, Json(key)))
}

/// Revoke a client key, and end what it has open
#[utoipa::path(delete, path = "/keys/{id}", params(("id" = i64, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(state): Part<GatewayState>, _: Admin, Path(id): Path<Id>) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    keys::remove(&mut draft, id)?;
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}

/// List the users
#[utoipa::path(get, path = "/users", responses((status = OK, body = UserList)))]
async fn users(State(state): Part<GatewayState>, _: Admin) -> Json<UserList> {
    Json(UserList { users: keys::users(&state.config()) })
}
