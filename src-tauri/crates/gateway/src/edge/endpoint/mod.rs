//! The MCP endpoints: `/mcp` for all of an agent's servers, `/mcp/s/{server}` for one, and `/mcp/stream`.

mod announcing;
mod handler;
mod merged;
mod resources;
mod search_mode;
mod single;
mod stream;

use std::sync::Arc;

use axum::response::Response;
use futures_util::future::BoxFuture;
use holdgate_mcp::downstream::Backend;
use holdgate_mcp::{Call, Notification, Reply, RpcError, ServerProfile};
use holdgate_policy::Identity;
use http::Request;
use hyper::body::Incoming;

use self::handler::{EndpointHandler, own_profile};
use crate::calls::Offer;
use crate::error::{ApiError, Result};
use crate::links::upstreams::SessionKey;
pub use handler::Endpoints;
pub use search_mode::search_mode_bytes;

pub async fn handle(
    endpoints: &Arc<Endpoints>,
    identity: Identity,
    request: Request<Incoming>,
) -> Result<Response> {
    let server = match request.uri().path().trim_end_matches('/') {
        "/mcp" => None,
        "/mcp/stream" => return Box::pin(stream::upgrade(endpoints, identity, request)).await,
        path => {
            let name = path.strip_prefix("/mcp/s/").ok_or_else(ApiError::no_such_path)?;
            Some(percent_encoding::percent_decode_str(name).decode_utf8_lossy())
        }
    };
    let handler = EndpointHandler::new(endpoints, identity, server.as_deref())?;
    let response = endpoints.sessions.handle(&handler.owner, handler.clone(), request).await;
    Ok(response.map(axum::body::Body::new))
}

impl Backend for EndpointHandler {
    fn describe(&self) -> BoxFuture<'_, ServerProfile> {
        Box::pin(async move {
            let Ok(caller) = self.caller() else { return own_profile(None) };
            match self.owner.server {
                Some(server) => single::describe(self, &caller, server).await,
                None => merged::describe(self, &caller),
            }
        })
    }

    fn call(self: Arc<Self>, call: Call) -> BoxFuture<'static, std::result::Result<Reply, RpcError>> {
        match self.owner.server {
            Some(server) => Box::pin(async move { single::answer(&self, server, call).await }),
            None => Box::pin(async move { merged::answer(&self, call).await }),
        }
    }

    fn notify(&self, notification: &Notification) {
        let Ok(caller) = self.caller() else { return };
        let agent = caller.agent.as_ref().map(|agent| agent.id);
        for Offer { server, credential, .. } in Offer::all(self.lists(), &self.config(), &caller) {
            if self.owner.server.map_or(notification.is_for_every_server(), |id| id == server.id) {
                self.endpoints
                    .upstreams
                    .notify(SessionKey::new(&server, credential.holder(), agent), notification);
            }
        }
    }
}
