//! `.mcpb` bundles: a zip with a manifest and a server.

mod archive;
mod download;
mod manifest;
#[cfg(test)]
mod tests;

pub use archive::{Bundle, remove_bundle};
pub(crate) use download::download;
