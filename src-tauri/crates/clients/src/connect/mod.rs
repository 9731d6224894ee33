//! Puts Holdgate's entry into a client's file, and takes it out again.

mod disk;
mod job;
mod shape;
mod status;
#[cfg(test)]
mod tests;
mod undo;

pub use job::{connect, disconnect};
pub use shape::{RAISED_HOLD_SECONDS, snippet};
pub use status::list;
