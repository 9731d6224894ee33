use std::net::SocketAddr;

use holdgate_api::Time;
use tokio_util::sync::CancellationToken;

/// This run of the gateway.
pub struct Instance {
    /// As in `gateway.json`.
    pub url: String,
    pub address: SocketAddr,
    pub started_at: Time,
    /// Cancelled when someone asks the gateway to stop.
    pub stop_requested: CancellationToken,
}

impl Instance {
    pub fn new(url: String, address: SocketAddr) -> Self {
        Self { url, address, started_at: Time::now(), stop_requested: CancellationToken::new() }
    }
}
