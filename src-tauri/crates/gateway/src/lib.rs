//! The gateway: the one process that owns Holdgate's state. `docs/architecture.md` shows how its parts fit.

mod caller;
mod calls;
mod catalogue;
mod config;
mod core;
mod credential;
mod doctor;
mod endpoint;
mod error;
mod events;
mod history;
mod http;
mod lifecycle;
mod logs;
mod manage;
mod metrics;
mod names;
mod network;
mod options;
mod process;
mod reconcile;
mod rest;
mod sign_in;
mod store;
mod tools;
mod transfer;
mod upstreams;
mod vault_choice;

pub(crate) use crate::core::Core;
pub use crate::http::TlsFiles;
pub use crate::lifecycle::{Gateway, StartError};
pub use crate::logs::{init_logging, read_logs};
pub use crate::options::Options;
pub use crate::process::{BrowserError, open_browser};
pub use crate::rest::openapi_json;
pub use crate::transfer::{ServedFile, open_vault};

/// The same cases on every run, so that a failure is never a matter of luck.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4653), failure_persistence: None, ..Config::default() }
}
