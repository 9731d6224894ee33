//! `/mcp/stream`: MCP as lines on an upgraded connection, so that `holdgate stdio` has only bytes to copy.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE};
use http::header::{CONNECTION, UPGRADE};
use http::{Request, StatusCode};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use serde::Deserialize;

use super::{EndpointHandler, SessionOwner, find_server};
use crate::Core;
use crate::caller::Identity;
use crate::edge::manage::check_name;
use crate::error::{ApiError, Result};

const PROTOCOL: &str = "holdgate-mcp";
const DEFAULT_AGENT: &str = "default";

#[derive(Deserialize)]
struct Query {
    agent: Option<String>,
    user: Option<String>,
    workspace: Option<String>,
    server: Option<String>,
}

pub async fn upgrade(core: &Arc<Core>, identity: Identity, request: Request<Incoming>) -> Result<Response> {
    if identity != Identity::admin() {
        return Err(ApiError::forbidden("This path is for 'holdgate stdio'.", "Use /mcp with a client key."));
    }
    let query = serde_urlencoded::from_str::<Query>(request.uri().query().unwrap_or_default()).ok();
    let Some(query) = query.filter(|_| request.headers().get(UPGRADE).is_some_and(|name| name == PROTOCOL))
    else {
        let message = format!("This path takes only an upgrade to {PROTOCOL}.");
        return Err(ApiError::new(
            StatusCode::BAD_REQUEST,
            "validation_error",
            message,
            "Run 'holdgate stdio'.",
        ));
    };
    let identity = agent_identity(core, &query).await?;
    let server = query.server.map(|server| find_server(core, &identity, &server)).transpose()?;
    let handler = Arc::new(EndpointHandler { core: core.clone(), owner: SessionOwner { identity, server } });
    tokio::spawn(async move {
        if let Ok(connection) = hyper::upgrade::on(request).await {
            handler
                .core
                .endpoints
                .serve_lines(&handler.owner, handler.clone(), TokioIo::new(connection))
                .await;
        }
    });
    Ok((StatusCode::SWITCHING_PROTOCOLS, [(CONNECTION, "upgrade"), (UPGRADE, PROTOCOL)]).into_response())
}

/// An agent that is new is made, as it is for a new key.
async fn agent_identity(core: &Arc<Core>, query: &Query) -> Result<Identity> {
    let name = |field, given: &Option<String>, default| {
        check_name(field, given.as_deref().filter(|name| !name.is_empty()).unwrap_or(default))
    };
    let (agent, user) =
        (name("agent", &query.agent, DEFAULT_AGENT)?, name("user", &query.user, DEFAULT_USER)?);
    let workspace = name("workspace", &query.workspace, DEFAULT_WORKSPACE)?;
    if let Some(known) = core.config().agent(&workspace, &agent) {
        return Ok(Identity::Agent { agent: known.id, user });
    }
    let mut draft = core.edit().await;
    let agent = draft.ensure_agent(&workspace, &agent).id;
    draft.commit().await.map(|_| Identity::Agent { agent, user })
}
