//! The gateway: the one process that owns Holdgate's state. `docs/architecture.md` shows its layers.

mod calls;
mod edge;
mod error;
mod json;
mod layers;
mod lifecycle;
mod links;
mod options;
mod process;
mod refusals;
mod state;
mod vault;

pub use crate::edge::http::TlsFiles;
pub use crate::edge::rest::openapi_json;
pub use crate::edge::transfer::ServedFile;
pub use crate::lifecycle::{Gateway, StartError};
pub use crate::options::Options;
pub use crate::process::{BrowserError, open_browser};
pub use crate::state::logs::{init_logging, read_logs};
pub use crate::vault::open_vault;

/// The same cases on every run, so that a failure is never a matter of luck.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4653), failure_persistence: None, ..Config::default() }
}
