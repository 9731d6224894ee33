//! The page that the browser ends on.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::{Html, IntoResponse, Response};
use http::{StatusCode, Uri, header};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::edge::parts::Part;
use crate::error::ApiError;
use crate::links::sign_in::{self, SignIns};

const PAGE: &str = include_str!("callback_page.html");

/// The address holds a code, so it is kept from caches and from other sites.
const HEADERS: [(header::HeaderName, &str); 3] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    ),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

/// For a redirect URI with a port of its own.
pub async fn serve_redirect_port(sign_ins: Arc<SignIns>, socket: TcpListener, closed: CancellationToken) {
    let pages = Router::new().fallback(axum::routing::get(answer)).with_state(sign_ins);
    let _ = axum::serve(socket, pages).with_graceful_shutdown(closed.cancelled_owned()).await;
}

pub async fn answer(State(sign_ins): Part<SignIns>, uri: Uri) -> Response {
    let (status, content) = match sign_in::receive(
        &sign_ins,
        None,
        &format!("?{}", uri.query().unwrap_or_default()),
    )
    .await
    {
        Ok(round) => {
            let name = escape(&round.flow.name);
            (
                StatusCode::OK,
                format!(
                    "<h1>Signed in to {name}</h1><p>You can close this tab. Any call that was waiting runs now.</p>"
                ),
            )
        }
        Err(error) => (error.status, failure(&error)),
    };
    (status, HEADERS, Html(PAGE.replace("<!-- content -->", &content))).into_response()
}

fn failure(error: &ApiError) -> String {
    let body = &error.body;
    let (message, suggestion) = (escape(body.message.trim_end_matches('.')), escape(&body.suggestion));
    let link = body.auth_url.as_ref().map(|url| format!("<p><a href=\"{}\">Try again</a></p>", escape(url)));
    format!(
        "<h1>The sign-in did not finish</h1><p>{message}.</p><p>{suggestion}</p>{}",
        link.unwrap_or_default()
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
