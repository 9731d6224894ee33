//! The one port: MCP, the REST API, events, metrics, the OAuth callback and the UI.

mod event_stream;
mod guard;
mod linger;
mod listener;
mod ui_access;
mod ui_files;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use http::header::CONTENT_TYPE;
use http::{Request, Uri};
use hyper::body::Incoming;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

pub use guard::{identify, identify_mcp_client};
pub use listener::{ListenError, Listener, TlsFiles};
pub use ui_access::UiAccess;

use crate::Core;
use crate::edge::endpoint;
use crate::edge::rest;
use crate::edge::rest::extract::Admin;
use crate::error::ApiError;
use crate::links::sign_in;

pub async fn serve(core: Arc<Core>, listener: Listener, stop: CancellationToken) {
    let shared = Arc::new((router().with_state(core.clone()), core));
    let handler = move |request| {
        let shared = shared.clone();
        async move { handle(&shared.1, &shared.0, request).await }
    };
    listener.serve(handler, stop).await;
}

async fn handle(core: &Arc<Core>, router: &Router, request: Request<Incoming>) -> Response {
    // Not the query, which may hold a code.
    tracing::trace!("{} {}", request.method(), request.uri().path());
    if let Err(refusal) = guard::check_origin(request.headers(), core.address.ip().is_loopback()) {
        return refusal.into_response();
    }
    // MCP goes round the router, whose layers would be paid for on every call.
    if request.uri().path().strip_prefix("/mcp").is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    {
        return endpoint::handle(core, request).await.into_response();
    }
    router.clone().oneshot(request).await.into_response()
}

fn router() -> Router<Arc<Core>> {
    let callback = |State(core), uri: Uri| sign_in::callback_page(core, uri);
    Router::new()
        .route("/events", get(event_stream::sse))
        .route("/events/ws", get(event_stream::websocket))
        .route("/metrics", get(metrics))
        .route("/oauth/callback", get(callback))
        .route("/", get(Redirect::temporary("/ui/")))
        .route("/ui", get(Redirect::temporary("/ui/")))
        .route("/ui/", get(ui_files::serve))
        .route("/ui/{*file}", get(ui_files::serve))
        .merge(rest::router())
        .fallback(async || no_such_path())
}

pub fn no_such_path() -> ApiError {
    let suggestion = "MCP is at /mcp and /mcp/s/{server}. The REST API is described at /api/v1/openapi.json.";
    ApiError::not_found("There is nothing at this path.", suggestion)
}

async fn metrics(State(core): State<Arc<Core>>, _: Admin) -> Response {
    let text = core.activity.metrics.render(&core.config(), core.activity.in_flight(), core.holds.count());
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response()
}
