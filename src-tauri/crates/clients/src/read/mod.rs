//! From a document to the servers that it describes.

mod bridge;
mod config_file;
mod draft;
mod entry;
pub(crate) mod exported;
mod found;
mod naming;
mod reader;
#[cfg(test)]
mod tests;
mod variables;

pub use config_file::{ConfigServer, config_servers};
pub(crate) use draft::{Draft, program_name};
pub(crate) use found::{Found, keep_first_of_each};
pub(crate) use reader::{contents, own_entry};
pub(crate) use variables::Values;
