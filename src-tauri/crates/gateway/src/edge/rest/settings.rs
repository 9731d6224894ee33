use axum::Json;
use axum::extract::State;
use holdgate_api::Settings;
use serde_json::{Map, Value};

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body};
use crate::edge::manage::settings;
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(show, update))
}

/// Show the settings
#[utoipa::path(get, path = "/settings", responses((status = OK, body = Settings)))]
async fn show(State(state): Part<GatewayState>, _: Admin) -> Json<Settings> {
    Json(state.config().settings().clone())
}

/// Change the settings that are named
#[utoipa::path(method(patch, put), path = "/settings", request_body = Settings, responses((status = OK, body = Settings)))]
async fn update(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(changes): Body<Map<String, Value>>,
) -> Result<Json<Settings>> {
    let mut draft = state.edit().await;
    settings::update(&mut draft, changes)?;
    Ok(Json(draft.commit().await?.settings().clone()))
}
