//! The first program in a sandbox.

use std::env;
use std::error::Error;
use std::ffi::OsString;
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::process::CommandExt;
use std::process::{Command, exit};

use super::{filter, handover};
use crate::environment;

pub(super) const ARGUMENT: &str = "--inside-sandbox";
pub(super) const HANDOVER: &str = "/dev/holdgate-handover";
pub(super) const VARIABLE_PREFIX: &str = "FOR_COMMAND_";
/// As a shell ends when it cannot run a program.
const CANNOT_RUN: i32 = 126;

pub(crate) fn run_inside_if_asked() {
    let mut args = env::args_os().skip(1);
    if args.next().is_some_and(|first| first == ARGUMENT) {
        exit(
            become_command(args).inspect_err(|error| eprintln!("Error: {error}")).map_or(CANNOT_RUN, |()| 0),
        );
    }
}

/// With no command, it only shows that all else works.
fn become_command(mut words: impl Iterator<Item = OsString>) -> Result<(), Box<dyn Error>> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    handover::send(&listener, HANDOVER.as_ref())?;
    filter::apply()?;
    let Some(program) = words.next() else { return Ok(()) };
    let given = env::vars_os()
        .filter_map(|(name, value)| Some((name.to_str()?.strip_prefix(VARIABLE_PREFIX)?.to_owned(), value)));
    let proxy = environment::for_proxy(listener.local_addr()?.port());
    let error = Command::new(&program).args(words).env_clear().envs(given).envs(proxy).exec();
    Err(format!("{} cannot run in its sandbox: {error}", program.display()).into())
}
