//! The way to one server, for one credential.
//!
//! An [`Upstream`] keeps slots, each with at most one live session. A session speaks one revision over
//! one transport, and `bridge` fits any client's call to it.

mod bridge;
mod clearance;
mod connect;
mod error;
mod exchange;
mod flights;
mod incoming;
mod list;
mod notice;
mod response;
mod roots;
mod server;
mod session;
mod slot;
mod subscriptions;
mod transport;
mod watch;

use std::{collections::HashMap, path::PathBuf, sync::Arc, time::Duration};

use http::HeaderMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use url::Url;

pub use error::Error;
pub use list::{Item, Listing};
pub use notice::Notice;
pub use subscriptions::Inheritance;
pub use transport::{Authorizer, terminal_variables};

use crate::{
    Call, ClientProfile, ListKind, MessageLimit, Method, Notification, Reply, Revision, ServerProfile,
    spawn_if_running,
};
use server::Server;
use session::Session;
use slot::Slot;

/// How many clients may each have a session of their own with one server.
const MAX_CLIENT_SLOTS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Transport {
    StreamableHttp,
    Sse,
    WebSocket,
    JsonPost,
    Stdio,
}

#[derive(Clone)]
pub enum Target {
    /// With no `transport`, it is detected.
    Remote {
        url: Url,
        transport: Option<Transport>,
        http: holdgate_net::Http,
    },
    Command(Command),
}

#[derive(Clone, Default)]
pub struct Command {
    pub program: String,
    pub args: Vec<String>,
    pub env: Vec<(String, String)>,
    pub cwd: Option<PathBuf>,
    /// Stop the process after this long without use.
    pub idle: Option<Duration>,
    /// The process serves one agent, so that agent's roots may become the server's.
    pub single_agent: bool,
}

#[derive(Clone)]
pub struct Options {
    /// The longest wait for an answer. Without it, a call waits for as long as its client does.
    pub timeout: Option<Duration>,
    pub limit: MessageLimit,
    pub on_notice: Arc<dyn Fn(Notice) + Send + Sync>,
}

impl Default for Options {
    fn default() -> Self {
        Self { timeout: None, limit: MessageLimit::default(), on_notice: Arc::new(drop) }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub profile: ServerProfile,
    pub transport: Transport,
    pub revision: Revision,
}

/// Connects at first use. Dropping the last clone closes it.
#[derive(Clone)]
pub struct Upstream(Arc<Slots>);

struct Slots {
    server: Arc<Server>,
    /// Declares every capability. It fetches the lists, and carries the calls where no others are kept.
    main: Arc<Slot>,
    /// Legacy sessions beside the main one, by the client that each declares itself to be.
    by_client: Mutex<HashMap<u64, Arc<Slot>>>,
}

impl Upstream {
    pub fn new(target: Target, options: Options) -> Self {
        Self::succeeding(target, options, Inheritance::default())
    }

    /// An upstream that subscribes again to what another's clients had subscribed to, once it is connected.
    pub fn succeeding(target: Target, options: Options, Inheritance(inherited): Inheritance) -> Self {
        let server = Arc::new(Server::new(target, options));
        let mut inherited = inherited.into_iter();
        let (everyone, subscriptions) =
            inherited.next().unwrap_or((ClientProfile::everyone(), Arc::default()));
        let main = Slot::new(server.clone(), everyone, true, subscriptions);
        let others = inherited.map(|(client, subscriptions)| {
            (client.id, Slot::new(server.clone(), client, false, subscriptions))
        });
        let by_client = Mutex::new(others.collect());
        Self(Arc::new(Slots { server, main, by_client }))
    }

    /// Has each HTTP request signed as it goes out, in place of the `Authorization` that its caller gave.
    #[must_use]
    pub fn authorized_by(self, authorizer: Arc<dyn Authorizer>) -> Self {
        let _ = self.0.server.authorizer.set(authorizer);
        self
    }

    pub fn inheritance(&self) -> Inheritance {
        let by_client = self.0.by_client.lock();
        let others = by_client.values().filter(|slot| !slot.subscriptions.is_empty());
        let slots = [&self.0.main].into_iter().chain(others);
        Inheritance(slots.map(|slot| (slot.client.clone(), slot.subscriptions.clone())).collect())
    }

    /// Dropping the future cancels the call at the server.
    pub async fn call(&self, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
        match self.call_once(call, headers).await {
            Err(Error::SessionLost) => Box::pin(self.call_once(call, headers)).await,
            outcome => outcome,
        }
    }

    /// Passes it on if the client's session is open. It starts nothing, and is lost if it cannot be sent.
    pub fn notify(&self, notification: &Notification) {
        let Slots { server, main, by_client } = &*self.0;
        let session = match server.spokesman_for(&notification.client) {
            Some(spokesman) => by_client.lock().get(&spokesman.id).and_then(|slot| slot.live()),
            None => main.live(),
        };
        session.inspect(|session| session.pass_on(notification));
    }

    pub async fn describe(&self, headers: &HeaderMap) -> Result<Description, Error> {
        let session = self.0.main.session(headers).await?;
        for slot in self.0.by_client.lock().values().filter(|slot| !slot.subscriptions.is_empty()) {
            slot.revive(headers);
        }
        Box::pin(session.describe(headers)).await
    }

    /// Every page of a list. It is empty if the server does not offer the kind.
    pub async fn list(&self, kind: ListKind, headers: &HeaderMap) -> Result<Listing, Error> {
        match Box::pin(self.list_once(kind, headers)).await {
            Err(Error::SessionLost) => Box::pin(self.list_once(kind, headers)).await,
            outcome => outcome,
        }
    }

    /// Ends the sessions, and waits until a command's processes are gone.
    pub async fn close(&self) {
        self.0.server.closed.cancel();
        let slots: Vec<_> = self.0.by_client.lock().drain().map(|(_, slot)| slot).collect();
        slots.iter().chain([&self.0.main]).for_each(|slot| slot.close());
        self.0.server.farewells.close();
        self.0.server.farewells.wait().await;
    }

    async fn call_once(&self, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
        let session = self.session_for(&call.client, headers).await?;
        match call.method {
            Method::Subscribe => Box::pin(subscriptions::subscribe(&session, call, headers)).await,
            _ => bridge::carry(&session, call, headers).await,
        }
    }

    async fn list_once(&self, kind: ListKind, headers: &HeaderMap) -> Result<Listing, Error> {
        let main = self.0.main.session(headers).await?;
        // A call can change a list for its own session alone.
        let slots: Vec<_> = self.0.by_client.lock().values().cloned().collect();
        let others = slots.iter().filter_map(|slot| slot.live());
        let changed_alone = others.filter(|other| other.changed_without(&main, kind));
        let session = changed_alone.max_by_key(|other| other.changed_at(kind)).unwrap_or(main);
        list::fetch(&session, kind, headers).await
    }

    async fn session_for(
        &self,
        client: &Arc<ClientProfile>,
        headers: &HeaderMap,
    ) -> Result<Arc<Session>, Error> {
        let Slots { server, main, .. } = &*self.0;
        if server.detected().is_none() {
            main.session(headers).await?;
        }
        if let Some(spokesman) = server.spokesman_for(client) {
            let slot = self.slot_for(spokesman);
            match slot.session(headers).await {
                Err(error) if server.refuses_more_sessions(&error) => {}
                outcome => return outcome,
            }
        }
        main.session(headers).await
    }

    fn slot_for(&self, client: Arc<ClientProfile>) -> Arc<Slot> {
        let key = client.id;
        let mut slots = self.0.by_client.lock();
        if let Some(slot) = slots.get(&key) {
            return slot.clone();
        }
        if slots.len() >= MAX_CLIENT_SLOTS {
            let unused = slots.iter().filter(|(_, slot)| Arc::strong_count(slot) == 1 && slot.is_unused());
            if let Some((&oldest, _)) =
                unused.min_by_key(|(_, slot)| slot.live().map(|session| session.flights.last_used()))
            {
                slots.remove(&oldest);
            }
        }

        slots.entry(key).or_insert(Slot::new(self.0.server.clone(), client, false, Arc::default())).clone()
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        self.server.closed.cancel();
        self.by_client.get_mut().values().chain([&self.main]).for_each(|slot| slot.close());
    }
}
