//! The MCP endpoints: `/mcp` for all of an agent's servers, `/mcp/s/{server}` for one, and `/mcp/stream`.

mod merged;
mod resources;
mod route;
mod search_mode;
mod single;
mod stream;

use std::sync::Arc;

use axum::response::Response;
use futures_util::future::BoxFuture;
use holdgate_api::{Id, ToolMode};
use holdgate_mcp::downstream::{Backend, Endpoint};
use holdgate_mcp::{Call, Json, ListKind, Notification, Reply, RpcError, ServerProfile, code};
use http::Request;
use hyper::body::Incoming;
use serde_json::json;

pub use search_mode::search_mode_bytes;

use crate::Core;
use crate::caller::{Caller, Identity};
use crate::calls::{self, CallTarget};
use crate::credential::{Credential, Holder};
use crate::error::{ApiError, Result};
use crate::links::lists;
use crate::state::config::{Config, ServerRecord};
use crate::tools::{Offer, fresh_offers};

pub type Endpoints = Endpoint<SessionOwner>;

/// Whose a session is. Nobody else can use it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct SessionOwner {
    identity: Identity,
    /// Absent on the merged endpoint.
    server: Option<Id>,
}

/// What one owner's requests reach.
struct EndpointHandler {
    core: Arc<Core>,
    owner: SessionOwner,
}

pub async fn handle(core: &Arc<Core>, request: Request<Incoming>) -> Result<Response> {
    let identity = crate::edge::http::identify_mcp_client(core, request.headers())?;
    let server = match request.uri().path().trim_end_matches('/') {
        "/mcp" => None,
        "/mcp/stream" => return Box::pin(stream::upgrade(core, identity, request)).await,
        path => {
            let name = path.strip_prefix("/mcp/s/").ok_or_else(crate::edge::http::no_such_path)?;
            Some(find_server(
                core,
                &identity,
                &percent_encoding::percent_decode_str(name).decode_utf8_lossy(),
            )?)
        }
    };
    let handler = Arc::new(EndpointHandler { core: core.clone(), owner: SessionOwner { identity, server } });
    let response = core.endpoints.handle(&handler.owner, handler.clone(), request).await;
    Ok(response.map(axum::body::Body::new))
}

fn find_server(core: &Core, identity: &Identity, id_or_name: &str) -> Result<Id> {
    let config = core.config();
    Ok(identity.caller(&config).ok_or_else(ApiError::unauthorized)?.find_server(&config, id_or_name)?.id)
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
        for Offer { server, credential, .. } in Offer::all(&self.core, &self.core.config(), &caller) {
            if self.owner.server.map_or(notification.is_for_every_server(), |id| id == server.id) {
                self.core.upstreams.notify(&server, credential.holder(), agent, notification);
            }
        }
    }
}

impl EndpointHandler {
    fn caller(&self) -> std::result::Result<Caller, RpcError> {
        self.owner
            .identity
            .caller(&self.core.config())
            .ok_or_else(|| RpcError::new(code::REFUSED, "The key was revoked."))
    }

    /// The caller's offers at this endpoint, as current as a moment's wait can make them.
    async fn offers(&self, caller: &Caller, kind: ListKind) -> Vec<Offer> {
        let core = &self.core;
        let is_here = |server: &ServerRecord| self.owner.server.is_none_or(|id| id == server.id);
        let offers = fresh_offers(core, caller, is_here).await;
        let slots = offers.iter().filter_map(|Offer { server, credential, .. }| {
            Some((&**server, core.lists.find(server.id, credential.holder())?))
        });
        if lists::await_current(core, kind, slots.collect()).await {
            return fresh_offers(core, caller, is_here).await;
        }
        offers
    }

    /// Updates stop when the server is taken from the caller. `prefix` is put before their URIs.
    fn watching(&self, server: Id, call: Call, prefix: String) -> Call {
        let (core, identity) = (Arc::downgrade(&self.core), self.owner.identity.clone());
        call.relabelled(move |uri| {
            let config = core.upgrade()?.config();
            identity.caller(&config)?.sees(config.servers.get(server)?).then(|| format!("{prefix}{uri}"))
        })
    }

    async fn forward(
        &self,
        server: Id,
        subject: CallTarget,
        call: Call,
    ) -> std::result::Result<Reply, RpcError> {
        let method = call.method.clone();
        let request = calls::Request {
            identity: self.owner.identity.clone(),
            server,
            subject,
            call,
            is_patient: false,
        };
        calls::run(&self.core, request).await.or_else(|failure| failure.into_mcp(&method))
    }
}

/// All that Holdgate can carry, since a server that has it may be added at any time.
fn own_profile(instructions: Option<String>) -> ServerProfile {
    ServerProfile {
        info: json!({ "name": "holdgate", "title": "Holdgate", "version": env!("CARGO_PKG_VERSION") }),
        capabilities: json!({
            "tools": { "listChanged": true },
            "prompts": { "listChanged": true },
            "resources": { "listChanged": true, "subscribe": true },
            "completions": {},
            "logging": {},
        }),
        instructions,
    }
}

fn sign_in_definition(name: &str, server: &ServerRecord) -> Json {
    let description =
        format!("Signs in to '{}'. Its tools are listed once the person has signed in.", server.name);
    json!({ "name": name, "description": description, "inputSchema": { "type": "object", "properties": {} } })
        .into()
}

/// Each list is sent whole, so no cursor was ever given out.
fn refuse_cursor(call: &Call) -> std::result::Result<(), RpcError> {
    match call.params.text("cursor") {
        Some(cursor) if !cursor.is_empty() => {
            Err(RpcError::invalid_params("The cursor is not valid. List again without one."))
        }
        _ => Ok(()),
    }
}

/// Tells the clients that are offered this server under this credential.
pub fn list_changed(core: &Core, kind: ListKind, server: &ServerRecord, holder: Holder) {
    tell(core, kind, server, holder, |endpoint| endpoint.is_none_or(|id| id == server.id));
}

/// As [`list_changed`], for a change that left the list as it was: only at the server's own endpoint.
pub fn list_announced(core: &Core, kind: ListKind, server: &ServerRecord, holder: Holder) {
    tell(core, kind, server, holder, |endpoint| endpoint == Some(server.id));
}

fn tell(
    core: &Core,
    kind: ListKind,
    server: &ServerRecord,
    holder: Holder,
    is_told_at: impl Fn(Option<Id>) -> bool,
) {
    let config = core.config();
    core.endpoints.list_changed(kind, |owner| {
        let is_affected = |caller: Caller| {
            let own = Credential::resolve(core, &config, server, &caller).holder();
            let listed = core.lists.listing(server.id, own).map(|listing| listing.saved.holder);
            caller.has(server) && listed == Some(holder)
        };
        is_told_at(owner.server) && owner.identity.caller(&config).is_some_and(is_affected)
    });
}

/// Closes the sessions that are no longer allowed, and tells the others if their lists have changed.
pub fn reconcile(core: &Core, old: &Config, new: &Config) {
    core.endpoints.close(|owner| owner.identity.caller(new).is_none());
    let verdicts = parking_lot::Mutex::new(std::collections::HashMap::new());
    for kind in [ListKind::Tools, ListKind::Prompts, ListKind::Resources] {
        core.endpoints.list_changed(kind, |owner| {
            let compare = || [old, new].map(|config| Shape::of(core, config, owner));
            let mut verdicts = verdicts.lock();
            let [before, after] = verdicts.entry(owner.clone()).or_insert_with(compare);
            if kind == ListKind::Tools { before != after } else { before.listings != after.listings }
        });
    }
}

/// All that an owner's lists depend on.
#[derive(Default, PartialEq)]
struct Shape {
    listings: Vec<(u32, u64, String)>,
    per_server: Vec<(Option<String>, Vec<String>)>,
    agent: Option<(Vec<holdgate_api::ToolRule>, ToolMode)>,
    on_tool_change: holdgate_api::OnToolChange,
}

impl Shape {
    fn of(core: &Core, config: &Config, owner: &SessionOwner) -> Self {
        let Some(caller) = owner.identity.caller(config) else { return Self::default() };
        let mut offers = Offer::all(core, config, &caller);
        offers.retain(|offer| owner.server.is_none_or(|id| id == offer.server.id));
        let listing = |Offer { server, listing, .. }: &Offer| {
            Some((server.generation, listing.as_ref()?.serial, server.prefix.full.clone()))
        };
        let extras = offers
            .iter()
            .map(|offer| (offer.sign_in_tool(config, &caller), offer.server.disabled_tools.clone()));
        Self {
            listings: offers.iter().filter_map(listing).collect(),
            per_server: extras
                .filter(|(sign_in, disabled)| sign_in.is_some() || !disabled.is_empty())
                .collect(),
            agent: caller.agent.as_ref().map(|agent| (agent.tool_rules.clone(), agent.tool_mode)),
            on_tool_change: config.settings().on_tool_change,
        }
    }
}
