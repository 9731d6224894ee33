//! The gateway: the one process that owns Holdgate's state. `docs/architecture.md` shows how its parts fit.

mod caller;
mod calls;
mod core;
mod credential;
mod edge;
mod error;
mod lifecycle;
mod links;
mod names;
mod options;
mod process;
mod reconcile;
mod state;
mod tools;

pub(crate) use crate::core::Core;
pub use crate::edge::http::TlsFiles;
pub use crate::edge::rest::openapi_json;
pub use crate::edge::transfer::{ServedFile, open_vault};
pub use crate::lifecycle::{Gateway, StartError};
pub use crate::options::Options;
pub use crate::process::{BrowserError, open_browser};
pub use crate::state::logs::{init_logging, read_logs};

/// The same cases on every run, so that a failure is never a matter of luck.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4653), failure_persistence: None, ..Config::default() }
}
