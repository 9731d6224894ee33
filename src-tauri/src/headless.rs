//! What is left of the app where there is no display.

use std::cell::Cell;
use std::error::Error;

use holdgate_api::Home;
use holdgate_api::client::Client;
use tokio::sync::mpsc::unbounded_channel;

use crate::action::Request;
use crate::args::Args;
use crate::controller::GatewayState;
use crate::host::{Command, Host};
use crate::{platform, requests};

pub async fn run(args: &Args, home: Home) -> Result<(), Box<dyn Error>> {
    if let Some(request @ Request::CompleteSignIn(_)) = args.request() {
        let outcome = requests::send(&Client::new(home)?, request, None).await;
        return outcome.map(drop).map_err(|notice| notice.lines.join(" ").into());
    }

    holdgate_gateway::init_logging(&home, &args.log_level, true);
    tracing::info!("There is no display, so Holdgate runs without its tray.");
    let (commands, commanded) = unbounded_channel();
    let signalled = commands.clone();
    tokio::spawn(async move {
        platform::terminated().await;
        signalled.send(Command::Stop)
    });

    let failed = Cell::new(false);
    let give_up_at_failure = |state| {
        if matches!(state, GatewayState::Failed(_)) {
            failed.set(true);
            let _ = commands.send(Command::Stop);
        }
    };
    Host::new(home, args).run(commanded, give_up_at_failure).await;
    if failed.get() { Err("Holdgate could not start.".into()) } else { Ok(()) }
}
