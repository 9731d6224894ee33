//! What is stored or recorded.

pub mod config;
pub mod events;
pub mod history;
pub mod logs;
pub mod metrics;
pub mod store;
pub mod vault_choice;
