use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Admin, Body};
use crate::Core;
use crate::edge::manage::settings;
use crate::error::Result;
use holdgate_api::Settings;
use serde_json::{Map, Value};

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::default().routes(routes!(show, update))
}

/// Show the settings
#[utoipa::path(get, path = "/settings", responses((status = OK, body = Settings)))]
async fn show(State(core): State<Arc<Core>>, _: Admin) -> Json<Settings> {
    Json(core.config().settings().clone())
}

/// Change the settings that are named
#[utoipa::path(method(patch, put), path = "/settings", request_body = Settings, responses((status = OK, body = Settings)))]
async fn update(
    State(core): State<Arc<Core>>,
    _: Admin,
    Body(changes): Body<Map<String, Value>>,
) -> Result<Json<Settings>> {
    let mut draft = core.edit().await;
    settings::update(&mut draft, changes)?;
    Ok(Json(draft.commit().await?.settings().clone()))
}
