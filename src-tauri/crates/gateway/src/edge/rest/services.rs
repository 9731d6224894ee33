use axum::Json;
use axum::extract::State;
use holdgate_api::{ScopeList, Service, ServiceInput, ServiceList};
use holdgate_policy::{Caller, Config, ServiceRecord};
use http::StatusCode;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body, Path, Who};
use crate::edge::manage::services;
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(list, create))
        .routes(routes!(show, update, remove))
        .routes(routes!(scopes))
}

/// A client key sees the services that are turned on and that one of its servers uses.
fn is_seen(config: &Config, caller: &Caller, service: &ServiceRecord) -> bool {
    let is_on = service.is_enabled
        && config.providers.get(service.provider).is_some_and(|provider| provider.is_enabled);
    let is_used =
        || config.servers.iter().any(|server| server.oauth_service == Some(service.id) && caller.has(server));
    caller.is_admin() || (is_on && is_used())
}

/// List the services
#[utoipa::path(get, path = "/services", responses((status = OK, body = ServiceList)))]
async fn list(State(state): Part<GatewayState>, Who(caller): Who) -> Json<ServiceList> {
    let config = state.config();
    let seen = config.services.iter().filter(|service| is_seen(&config, &caller, service));
    Json(ServiceList { services: seen.map(|service| services::view(&config, service)).collect() })
}

/// Add a service
#[utoipa::path(post, path = "/services", request_body = ServiceInput, responses((status = CREATED, body = Service)))]
async fn create(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(input): Body<ServiceInput>,
) -> Result<(StatusCode, Json<Service>)> {
    let mut draft = state.edit().await;
    let service = services::add(&mut draft, input)?;
    let config = draft.commit().await?;
    Ok((StatusCode::CREATED, Json(services::view(&config, &service))))
}

/// Show a service
#[utoipa::path(get, path = "/services/{service}", params(("service" = String, Path)), responses((status = OK, body = Service)))]
async fn show(
    State(state): Part<GatewayState>,
    Who(caller): Who,
    Path(name): Path<String>,
) -> Result<Json<Service>> {
    let config = state.config();
    let service = services::find(&config, &name, |service| is_seen(&config, &caller, service))?;
    Ok(Json(services::view(&config, &service)))
}

/// List a service's scopes
#[utoipa::path(get, path = "/services/{service}/scopes", params(("service" = String, Path)), responses((status = OK, body = ScopeList)))]
async fn scopes(
    State(state): Part<GatewayState>,
    Who(caller): Who,
    Path(name): Path<String>,
) -> Result<Json<ScopeList>> {
    let config = state.config();
    let service = services::find(&config, &name, |service| is_seen(&config, &caller, service))?;
    Ok(Json(ScopeList { scopes: service.scopes.clone() }))
}

/// Change a service
#[utoipa::path(method(patch, put), path = "/services/{service}", params(("service" = String, Path)), request_body = ServiceInput, responses((status = OK, body = Service)))]
async fn update(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
    Body(input): Body<ServiceInput>,
) -> Result<Json<Service>> {
    let mut draft = state.edit().await;
    let old = services::find(&draft, &name, |_| true)?;
    let service = services::update(&mut draft, &old, input)?;
    let config = draft.commit().await?;
    Ok(Json(services::view(&config, &service)))
}

/// Remove a service, with its sign-ins
#[utoipa::path(delete, path = "/services/{service}", params(("service" = String, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(state): Part<GatewayState>, _: Admin, Path(name): Path<String>) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    let id = services::find(&draft, &name, |_| true)?.id;
    services::remove(&mut draft, id);
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
