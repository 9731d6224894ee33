//! The one HTTP client: proxies, trust store, and connections that outlast a change of network.

mod address;
mod backoff;
mod client;
mod compression;
mod explain;
mod http;
mod lanes;
mod moment;
mod proxy;
mod settings;
mod stream;
mod trust;

pub use address::{is_loopback, is_private_host, resolves_to_private};
pub use backoff::Backoff;
pub use client::{Purpose, USER_AGENT};
pub use compression::decompressed;
pub use explain::{Fault, RequestFailure, explain, without_secrets};
pub use moment::Moment;
pub use proxy::{Proxy, Route};
pub use settings::{NetError, NetSettings, Source};
pub use stream::{RawStream, StreamError};

pub use self::http::Http;
