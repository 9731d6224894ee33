//! `holdgate demo`: the main job, with the real gateway, a sample server and a real MCP client.

mod person;
mod stage;
mod walk;

use clap::Args;
use holdgate_sample::Sample;

use self::person::Person;
use self::stage::Stage;
use self::walk::Walk;
use super::serve::stop_signal;
use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::terminal::prompt;

/// Watch a tool call being held through a sign-in, on a sample server and in a throwaway home
#[derive(Args)]
#[command(after_help = "With a display it uses the tray app, and you click. Without one it prints the links.
With no terminal it consents by itself.

Examples:
  holdgate demo
  holdgate demo --yes --json")]
pub struct Demo {
    /// Consent without asking
    #[arg(long, short)]
    yes: bool,
    /// Print the links, even where the tray app could run
    #[arg(long)]
    no_tray: bool,
}

impl Demo {
    pub async fn run(self, context: &Context) -> Result {
        let is_attended = !self.yes && !context.json && prompt::is_interactive();
        let sample = Sample::start(0).await?;
        let stage = Stage::start(is_attended && !self.no_tray).await?;
        let mut walk = Walk::new(&stage, &sample, Person::new(is_attended), context.json);
        let outcome = tokio::select! {
            outcome = walk.run() => outcome,
            () = stop_signal()? => Err(Failure::silent(Exit::Failed)),
        };
        stage.clear().await;
        outcome
    }
}
