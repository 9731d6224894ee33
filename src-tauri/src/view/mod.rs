//! What the tray and the notifications show, as pure functions of the gateway's overview.

#[cfg(test)]
pub mod fixtures;
pub mod menu;
mod needs;
pub mod notices;
pub mod words;
