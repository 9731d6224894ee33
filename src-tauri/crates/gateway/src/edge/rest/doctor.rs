use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{Diagnosis, Whose};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Admin, Path, Query};
use super::sign_in::server_and_caller;
use crate::Core;
use crate::caller::Caller;
use crate::edge::doctor;
use crate::error::Result;

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::new().routes(routes!(diagnose)).routes(routes!(diagnose_server))
}

/// Checks the credential store, the database, the port, the URL scheme, the proxy and the clock.
#[utoipa::path(get, path = "/doctor", tag = "system", responses((status = 200, body = Diagnosis)))]
async fn diagnose(State(core): State<Arc<Core>>, _: Admin) -> Json<Diagnosis> {
    Json(doctor::diagnose(&core).await)
}

/// The same checks, and then each step of reaching a server and signing in to it.
#[utoipa::path(get, path = "/servers/{server}/doctor", tag = "system", params(("server" = String, Path), Whose),
    responses((status = 200, body = Diagnosis)))]
async fn diagnose_server(
    State(core): State<Arc<Core>>,
    _: Admin,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<Diagnosis>> {
    let admin = Caller::admin(holdgate_api::DEFAULT_WORKSPACE, holdgate_api::DEFAULT_USER);
    let (server, caller) = server_and_caller(&core, &admin, &server, &whose)?;
    Ok(Json(doctor::diagnose_server(&core, &caller, server).await))
}
