//! The MCP endpoints: `/mcp` for all of an agent's servers, `/mcp/s/{server}` for one, and `/mcp/stream`.

mod announcing;
mod handler;
mod long_results;
mod merged;
mod resources;
mod search_mode;
mod shelf;
mod single;
mod stream;
mod tasks;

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
use crate::links::upstreams::{SessionKey, copy_key};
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
    fn describe<'a>(&'a self, call: &'a Call) -> BoxFuture<'a, ServerProfile> {
        Box::pin(async move {
            let handler = self.for_client(&call.client);
            let Ok(caller) = handler.caller() else { return own_profile(None) };
            match self.owner.server {
                Some(server) => single::describe(&handler, &caller, server).await,
                None => merged::describe(&handler, &caller).await,
            }
        })
    }

    fn call(self: Arc<Self>, call: Call) -> BoxFuture<'static, std::result::Result<Reply, RpcError>> {
        Box::pin(async move {
            if call.client.declares("roots")
                && self.config().servers.iter().any(|server| server.project.is_some())
            {
                Box::pin(call.learn_roots()).await;
            }
            let handler = &self.for_client(&call.client);
            match self.owner.server {
                _ if call.method.is_about_task() => Box::pin(tasks::answer(handler, call)).await,
                _ if call.method.as_str() == "tasks/list" => Box::pin(tasks::list(handler, call)).await,
                Some(server) => single::answer(handler, server, call).await,
                None => merged::answer(handler, call).await,
            }
        })
    }

    fn notify(&self, notification: &Notification) {
        let Ok(caller) = self.for_client(&notification.client).caller() else { return };
        for Offer { server, credential, .. } in Offer::all(self.lists(), &self.config(), &caller) {
            if self.owner.server.map_or(notification.is_for_every_server(), |id| id == server.id) {
                let (key, copy) = (
                    SessionKey { server: server.id, holder: credential.holder() },
                    copy_key(&caller, &server),
                );
                self.endpoints
                    .upstreams
                    .each(|open| *open == key, |upstream| upstream.notify(copy, notification));
            }
        }
    }
}
