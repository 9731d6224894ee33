//! The configuration files of MCP clients: reading their servers, and connecting them to Holdgate.
//!
//! `document` turns bytes into one tree for JSON, TOML and YAML. `read` finds the servers in that tree,
//! `import` compares them with those that Holdgate has, and `connect` changes a file through `edit`.
//! Nothing here talks to the gateway, and all of it blocks.

mod catalog;
mod connect;
mod document;
mod edit;
mod error;
pub mod export;
mod import;
mod machine;
mod naming;
mod read;
mod source;
#[cfg(test)]
mod testing;
mod typed;

pub use catalog::{Client, hold_seconds_for, tool_limit_for};
pub use connect::{RAISED_HOLD_SECONDS, connect, disconnect, list, snippet};
pub use document::decode_text;
pub use error::{Error, Fault};
pub use import::{Choices, Import, Plan, without_nulls};
pub use machine::Machine;
pub use read::{ConfigServer, config_servers, parse_env_file};
pub use source::{Reading, Source};
pub use typed::drafts;

/// The name of Holdgate's entry in a client's file.
const ENTRY_NAME: &str = "holdgate";
