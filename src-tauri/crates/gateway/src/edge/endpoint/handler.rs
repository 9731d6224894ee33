//! What all requests of one owner share, at either endpoint.

use std::env;
use std::sync::Arc;

use holdgate_api::{Id, Secret};
use holdgate_mcp::downstream::Endpoint;
use holdgate_mcp::{
    Call, ClientProfile, Json, Object, Reply, RpcError, ServerProfile, TASKS_EXTENSION, TaskIds,
    UI_EXTENSION, code,
};
use holdgate_policy::{
    CallIntent, CallTarget, Caller, CallerWindow, Config, Identity, Refusal, ServerRecord,
};
use serde_json::json;

use super::shelf::Shelf;
use crate::calls::{Calls, Failure, Offer, fresh_offers};
use crate::links::lists::{self, Lists};
use crate::links::upstreams::{Upstreams, in_copy};
use crate::state::GatewayState;

pub struct Endpoints {
    pub(super) state: Arc<GatewayState>,
    pub(super) upstreams: Arc<Upstreams>,
    pub(super) lists: Arc<Lists>,
    pub(super) calls: Arc<Calls>,
    pub(super) task_ids: TaskIds,
    pub(super) long_results: Shelf,
    pub sessions: Endpoint<SessionOwner>,
}

impl Endpoints {
    pub fn new(
        state: &Arc<GatewayState>,
        upstreams: &Arc<Upstreams>,
        lists: &Arc<Lists>,
        calls: &Arc<Calls>,
        admin_token: &Secret,
    ) -> Arc<Self> {
        let sessions = Endpoint::new(upstreams.limit.clone());
        Arc::new(Self {
            state: state.clone(),
            upstreams: upstreams.clone(),
            lists: lists.clone(),
            calls: calls.clone(),
            task_ids: TaskIds::new(admin_token.expose().as_bytes()),
            long_results: Shelf::default(),
            sessions,
        })
    }
}

/// Whose a session is. Nobody else can use it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct SessionOwner {
    pub identity: Identity,
    /// Absent on the merged endpoint.
    pub server: Option<Id>,
}

/// What one owner's requests reach.
pub struct EndpointHandler {
    pub endpoints: Arc<Endpoints>,
    pub owner: SessionOwner,
    /// Set for one request, by [`Self::for_client`].
    pub window: Option<Arc<CallerWindow>>,
}

impl EndpointHandler {
    /// `server` is an id or a name.
    pub fn new(
        endpoints: &Arc<Endpoints>,
        identity: Identity,
        server: Option<&str>,
    ) -> Result<Arc<Self>, Refusal> {
        let find = |server| {
            let config = endpoints.state.config();
            identity.caller(&config).ok_or(Refusal::UnknownCaller)?.find_server(&config, server)
        };
        let server = server.map(find).transpose()?.map(|server| server.id);
        Ok(Arc::new(Self {
            endpoints: endpoints.clone(),
            owner: SessionOwner { identity, server },
            window: None,
        }))
    }

    pub fn for_client(&self, client: &ClientProfile) -> Self {
        let shows_views = client.has_extension(UI_EXTENSION);
        let window = client.window.as_ref().map(|it| {
            Arc::new(CallerWindow {
                id: it.id,
                places: client.can_name_places().then(|| it.places()),
                shows_views,
            })
        });
        Self { endpoints: self.endpoints.clone(), owner: self.owner.clone(), window }
    }

    pub fn is_for(&self, server: Id) -> bool {
        self.owner.server.is_none_or(|id| id == server)
    }

    pub fn task_owner(&self) -> String {
        self.owner.identity.task_owner(self.window.as_ref().map_or(0, |window| window.id))
    }

    pub fn config(&self) -> Arc<Config> {
        self.endpoints.state.config()
    }

    pub fn lists(&self) -> &Arc<Lists> {
        &self.endpoints.lists
    }

    pub fn caller(&self) -> Result<Caller, RpcError> {
        self.owner
            .identity
            .caller(&self.config())
            .map(|caller| caller.in_window(self.window.clone()))
            .ok_or_else(|| RpcError::new(code::REFUSED, "The key was revoked."))
    }

    /// The caller's offers at this endpoint, as current as a moment's wait can make them.
    pub async fn offers(&self, caller: &Caller, call: &Call) -> Vec<Offer> {
        let (lists, is_here) = (self.lists(), |server: &ServerRecord| self.is_for(server.id));
        let offers = fresh_offers(lists, caller, is_here).await;
        let reachable = offers.iter().filter(|offer| !offer.credential.is_missing(&offer.server));
        let slots = reachable.flat_map(|Offer { server, credential, .. }| {
            lists::refresh(lists, server, credential.holder(), &in_copy(call.clone(), caller, server))
        });
        lists::await_current(slots.collect()).await;
        let mut offers = Offer::all(lists, &self.config(), caller);
        offers.retain(|offer| is_here(&offer.server));
        offers
    }

    /// Updates stop when the server is taken from the caller. `relabel` gives the URI that the client knows.
    pub fn watching(
        &self,
        server: Id,
        call: Call,
        relabel: impl Fn(&str) -> String + Send + Sync + 'static,
    ) -> Call {
        let (state, identity, window) =
            (Arc::downgrade(&self.endpoints.state), self.owner.identity.clone(), self.window.clone());
        call.relabelled(move |uri| {
            let config = state.upgrade()?.config();
            identity
                .caller(&config)?
                .in_window(window.clone())
                .sees(config.servers.get(server)?)
                .then(|| relabel(uri))
        })
    }

    pub async fn forward(&self, server: Id, target: CallTarget, call: Call) -> Result<Reply, RpcError> {
        let method = call.method.clone();
        let call = self.endpoints.task_ids.track(call, server, || self.task_owner());
        let intent = CallIntent {
            identity: self.owner.identity.clone(),
            window: self.window.clone(),
            server,
            target,
            is_patient: false,
        };
        self.endpoints.calls.run(intent, call).await.or_else(|failure| failure.into_mcp(&method))
    }

    /// Answers a call that cannot be forwarded, and records it.
    pub fn refuse(&self, caller: &Caller, call: &Call, failure: Failure) -> Result<Reply, RpcError> {
        self.endpoints.calls.record_refusal(caller, call, &failure);
        failure.into_mcp(&call.method)
    }
}

/// All that Holdgate can carry, since a server that has it may be added at any time.
pub fn own_profile(instructions: Option<String>) -> ServerProfile {
    ServerProfile {
        info: json!({ "name": "holdgate", "title": "Holdgate", "version": env!("CARGO_PKG_VERSION") }),
        capabilities: json!({
            "tools": { "listChanged": true },
            "prompts": { "listChanged": true },
            "resources": { "listChanged": true, "subscribe": true },
            "completions": {},
            "logging": {},
            "tasks": { "list": {}, "cancel": {}, "requests": { "tools": { "call": {} } } },
            "extensions": { TASKS_EXTENSION: {}, UI_EXTENSION: {} },
        }),
        instructions,
    }
}

pub fn sign_in_definition(name: &str, server: &ServerRecord) -> Json {
    let description =
        format!("Signs in to '{}'. Its tools are listed once the person has signed in.", server.name);
    json!({ "name": name, "description": description, "inputSchema": { "type": "object", "properties": {} } })
        .into()
}

/// Each list is sent whole, so no cursor was ever given out.
pub fn refuse_cursor(call: &Call) -> Result<(), RpcError> {
    match call.params.text("cursor") {
        Some(cursor) if !cursor.is_empty() => {
            Err(RpcError::invalid_params("The cursor is not valid. List again without one."))
        }
        _ => Ok(()),
    }
}

pub fn name_in(params: &Object) -> Result<String, RpcError> {
    params.text("name").map(Into::into).ok_or_else(|| RpcError::invalid_params("The request has no name."))
}
