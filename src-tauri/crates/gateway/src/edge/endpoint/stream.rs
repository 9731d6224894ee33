//! `/mcp/stream`: MCP as lines on an upgraded connection, so that `holdgate stdio` has only bytes to copy.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE};
use holdgate_policy::{Identity, KnownAgent};
use http::header::{CONNECTION, UPGRADE};
use http::{Request, StatusCode};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use serde::Deserialize;

use super::handler::{EndpointHandler, Endpoints};
use crate::error::{ApiError, Result, shell_word};
use crate::state::GatewayState;
use crate::state::config::check_name;

const PROTOCOL: &str = "holdgate-mcp";
const DEFAULT_AGENT: &str = "default";

#[derive(Deserialize)]
struct Query {
    agent: Option<String>,
    user: Option<String>,
    workspace: Option<String>,
    server: Option<String>,
}

pub async fn upgrade(
    endpoints: &Arc<Endpoints>,
    identity: Identity,
    request: Request<Incoming>,
) -> Result<Response> {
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
    let identity = agent_identity(&endpoints.state, &query).await?;
    let handler = EndpointHandler::new(endpoints, identity, query.server.as_deref())?;
    tokio::spawn(async move {
        if let Ok(connection) = hyper::upgrade::on(request).await {
            handler
                .endpoints
                .sessions
                .serve_lines(&handler.owner, handler.clone(), TokioIo::new(connection))
                .await;
        }
    });
    Ok((StatusCode::SWITCHING_PROTOCOLS, [(CONNECTION, "upgrade"), (UPGRADE, PROTOCOL)]).into_response())
}

/// An agent that is new is made, as it is for a new key.
async fn agent_identity(state: &GatewayState, query: &Query) -> Result<Identity> {
    let name = |field, given: &Option<String>, default| {
        check_name(field, given.as_deref().filter(|name| !name.is_empty()).unwrap_or(default))
    };
    let (agent, user) =
        (name("agent", &query.agent, DEFAULT_AGENT)?, name("user", &query.user, DEFAULT_USER)?);
    let workspace = name("workspace", &query.workspace, DEFAULT_WORKSPACE)?;
    if let Some(known) = state.config().agent_known_as(&workspace, &agent).found() {
        return Ok(Identity::Agent { agent: known.id, user });
    }
    let mut draft = state.edit().await;
    let agent = match draft.agent_known_as(&workspace, &agent) {
        KnownAgent::Found(known) => known.id,
        KnownAgent::New => draft.ensure_agent(&workspace, &agent).id,
        KnownAgent::Removed => {
            let message =
                format!("The agent '{agent}' was removed, and would come back without its restrictions.");
            return Err(ApiError::forbidden(
                message,
                format!("To let it in again: holdgate agents add {}", shell_word(&agent)),
            ));
        }
    };
    draft.commit().await.map(|_| Identity::Agent { agent, user })
}
