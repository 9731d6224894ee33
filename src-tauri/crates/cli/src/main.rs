//! The `holdgate` program: the gateway without a desktop, and the commands that manage it.

mod cli;
mod commands;
mod context;
mod desktop;
mod failure;
mod flags;
mod launch;
mod session_variables;
mod terminal;

use std::process::ExitCode;

use crate::cli::Cli;
use crate::failure::Result;

fn main() -> ExitCode {
    holdgate_sandbox::run_inside_if_asked();
    let cli = Cli::from_arguments();
    let json = cli.json;
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(json),
    }
}

fn run(cli: Cli) -> Result {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(cli.run());
    // A read of stdin cannot be cancelled, and would keep the runtime from ending.
    runtime.shutdown_background();
    outcome
}
