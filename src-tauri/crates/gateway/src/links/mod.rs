//! Keeps sign-ins, sessions, processes and lists alive.

pub mod lists;
pub mod network;
pub mod sign_in;
pub mod upstreams;
