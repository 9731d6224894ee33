//! A small OAuth provider and an MCP server that needs it, on one loopback port, for trying Holdgate.
//!
//! It has no accounts and guards nothing of value: whoever opens the consent page may consent. Grants are
//! kept in memory, so a restart revokes them.

mod browser;
mod caller;
mod client;
mod grants;
mod provider;
#[cfg(test)]
mod tests;
mod tools;

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::time::Instant;
use tokio_util::sync::{CancellationToken, DropGuard};

pub use crate::browser::{ConsentError, consent};
pub use crate::caller::{CallError, DemoClient};
use crate::grants::Grants;

/// The running sample. Dropping it stops it.
pub struct Sample {
    shared: Arc<Shared>,
    port: u16,
    _stop: DropGuard,
}

struct Shared {
    issuer: String,
    /// The MCP endpoint, which is what tokens are issued for.
    resource: String,
    grants: Mutex<Grants>,
    consented_at: Mutex<Option<Instant>>,
    refreshes: AtomicUsize,
    runs: AtomicUsize,
}

impl Sample {
    /// Listens on 127.0.0.1. Port 0 takes any free one.
    pub async fn start(port: u16) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
        let address = listener.local_addr()?;
        let shared = Arc::new(Shared {
            issuer: format!("http://{address}"),
            resource: format!("http://{address}/mcp"),
            grants: Mutex::default(),
            consented_at: Mutex::default(),
            refreshes: AtomicUsize::new(0),
            runs: AtomicUsize::new(0),
        });
        let stop = CancellationToken::new();
        let routes = provider::routes(&shared).merge(tools::routes(&shared, stop.clone()));
        let listener = axum::serve::ListenerExt::tap_io(listener, |stream| drop(stream.set_nodelay(true)));
        let serving = axum::serve(listener, routes).with_graceful_shutdown(stop.clone().cancelled_owned());
        tokio::spawn(serving.into_future());
        Ok(Self { shared, port: address.port(), _stop: stop.drop_guard() })
    }

    /// The MCP endpoint.
    pub fn url(&self) -> &str {
        &self.shared.resource
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Refresh tokens stay good.
    pub fn expire_access_tokens(&self) {
        self.shared.grants.lock().expire_access_tokens();
    }

    /// Afterwards only a new consent gives access.
    pub fn revoke_grants(&self) {
        *self.shared.grants.lock() = Grants::default();
    }

    /// How many tool calls have run.
    pub fn runs(&self) -> usize {
        self.shared.runs.load(Ordering::SeqCst)
    }

    /// How many refresh tokens have been redeemed.
    pub fn refreshes(&self) -> usize {
        self.shared.refreshes.load(Ordering::SeqCst)
    }

    /// When "Allow" was last pressed.
    pub fn consented_at(&self) -> Option<Instant> {
        *self.shared.consented_at.lock()
    }
}
