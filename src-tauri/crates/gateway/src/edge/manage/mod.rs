//! What makes a change to the configuration valid, and what follows from it.
//!
//! Each function edits a [`crate::state::config::Draft`], which its caller commits. After an error the draft is dropped.

pub mod agents;
pub mod connections;
pub mod credentials;
mod fields;
mod input;
pub mod keys;
pub mod providers;
mod secrets;
pub mod servers;
pub mod services;
pub mod settings;
mod target;
pub mod workspaces;

pub use input::{read_fields, wrong_field};
pub use servers::{add_server, draft_server};
