use std::net::SocketAddr;
use std::path::PathBuf;

use clap::{Parser, ValueEnum};

use crate::action::Request;
use crate::links::Link;

/// Holdgate with a tray, notifications, deep links and a window. Starting it again opens the window.
#[derive(Debug, Parser)]
#[command(name = "holdgate-desktop", version)]
pub struct Args {
    /// Open the window at once
    #[arg(long)]
    pub window: bool,
    /// The gateway's address [default: 127.0.0.1:4653]
    #[arg(long, value_name = "ADDR")]
    pub listen: Option<SocketAddr>,
    /// The folder for all state, in place of HOLDGATE_HOME
    #[arg(long, value_name = "DIR")]
    pub home: Option<PathBuf>,
    /// Choose whether Holdgate starts when you log in, then exit
    #[arg(long, value_name = "CHOICE")]
    pub start_at_login: Option<Switch>,
    /// How much to write to the log
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    #[arg(value_parser = ["error", "warn", "info", "debug", "trace"])]
    pub log_level: String,
    /// Started by a `holdgate` command: leave its terminal, open no window, and end with the gateway
    #[arg(long, hide = true)]
    pub detached: bool,
    /// Started by the app: be its window
    #[arg(long, hide = true)]
    pub as_window: bool,
    /// The holdgate:// link with which a browser ends a sign-in
    // Any web page can write a link, and on Windows a quote in it could start another argument.
    #[arg(conflicts_with_all = ["listen", "home", "start_at_login", "log_level", "detached", "as_window"])]
    pub link: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

impl Args {
    /// What this start asks of the app, besides running.
    pub fn request(&self) -> Option<Request> {
        match self.link.as_deref() {
            Some(link) => Some(Link::request(link)),
            None => self.window.then_some(Request::OpenWindow(None)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_brings_no_settings_with_it() {
        let parse =
            |rest: &[&str]| Args::try_parse_from(["app", "holdgate://oauth/callback"].iter().chain(rest));
        assert!(parse(&["--window"]).is_ok());
        assert!(parse(&["--home", "elsewhere"]).is_err());
        assert!(parse(&["--listen", "127.0.0.1:1"]).is_err());
    }
}
