//! The client behind a call: who it is, and the way back to it.

mod audience;
mod deadline;
mod outbox;
mod peer;
mod profile;
mod progress;
mod question;

pub(crate) use audience::Audience;
pub use deadline::Deadline;
pub(crate) use outbox::Outbox;
pub use peer::Peer;
pub(crate) use peer::{Route, Unwanted};
pub use profile::ClientProfile;
pub(crate) use profile::LogLevel;
pub use progress::Progress;
pub use question::UrlOffer;
pub(crate) use question::{Answer, Question, Responder};
