//! Start at login on Windows.

use std::io;

use auto_launch::{AutoLaunch, AutoLaunchBuilder, WindowsEnableMode};
use holdgate_system::words::quote;

pub fn starts_at_login(name: &str) -> bool {
    existing(name).is_ok_and(|item| item.is_enabled().unwrap_or(false))
}

pub fn add_login_item(name: &str, program: &str, arguments: &[String]) -> io::Result<()> {
    item(name, program, arguments)?.enable().map_err(io::Error::other)
}

pub fn remove_login_item(name: &str) -> io::Result<()> {
    if starts_at_login(name) { existing(name)?.disable().map_err(io::Error::other) } else { Ok(()) }
}

fn existing(name: &str) -> io::Result<AutoLaunch> {
    item(name, &crate::identity::program()?, &[])
}

fn item(name: &str, program: &str, arguments: &[String]) -> io::Result<AutoLaunch> {
    // The library joins the words with spaces as they are.
    AutoLaunchBuilder::new()
        .set_app_name(name)
        .set_app_path(&quote(program))
        .set_args(&arguments.iter().map(|argument| quote(argument)).collect::<Vec<_>>())
        .set_windows_enable_mode(WindowsEnableMode::CurrentUser)
        .build()
        .map_err(io::Error::other)
}
