//! What a handler takes from a request. Each refusal is an [`ApiError`] that names the field at fault.

use std::convert::Infallible;

use axum::body::HttpBody;
use axum::extract::{FromRequest, FromRequestParts, Request};
use bytes::Bytes;
use futures_util::StreamExt;
use holdgate_policy::Caller;
use http::StatusCode;
use http::request::Parts;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::manage::{read_fields, wrong_field};
use super::parts::EdgeParts;
use crate::error::{ApiError, Result};

/// What replies have and inputs do not. A record that is sent back whole may still hold these.
const READ_ONLY: &[&str] = &[
    "id",
    "created_at",
    "updated_at",
    "synced_at",
    "prefix",
    "status",
    "problem",
    "warnings",
    "oauth_authenticated",
    "tool_count",
    "changed_tools",
    "has_image",
    "open_copies",
    "refused_hosts",
    "protocol_version",
    "server_name",
    "connected_service_summary",
    "unmatched_rules",
    "token_estimate",
    "tool_limit",
    "suggest_search",
    "client",
    "last_call_at",
];

/// The request has the admin's rights.
pub struct Admin;

/// The admin, or the holder of a client key.
pub struct Who(pub Caller);

/// A JSON object, whatever the content type says. No body at all counts as `{}`.
pub struct Body<T>(pub T);

pub struct Query<T>(pub T);

pub struct Path<T>(pub T);

#[derive(Clone, Default)]
pub struct RequestId(pub String);

impl FromRequestParts<EdgeParts> for Who {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, edge: &EdgeParts) -> Result<Self> {
        let identity = edge.authenticator.identify(&parts.headers)?;
        identity.caller(&edge.state.config()).map(Self).ok_or_else(ApiError::unauthorized)
    }
}

impl FromRequestParts<EdgeParts> for Admin {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, edge: &EdgeParts) -> Result<Self> {
        let Who(caller) = Who::from_request_parts(parts, edge).await?;
        caller.is_admin().then_some(Self).ok_or_else(|| {
            ApiError::forbidden(
                "A client key cannot do this.",
                "Use the admin token, which is in gateway.json.",
            )
        })
    }
}

impl<T: DeserializeOwned> FromRequest<EdgeParts> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, edge: &EdgeParts) -> Result<Self> {
        let limit = edge.state.config().settings().max_body_bytes as usize;
        Self::read(request, limit, "max_body_bytes").await
    }
}

impl<T: DeserializeOwned> Body<T> {
    /// For a route with a limit of its own, which `setting` names.
    pub async fn read(request: Request, limit: usize, setting: &str) -> Result<Self> {
        let mut fields = json_object(&collect(request, limit, setting).await?)?;
        if fields.contains_key("id") {
            fields.retain(|name, _| !READ_ONLY.contains(&name.as_str()));
        }
        read_fields(fields).map(Self)
    }
}

async fn collect(request: Request, limit: usize, setting: &str) -> Result<Bytes> {
    let announced = usize::try_from(request.body().size_hint().lower()).unwrap_or(usize::MAX);
    let mut chunks = request.into_body().into_data_stream();
    let mut bytes = Vec::new();
    while announced.max(bytes.len()) <= limit
        && let Some(chunk) = chunks.next().await
    {
        bytes.extend_from_slice(&chunk.map_err(|_| bad_body("The request's body was cut off.".to_owned()))?);
    }
    if announced.max(bytes.len()) > limit {
        let message = format!("The request's body is larger than {limit} bytes.");
        let suggestion = format!("Send less, or raise the setting {setting}.");
        return Err(ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message, suggestion));
    }
    Ok(bytes.into())
}

fn json_object(bytes: &[u8]) -> Result<Map<String, Value>> {
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    if bytes.trim_ascii().is_empty() {
        return Ok(Map::new());
    }
    match serde_json::from_slice(bytes) {
        Ok(Value::Object(fields)) => Ok(fields),
        Ok(_) => Err(bad_body("The request's body is not a JSON object.".to_owned())),
        Err(error) if error.to_string().starts_with("recursion limit") => {
            Err(bad_body("The request's body is nested more than 128 levels deep.".to_owned()))
        }
        Err(error) => Err(bad_body(format!("The request's body is not JSON: {error}."))),
    }
}

fn bad_body(message: String) -> ApiError {
    ApiError::new(StatusCode::BAD_REQUEST, "validation_error", message, "Send one JSON object, in UTF-8.")
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let pairs = url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        let read = serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs));
        read.map(Self).map_err(|error| wrong_field(&error.path().to_string(), &error.inner().to_string()))
    }
}

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let read = axum::extract::Path::from_request_parts(parts, state).await;
        read.map(|axum::extract::Path(value)| Self(value)).map_err(|_| {
            ApiError::not_found("Nothing has the id or name in this path.", "Take the id from the list.")
        })
    }
}

impl<S: Sync> FromRequestParts<S> for RequestId {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> std::result::Result<Self, Infallible> {
        Ok(parts.extensions.get().cloned().unwrap_or_default())
    }
}
