//! JSON-RPC as bytes: raw values, envelopes, and the framing of lines and event streams.

mod error;
mod json;
mod limit;
mod lines;
mod message;
pub(crate) mod mirror;
mod sse;
#[cfg(test)]
mod tests;

pub use error::{RpcError, code};
pub use json::{Json, Object};
pub use limit::{MessageLimit, TooLarge};
pub(crate) use limit::{Unread, read_body};
pub use lines::LineDecoder;
pub(crate) use lines::Lines;
pub use message::{Invalid, Message, Packet, Request};
pub(crate) use message::{notification, request, response};
pub use sse::{Event, EventDecoder};
