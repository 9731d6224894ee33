//! The configuration, as an immutable snapshot in memory.

mod change;
mod edits;
mod guarded;
mod records;
mod rows;
mod server;
mod snapshot;

pub use change::ConfigChange;
pub use guarded::{Guarded, Mask};
pub use records::*;
pub use rows::{Record, Rows};
pub use server::{ServerRecord, Target};
pub use snapshot::{Config, KnownAgent, host_outside_allowlist};
