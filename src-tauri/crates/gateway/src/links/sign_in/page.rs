//! The page that the browser ends on.

use std::sync::Arc;

use axum::response::{Html, IntoResponse, Response};
use futures_util::future::BoxFuture;
use http::{StatusCode, Uri, header};

use super::answer;
use crate::Core;
use crate::error::ApiError;

const PAGE: &str = include_str!("page.html");

/// The address holds a code, so it is kept from caches and from other sites.
const HEADERS: [(header::HeaderName, &str); 3] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    ),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

/// Boxed, since an answer can lead to a new link, whose listener serves this page again.
pub fn callback_page(core: Arc<Core>, uri: Uri) -> BoxFuture<'static, Response> {
    Box::pin(answer_page(core, uri))
}

async fn answer_page(core: Arc<Core>, uri: Uri) -> Response {
    let (status, content) = match answer::receive(
        &core,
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
