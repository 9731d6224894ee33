//! The configuration files of MCP clients: reading their servers, and connecting them to Holdgate.
//!
//! `document` turns bytes into one tree for JSON, TOML and YAML. `read` finds the servers in that tree,
//! `import` compares them with those that Holdgate has, and `connect` changes a file through `edit`.
//! Nothing here talks to the gateway, and all of it blocks.

mod client;
mod connect;
mod document;
mod edit;
mod error;
pub mod export;
mod import;
mod install_link;
mod lists;
mod machine;
mod preview;
mod read;
mod source;
#[cfg(test)]
mod testing;
mod tool_limits;
mod typed;

pub use client::{Client, ListHabit, hold_seconds_for, list_habit_of};
pub use connect::{RAISED_HOLD_SECONDS, connect, disconnect, list, snippet};
pub use document::fields::parse_env_file;
pub use document::{decode_json, decode_text};
pub use error::{Error, Fault};
pub use import::{Choices, Import, Plan};
pub use install_link::is_install_link;
pub use machine::Machine;
pub use preview::without_nulls;
pub use read::{ConfigServer, config_servers};
pub use source::{Reading, Source};
pub use typed::drafts;
