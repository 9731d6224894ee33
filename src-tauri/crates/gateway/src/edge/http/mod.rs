//! The one port: MCP, the REST API, events, metrics, the OAuth callback and the UI.

mod callback_page;
mod event_stream;
mod linger;
mod listener;
mod ui_files;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use http::Request;
use http::header::CONTENT_TYPE;
use hyper::body::Incoming;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use super::extract::Admin;
use super::parts::{EdgeParts, Part};
use super::{endpoint, guard, rest};
use crate::calls::Calls;
use crate::error::ApiError;
use crate::state::GatewayState;
pub use callback_page::serve_redirect_port;
pub use listener::{ListenError, Listener, TlsFiles};

pub async fn serve(parts: EdgeParts, listener: Listener, stop: CancellationToken) {
    let shared = Arc::new((router().with_state(parts.clone()), parts));
    let handler = move |request| {
        let shared = shared.clone();
        async move { handle(&shared.1, &shared.0, request).await }
    };
    listener.serve(handler, stop).await;
}

async fn handle(
    EdgeParts { authenticator, endpoints, .. }: &EdgeParts,
    router: &Router,
    request: Request<Incoming>,
) -> Response {
    // Not the query, which may hold a code.
    tracing::trace!("{} {}", request.method(), request.uri().path());
    if let Err(refusal) = guard::check_origin(request.headers(), authenticator.is_local_only) {
        return refusal.into_response();
    }
    // MCP goes round the router, whose layers would be paid for on every call.
    if request.uri().path().strip_prefix("/mcp").is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    {
        return match authenticator.identify_mcp_client(request.headers()) {
            Ok(identity) => endpoint::handle(endpoints, identity, request).await.into_response(),
            Err(refusal) => refusal.into_response(),
        };
    }
    router.clone().oneshot(request).await.into_response()
}

fn router() -> Router<EdgeParts> {
    Router::new()
        .route("/events", get(event_stream::sse))
        .route("/events/ws", get(event_stream::websocket))
        .route("/metrics", get(metrics))
        .route("/oauth/callback", get(callback_page::answer))
        .route("/", get(Redirect::temporary("/ui/")))
        .route("/ui", get(Redirect::temporary("/ui/")))
        .route("/ui/", get(ui_files::serve))
        .route("/ui/{*file}", get(ui_files::serve))
        .merge(rest::router())
        .fallback(async || ApiError::no_such_path())
}

async fn metrics(State(state): Part<GatewayState>, State(calls): Part<Calls>, _: Admin) -> Response {
    let text = state.metrics.render(&state.config(), calls.activity.in_flight(), calls.holds.count());
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response()
}
