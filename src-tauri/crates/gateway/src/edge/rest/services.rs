use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use http::StatusCode;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Admin, Body, Path, Who};
use crate::Core;
use crate::caller::Caller;
use crate::edge::manage::services;
use crate::error::Result;
use crate::state::config::{Config, ServiceRecord};
use holdgate_api::{ScopeList, Service, ServiceInput, ServiceList};

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::default()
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
async fn list(State(core): State<Arc<Core>>, Who(caller): Who) -> Json<ServiceList> {
    let config = core.config();
    let seen = config.services.iter().filter(|service| is_seen(&config, &caller, service));
    Json(ServiceList { services: seen.map(|service| services::view(&config, service)).collect() })
}

/// Add a service
#[utoipa::path(post, path = "/services", request_body = ServiceInput, responses((status = CREATED, body = Service)))]
async fn create(
    State(core): State<Arc<Core>>,
    _: Admin,
    Body(input): Body<ServiceInput>,
) -> Result<(StatusCode, Json<Service>)> {
    let mut draft = core.edit().await;
    let service = services::add(&mut draft, input)?;
    let config = draft.commit().await?;
    Ok((StatusCode::CREATED, Json(services::view(&config, &service))))
}

/// Show a service
#[utoipa::path(get, path = "/services/{service}", params(("service" = String, Path)), responses((status = OK, body = Service)))]
async fn show(
    State(core): State<Arc<Core>>,
    Who(caller): Who,
    Path(name): Path<String>,
) -> Result<Json<Service>> {
    let config = core.config();
    let service = services::find(&config, &name, |service| is_seen(&config, &caller, service))?;
    Ok(Json(services::view(&config, &service)))
}

/// List a service's scopes
#[utoipa::path(get, path = "/services/{service}/scopes", params(("service" = String, Path)), responses((status = OK, body = ScopeList)))]
async fn scopes(
    State(core): State<Arc<Core>>,
    Who(caller): Who,
    Path(name): Path<String>,
) -> Result<Json<ScopeList>> {
    let config = core.config();
    let service = services::find(&config, &name, |service| is_seen(&config, &caller, service))?;
    Ok(Json(ScopeList { scopes: service.scopes.clone() }))
}

/// Change a service
#[utoipa::path(method(patch, put), path = "/services/{service}", params(("service" = String, Path)), request_body = ServiceInput, responses((status = OK, body = Service)))]
async fn update(
    State(core): State<Arc<Core>>,
    _: Admin,
    Path(name): Path<String>,
    Body(input): Body<ServiceInput>,
) -> Result<Json<Service>> {
    let mut draft = core.edit().await;
    let old = services::find(&draft, &name, |_| true)?;
    let service = services::update(&mut draft, &old, input)?;
    let config = draft.commit().await?;
    Ok(Json(services::view(&config, &service)))
}

/// Remove a service, with its sign-ins
#[utoipa::path(delete, path = "/services/{service}", params(("service" = String, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(core): State<Arc<Core>>, _: Admin, Path(name): Path<String>) -> Result<StatusCode> {
    let mut draft = core.edit().await;
    let id = services::find(&draft, &name, |_| true)?.id;
    services::remove(&mut draft, id);
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
