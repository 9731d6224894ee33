use axum::Json;
use axum::extract::State;
use holdgate_api::{Provider, ProviderInput, ProviderList};
use http::StatusCode;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body, Path};
use crate::edge::manage::{providers, services};
use crate::edge::parts::Part;
use crate::error::Result;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default().routes(routes!(list, create)).routes(routes!(show, update, remove))
}

/// List the OAuth providers
#[utoipa::path(get, path = "/providers", responses((status = OK, body = ProviderList)))]
async fn list(State(state): Part<GatewayState>, _: Admin) -> Json<ProviderList> {
    Json(ProviderList {
        providers: state.config().providers.iter().map(|one| providers::view(one)).collect(),
    })
}

/// Add a provider
#[utoipa::path(post, path = "/providers", request_body = ProviderInput, responses((status = CREATED, body = Provider)))]
async fn create(
    State(state): Part<GatewayState>,
    _: Admin,
    Body(input): Body<ProviderInput>,
) -> Result<(StatusCode, Json<Provider>)> {
    let mut draft = state.edit().await;
    let provider = providers::add(&mut draft, input)?;
    draft.commit().await?;
    Ok((StatusCode::CREATED, Json(providers::view(&provider))))
}

/// Show a provider
#[utoipa::path(get, path = "/providers/{provider}", params(("provider" = String, Path)), responses((status = OK, body = Provider)))]
async fn show(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
) -> Result<Json<Provider>> {
    providers::find(&state.config(), &name).map(|provider| Json(providers::view(&provider)))
}

/// Change a provider
///
/// A new `token_url` drops the sign-ins to its services.
#[utoipa::path(method(patch, put), path = "/providers/{provider}", params(("provider" = String, Path)), request_body = ProviderInput, responses((status = OK, body = Provider)))]
async fn update(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(name): Path<String>,
    Body(input): Body<ProviderInput>,
) -> Result<Json<Provider>> {
    let mut draft = state.edit().await;
    let old = providers::find(&draft, &name)?;
    let provider = providers::update(&mut draft, &old, input)?;
    draft.commit().await?;
    Ok(Json(providers::view(&provider)))
}

/// Remove a provider, with its services and client credentials
#[utoipa::path(delete, path = "/providers/{provider}", params(("provider" = String, Path)), responses((status = NO_CONTENT)))]
async fn remove(State(state): Part<GatewayState>, _: Admin, Path(name): Path<String>) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    let provider = providers::find(&draft, &name)?;
    services::remove_provider(&mut draft, &provider);
    draft.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
