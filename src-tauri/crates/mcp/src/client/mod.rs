//! The client behind a call: who it is, and the way back to it.

mod channel;
mod deadline;
mod outbox;
mod peer;
mod profile;
mod progress;
mod question;
mod window;

pub(crate) use channel::ClientChannel;
pub use deadline::Deadline;
pub(crate) use outbox::Outbox;
pub use peer::Peer;
pub(crate) use peer::{Route, Unwanted};
pub(crate) use profile::LogLevel;
pub use profile::{ClientProfile, UI_EXTENSION};
pub use progress::Progress;
pub use question::UrlOffer;
pub(crate) use question::{Answer, InputRequest, Responder};
pub use window::Window;
pub(crate) use window::Workplace;
