//! Serves the built UI. It holds no data, so it needs no token.

use std::borrow::Cow;
use std::env;

use axum::response::{IntoResponse, Response};
use http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use http::{StatusCode, Uri};

static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/ui_files.rs"));

const INDEX: &str = "index.html";
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const NOT_BUILT: &str =
    "This copy of Holdgate was built without its UI. Install Node and npm, then build it again.";

pub async fn serve(uri: Uri) -> Response {
    let name = uri.path().strip_prefix("/ui/").filter(|name| !name.is_empty()).unwrap_or(INDEX);
    let Some(content) = read(name).await else {
        return (StatusCode::NOT_FOUND, if name == INDEX { NOT_BUILT } else { "There is no such file." })
            .into_response();
    };
    // Vite puts a hash of the content in the name of each asset.
    let caching = if name.starts_with("assets/") { "max-age=31536000, immutable" } else { "no-cache" };
    let headers = [
        (CONTENT_TYPE, media_type(name)),
        (CACHE_CONTROL, caching),
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "no-referrer"),
    ];
    (headers, content).into_response()
}

async fn read(name: &str) -> Option<Cow<'static, [u8]>> {
    let Some(folder) = option_env!("HOLDGATE_UI_FOLDER") else {
        return FILES.iter().find(|(file, _)| *file == name).map(|(_, content)| Cow::Borrowed(*content));
    };
    let is_plain = |part: &str| !part.is_empty() && !part.starts_with('.') && !part.contains(['\\', ':']);
    name.split('/').all(is_plain).then_some(())?;
    tokio::fs::read(format!("{folder}/{name}")).await.ok().map(Cow::Owned)
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    }
}
