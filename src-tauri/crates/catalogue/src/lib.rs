//! Servers that a person can add without typing their address.
//!
//! The built-in list, a registry's rows and a bundle's manifest each become a `Recipe`, which the person's inputs
//! turn into a server. Nothing is kept in memory between two requests, and no registry is asked unbidden.

mod built_in;
mod bundle;
mod catalogue;
mod error;
mod fetch;
mod icon;
mod recipe;
mod registry;

pub use bundle::{Bundle, remove_bundle};
pub use catalogue::{Catalogue, is_registry_name};
pub use error::Error;
pub use icon::{fetch_icon, own_icon};
