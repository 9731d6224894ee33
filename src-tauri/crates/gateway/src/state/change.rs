//! The one way in which a layer tells those above it.

use std::sync::{Arc, OnceLock};

use holdgate_api::Id;
use holdgate_mcp::{CopyKey, ListKind};
use holdgate_policy::{ConfigChange, Holder, ServerRecord};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

pub enum Change {
    Config(ConfigChange),
    /// An account has another grant, or none.
    Grant {
        account: Id,
        lapsed_while_idle: bool,
    },
    /// A server says that a list has changed. With no `kind`, it was out of reach and may have said so unheard.
    ListAnnounced {
        server: Id,
        holder: Holder,
        copy: CopyKey,
        kind: Option<ListKind>,
    },
    /// A list was fetched or approved. Unless it `differs`, only its server's announcement is to be passed on.
    List {
        server: Arc<ServerRecord>,
        holder: Holder,
        /// Set if it is one window's own.
        window: Option<u64>,
        kind: ListKind,
        differs: bool,
    },
    /// A sign-in has opened a port, which is to show the callback page until `closed`.
    RedirectPort {
        socket: TcpListener,
        closed: CancellationToken,
    },
}

type Follower = Box<dyn Fn(Change) + Send + Sync>;

#[derive(Clone, Default)]
pub struct Changes(Arc<OnceLock<Follower>>);

impl Changes {
    pub fn follow_with(&self, follower: impl Fn(Change) + Send + Sync + 'static) {
        self.0.get_or_init(|| Box::new(follower));
    }

    /// Returns once every layer has followed it, so hold no lock.
    pub fn send(&self, change: Change) {
        self.0.get().inspect(|follow| follow(change));
    }
}
