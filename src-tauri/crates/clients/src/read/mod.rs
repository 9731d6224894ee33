//! From a document to the servers that it describes.

mod bridge;
mod config_file;
mod draft;
mod entry;
pub(crate) mod exported;
#[cfg(test)]
mod field_tests;
mod found;
mod left_out;
mod limits;
mod naming;
mod reader;
mod sandbox;
mod settings;
mod sign_in;
mod switches;
#[cfg(test)]
mod tests;
mod tool_rules;
mod variables;

pub use config_file::{ConfigServer, config_servers};
pub(crate) use draft::{COMES_IN_OFF, Draft, program_name};
pub(crate) use found::{Contents, Found, keep_first_of_each};
pub(crate) use reader::{contents, own_entry, shut_out_by};
pub(crate) use variables::{Filled, Values};
