//! Keeps sign-ins, sessions, processes and lists alive. Each of these uses only those named before it: `network`,
//! `upstreams`, `sign_in`, `exchanges`, `lists`.

pub mod exchanges;
pub mod lists;
pub mod network;
pub mod sign_in;
pub mod upstreams;
