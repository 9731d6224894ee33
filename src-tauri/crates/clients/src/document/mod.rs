//! The one place where bytes become a tree: for files as people save them, and text as they paste it.

mod bytes;
mod decode;
pub(crate) mod fields;
mod format;
mod json;
mod node;
pub(crate) mod pasted;
#[cfg(test)]
mod tests;
mod text;
mod toml;
mod yaml;

pub(crate) use bytes::{read_file, read_limited};
pub use decode::decode_text;
pub(crate) use decode::{Saved, decode};
pub(crate) use format::Format;
pub(crate) use node::{Layout, Member, Node, Value, same_word};
pub(crate) use text::Document;
pub use text::decode_json;
