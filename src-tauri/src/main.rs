//! Holdgate on the desktop: the gateway, and a tray, notifications and a window that are clients of its API.

#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod action;
mod app;
mod args;
mod browser;
mod controller;
mod driver;
mod follow;
mod headless;
mod host;
mod identity;
mod inputs;
mod links;
mod login_item;
mod platform;
mod requests;
mod shell;
mod view;
mod window;

use std::error::Error;
use std::process::ExitCode;

use clap::Parser;
use holdgate_api::Home;
use tokio::runtime::{Builder, Runtime};

use args::{Args, Switch};
use links::Link;
use login_item::LoginItem;

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args) -> Result<(), Box<dyn Error>> {
    let mut home = args.home.as_ref().map_or_else(Home::from_env, |folder| Ok(Home::at(folder)))?;
    if let Some(choice) = args.start_at_login {
        let changed = LoginItem { home, listen: args.listen }.set(choice == Switch::On);
        return changed.map_err(|error| format!("Start at login could not be changed: {error}").into());
    }
    #[cfg(unix)]
    if args.detached {
        // Fails only for a process that leads its group already.
        let _ = rustix::process::setsid();
    }
    let has_display = platform::open_display();
    if args.as_window {
        return if has_display { window::run(&home) } else { Err("There is no display.".into()) };
    }
    if let Some(link) = args.link.as_deref().and_then(Link::parse) {
        home = runtime()?.block_on(link.home(home));
    }
    if has_display {
        return app::run(args, home);
    }
    let runtime = runtime()?;
    let outcome = runtime.block_on(headless::run(args, home));
    runtime.shutdown_background();
    outcome
}

fn runtime() -> std::io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}
