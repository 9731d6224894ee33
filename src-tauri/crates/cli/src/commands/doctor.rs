use clap::Args;
use holdgate_api::{Check, CheckStatus, Diagnosis};

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::flags::WhoseFlags;
use crate::terminal::{Spinner, Tone, out};

/// Find out why something does not work
#[derive(Args)]
#[command(after_help = "The output holds no secret, so it can go into a bug report.

Examples:
  holdgate doctor         The keyring, the port, the URL scheme, the proxy and the clock
  holdgate doctor notes   Those, then each step of reaching and signing in to a server")]
pub struct Doctor {
    /// The server's name or id
    server: Option<String>,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Doctor {
    pub async fn run(self, context: &Context) -> Result {
        let diagnosis = match context.client().await {
            Ok(client) => {
                let path =
                    self.server.as_deref().map_or(vec!["doctor"], |name| vec!["servers", name, "doctor"]);
                Spinner::during("Checking", client.get_with(&path, &self.whose.query())).await?
            }
            Err(failure) => no_gateway(&failure),
        };
        context.show(&diagnosis, |diagnosis| print_checks(&diagnosis.checks))?;
        if diagnosis.success { Ok(()) } else { Err(Failure::silent(Exit::Failed)) }
    }
}

fn no_gateway(failure: &Failure) -> Diagnosis {
    let detail = format!("Holdgate {} on {}: {failure}", env!("CARGO_PKG_VERSION"), std::env::consts::OS);
    let check = Check { name: "Gateway".to_owned(), status: CheckStatus::Failed, detail, fix: None };
    Diagnosis { success: false, checks: vec![check] }
}

pub fn print_checks(checks: &[Check]) -> Result {
    for check in checks {
        let (tone, label) = match check.status {
            CheckStatus::Ok => (Tone::Good, "ok     "),
            CheckStatus::Warning => (Tone::Warning, "warning"),
            CheckStatus::Failed => (Tone::Bad, "FAILED "),
            CheckStatus::Skipped => (Tone::Faint, "skipped"),
        };
        out::labelled(tone, label, format!("{}: {}", check.name, check.detail))?;
        check.fix.iter().try_for_each(|fix| out::line(format!("        {fix}")))?;
    }
    Ok(())
}
