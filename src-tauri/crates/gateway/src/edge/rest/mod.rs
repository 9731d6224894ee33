//! The REST API. Handlers read the request and shape the reply; the rules are in the layers below.

mod agents;
mod catalogue;
mod clients;
mod connected_services;
mod connections;
mod credentials;
mod doctor;
mod history;
mod keys;
mod openapi;
mod providers;
pub mod sample;
mod servers;
mod services;
mod settings;
mod sign_in;
mod sync;
mod system;
mod table;
mod tools;
mod waiting;
mod workspaces;

use axum::Router;
use axum::extract::Request;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use http::{HeaderValue, Method, StatusCode, header};
use tracing::Instrument;

use self::openapi::BASE;
use self::table::{Routes, routes};
use super::extract::{RequestId, Who};
use super::parts::EdgeParts;
use crate::error::ApiError;

const SEE_ROUTES: &str = "GET /api/v1/openapi.json lists the routes.";

fn routes() -> Routes {
    let parts = [
        servers::routes(),
        sync::routes(),
        tools::routes(),
        sign_in::routes(),
        connected_services::routes(),
        waiting::routes(),
        keys::routes(),
        agents::routes(),
        workspaces::routes(),
        connections::routes(),
        providers::routes(),
        services::routes(),
        credentials::routes(),
        clients::routes(),
        catalogue::routes(),
        settings::routes(),
        history::routes(),
        system::routes(),
        doctor::routes(),
        sample::routes(),
        routes!(describe),
    ];
    parts.into_iter().fold(Routes::default(), Routes::routes)
}

pub fn router() -> Router<EdgeParts> {
    let api = routes()
        .router
        .fallback(|_: Who| async { ApiError::not_found("There is no such route.", SEE_ROUTES) })
        .method_not_allowed_fallback(|method: Method| async move {
            let message = format!("This route does not take {method}.");
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", message, SEE_ROUTES)
        })
        .layer(middleware::from_fn(label));
    Router::new().nest(BASE, api)
}

/// This description
#[utoipa::path(get, path = "/openapi.json", responses((status = OK, body = Object)))]
async fn describe(_: Who) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], openapi_json())
}

pub fn openapi_json() -> String {
    openapi::document(routes().describe())
}

/// Gives the request an id, which its reply and its log lines carry.
async fn label(mut request: Request, next: Next) -> Response {
    let id = uuid::Uuid::new_v4().to_string();
    request.extensions_mut().insert(RequestId(id.clone()));
    let span = tracing::error_span!("request", request_id = %id);
    let mut response = next.run(request).instrument(span).await;
    let headers = response.headers_mut();
    headers.extend(HeaderValue::try_from(id).map(|id| (header::HeaderName::from_static("x-request-id"), id)));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}
