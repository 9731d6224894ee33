//! Speaks HTTP: the guards, the MCP endpoints, the REST API and its views.

pub mod doctor;
pub mod endpoint;
pub mod http;
pub mod manage;
pub mod rest;
pub mod transfer;
