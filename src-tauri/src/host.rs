//! Keeps a gateway running for the home: another process's for as long as there is one, then the app's own.

use std::fs::File;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use holdgate_api::Home;
use holdgate_gateway::{Gateway, Options, StartError};
use tokio::sync::{mpsc, oneshot};

use crate::args::Args;
use crate::controller::GatewayState;

/// Leaves a service that is only restarting the time to come back.
const BEFORE_TAKING_OVER: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq)]
pub enum Command {
    /// After a start that failed.
    Start,
    Stop,
}

pub struct Host {
    pub home: Home,
    pub deep_link: bool,
    listen: Option<SocketAddr>,
    /// Nobody asked for the app itself, so it neither takes over nor stays to say that it failed.
    is_detached: bool,
    may_choose_port: bool,
}

impl Host {
    pub fn new(home: Home, args: &Args) -> Self {
        Self {
            listen: args.listen.or_else(|| home.last_address().filter(|_| args.detached)),
            deep_link: false,
            is_detached: args.detached,
            // A second home must not need a flag just because the first has the usual port.
            may_choose_port: args.detached && args.listen.is_none() && !home.is_default(),
            home,
        }
    }

    /// Returns when told to stop, be it by a command or through the gateway's API.
    pub async fn run(
        mut self,
        mut commands: mpsc::UnboundedReceiver<Command>,
        report: impl Fn(GatewayState),
    ) {
        loop {
            let options =
                Options { listen: self.listen, deep_link: self.deep_link, ..Options::new(self.home.clone()) };
            match Gateway::start(options).await {
                Ok(gateway) => {
                    report(GatewayState::Own);
                    tokio::select! {
                        () = gateway.stop_requested() => {}
                        () = told_to_stop(&mut commands) => {}
                    }
                    gateway.shutdown().await;
                    return;
                }
                Err(StartError::AlreadyRunning { .. }) => {
                    report(GatewayState::Attached);
                    tokio::select! {
                        () = self.outlast_the_other(&report) => if self.is_detached { return },
                        () = told_to_stop(&mut commands) => return,
                    }
                }
                Err(StartError::PortBusy(_)) if self.may_choose_port => {
                    (self.listen, self.may_choose_port) = (Some((Ipv4Addr::LOCALHOST, 0).into()), false);
                }
                Err(error) => {
                    tracing::error!("{error}");
                    if self.is_detached {
                        return;
                    }
                    report(GatewayState::Failed(error.to_string()));
                    if commands.recv().await != Some(Command::Start) {
                        return;
                    }
                }
            }
        }
    }

    async fn outlast_the_other(&mut self, report: &impl Fn(GatewayState)) {
        let (released, is_released) = oneshot::channel();
        let lock = self.home.lock_file();
        // A thread of its own, since a runtime would wait for this one at its end.
        std::thread::spawn(move || released.send(File::open(lock).and_then(|file| file.lock_shared())));
        let _ = is_released.await;
        report(GatewayState::Starting);
        // Clients were set up with the other gateway's address.
        self.listen = self.listen.or_else(|| self.home.last_address());
        if !self.is_detached {
            tokio::time::sleep(BEFORE_TAKING_OVER).await;
        }
    }
}

async fn told_to_stop(commands: &mut mpsc::UnboundedReceiver<Command>) {
    while commands.recv().await == Some(Command::Start) {}
}
