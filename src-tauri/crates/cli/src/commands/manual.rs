//! What the program says about itself.

use std::io::{Write, stdout};
use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::cli::Cli;
use crate::context::Context;
use crate::failure::{Failure, Result};

/// Print the completion script for a shell
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate completions bash > ~/.local/share/bash-completion/completions/holdgate
  holdgate completions fish > ~/.config/fish/completions/holdgate.fish")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result {
        // The generator panics when a write fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "holdgate", &mut script);
        Ok(stdout().write_all(&script)?)
    }
}

/// Print the manual page
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate man | man -l -
  holdgate man --dir ~/.local/share/man/man1")]
pub struct Man {
    /// Write a page for each command into this folder instead
    #[arg(long, value_name = "FOLDER")]
    dir: Option<PathBuf>,
}

impl Man {
    pub fn run(self, context: &Context) -> Result {
        let Some(dir) = self.dir else {
            return Ok(clap_mangen::Man::new(Cli::command()).render(&mut stdout())?);
        };
        let place = dir.display();
        std::fs::create_dir_all(&dir).and_then(|()| clap_mangen::generate_to(Cli::command(), &dir)).map_err(
            |error| Failure::failed(format!("Cannot write to {place}: {error}."), "Choose another folder."),
        )?;
        context.done(format!("Wrote the manual to {place}."))
    }
}

/// Print the OpenAPI description of the REST API
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate openapi > openapi.json")]
pub struct Openapi;

impl Openapi {
    pub fn run(self) -> Result {
        crate::terminal::out::content(&holdgate_gateway::openapi_json())
    }
}
