use axum::Json;
use axum::extract::State;
use holdgate_api::{Diagnosis, Whose};
use holdgate_policy::Caller;

use super::sign_in::server_and_caller;
use super::table::{Routes, routes};
use crate::edge::doctor::Doctor;
use crate::edge::extract::{Admin, Path, Query};
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(diagnose)).routes(routes!(diagnose_server))
}

/// Checks the credential store, the database, the port, the URL scheme, the proxy and the clock.
#[utoipa::path(get, path = "/doctor", tag = "system", responses((status = 200, body = Diagnosis)))]
async fn diagnose(State(doctor): Part<Doctor>, _: Admin) -> Json<Diagnosis> {
    Json(doctor.diagnose().await)
}

/// The same checks, and then each step of reaching a server and signing in to it.
#[utoipa::path(get, path = "/servers/{server}/doctor", tag = "system", params(("server" = String, Path), Whose),
    responses((status = 200, body = Diagnosis)))]
async fn diagnose_server(
    State(state): Part<GatewayState>,
    State(doctor): Part<Doctor>,
    _: Admin,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<Diagnosis>> {
    let admin = Caller::admin(holdgate_api::DEFAULT_WORKSPACE, holdgate_api::DEFAULT_USER);
    let (server, caller) = server_and_caller(&state, &admin, &server, &whose)?;
    Ok(Json(doctor.diagnose_server(&caller, server).await))
}
