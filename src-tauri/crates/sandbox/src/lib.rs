//! Confines a command to the files and hosts that it was given.
//!
//! [`Rules`] say what the person allows. For one start they become a view of the files, which the system enforces,
//! and a proxy, which is the only way out.

mod environment;
mod error;
mod hosts;
mod installation;
mod launch;
mod links;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(any(target_os = "macos", all(test, unix)))]
#[cfg_attr(not(target_os = "macos"), expect(dead_code, reason = "only its profile is tested here"))]
mod macos;
mod proxy;
mod rules;
mod runner;
mod sandbox;
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod unsupported;
mod view;

#[cfg(target_os = "linux")]
use linux as system;
#[cfg(target_os = "macos")]
use macos as system;
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
use unsupported as system;

pub use error::{BadRule, Error};
pub use launch::{Launch, Report};
pub use rules::{PROJECT, Rules};
pub use runner::is_always_reached;
pub use sandbox::{Confined, Sandbox, check_system, is_always_read};
pub use view::Places;

/// On Linux the `holdgate` program is the first to run in a sandbox, and calls this before anything else.
/// It returns only in a process that is not that one.
pub fn run_inside_if_asked() {
    #[cfg(target_os = "linux")]
    linux::run_inside_if_asked();
}
