use clap::Args;
use holdgate_api::UiLink;

use crate::context::Context;
use crate::failure::Result;
use crate::terminal::{note, out};

/// Open the window in a browser
#[derive(Args)]
#[command(
    after_help = "The link works once, and for a minute.\n\nExamples:\n  holdgate open\n  holdgate open --print"
)]
pub struct Open {
    /// Print the link instead
    #[arg(long)]
    print: bool,
}

impl Open {
    pub async fn run(self, context: &Context) -> Result {
        let link: UiLink = context.client().await?.act(&["ui", "links"]).await?;
        if self.print || context.json {
            return context.say(&link, &link.url);
        }
        match holdgate_gateway::open_browser(&link.url).await {
            Ok(()) => out::line("Opened Holdgate in your browser."),
            Err(error) => {
                note::line(format!("No browser was opened: {error}\nOpen this link within a minute:"));
                out::line(&link.url)
            }
        }
    }
}
