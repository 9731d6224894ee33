//! Types of Holdgate's REST API and events, and a client for them.
//!
//! One `…Input` type serves both creating and changing a thing. A field that is absent or `null`
//! keeps its value; an empty text, list or map, or a zero, clears it.

mod accounts;
mod agents;
mod catalogue;
#[cfg(feature = "client")]
pub mod client;
mod clients;
mod copies;
mod doctor;
mod error;
mod events;
mod history;
mod home;
pub mod mask;
mod sandbox;
mod scalars;
mod servers;
mod settings;
mod sign_in;
pub mod text;
mod tools;
mod waiting;

pub use accounts::*;
pub use agents::*;
pub use catalogue::*;
pub use clients::*;
pub use copies::*;
pub use doctor::*;
pub use error::*;
pub use events::*;
pub use history::*;
pub use home::*;
pub use sandbox::*;
pub use scalars::*;
pub use servers::*;
pub use settings::*;
pub use sign_in::*;
pub use tools::*;
pub use waiting::*;

pub const DEFAULT_WORKSPACE: &str = "main";
pub const DEFAULT_USER: &str = "me";
pub const DEFAULT_LISTEN: &str = "127.0.0.1:4653";
pub const DEEP_LINK_REDIRECT: &str = "holdgate://oauth/callback";

/// Declares the `{"<plural>": [...]}` wrapper in which a list is sent.
macro_rules! list {
    ($name:ident { $field:ident: $item:ty }) => {
        #[derive(Debug, Clone, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        pub struct $name {
            pub $field: Vec<$item>,
        }
    };
}
pub(crate) use list;
