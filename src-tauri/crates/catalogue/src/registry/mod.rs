//! The official MCP registry, or another with its API.

mod client;
mod row;

pub(crate) use client::Registry;
