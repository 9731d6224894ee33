//! Every decision of the gateway: who is asking, which server and credential, which rule, which pin.
//!
//! These are plain functions of a [`Config`] and a [`Caller`]. Nothing here waits, stores or sends.

mod caller;
mod config;
mod copies;
mod credential;
mod gate;
mod listed;
mod names;
mod patterns;
mod pins;
mod plan;
mod refusal;
mod renaming;
mod route;
mod rules;
#[cfg(test)]
mod tests;
mod views;

pub use caller::{Caller, Identity, digest};
pub use config::*;
pub use copies::{CallerWindow, CopyChoice};
pub use credential::{Credential, Knowledge, Remedy};
pub use gate::{Gate, SIGN_IN_TOOL};
pub use listed::{Hints, Listed, ListedNames, Name, NameKind, NameTable};
pub use names::{Prefix, SEPARATOR, closest};
pub use pins::{Defined, Pins};
pub use plan::{CallIntent, CallProgress, CallTarget, Plan, Step};
pub use refusal::{Access, Closure, Refusal};
pub use route::route;
pub use views::route_from_view;
