//! Who may call, and with whose credential.

mod agents;
mod connections;
mod credentials;
mod keys;
mod providers;
mod rules;
mod services;
mod sign_ins;
mod workspaces;

pub use agents::Agents;
pub use connections::Connections;
pub use credentials::Credentials;
pub use keys::Keys;
pub use providers::{Presets, Providers};
pub use services::Services;
pub use sign_ins::ConnectedServices;
pub use workspaces::{Users, Workspaces};
