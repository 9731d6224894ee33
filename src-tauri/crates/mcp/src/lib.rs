//! MCP framing, transports and revisions, on both sides of the gateway.
//!
//! [`downstream`] turns what any client sends into a [`Call`], and [`upstream`] carries a call to any
//! server. Only the envelope is parsed, so fields that this crate has never heard of arrive unchanged.

mod apps;
mod call;
mod client;
pub mod downstream;
mod redact;
pub mod relay;
mod revision;
mod tasks;
pub mod upstream;
pub mod wire;

pub use apps::{AppTraits, with_view};
pub use call::{Call, CopyKey, ListKind, Method, Notification, Reply, ServerProfile};
pub use client::{ClientProfile, Deadline, Peer, Progress, UI_EXTENSION, UrlOffer, Window};
pub use redact::Sensitive;
pub use revision::Revision;
pub use tasks::{TASKS_EXTENSION, TaskIds};
pub use wire::{Json, MessageLimit, Object, RpcError, code};

/// For work that a destructor starts. While the process exits there may be no runtime left to do it.
fn spawn_if_running(work: impl Future<Output = ()> + Send + 'static) {
    if let Ok(runtime) = tokio::runtime::Handle::try_current() {
        runtime.spawn(work);
    }
}
