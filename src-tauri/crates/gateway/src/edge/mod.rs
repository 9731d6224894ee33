//! Speaks HTTP: the guards, the MCP endpoints, the REST API and its views.

pub mod doctor;
pub mod endpoint;
mod extract;
pub mod guard;
pub mod http;
pub mod instance;
mod manage;
pub mod parts;
pub mod rest;
pub mod transfer;
mod ui_access;
pub mod views;
