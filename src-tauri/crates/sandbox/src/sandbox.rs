use std::path::Path;
use std::sync::Arc;

use holdgate_net::Http;
use tokio::process::Command;
use tokio::sync::OnceCell;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::error::Error;
use crate::launch::Launch;
use crate::proxy::Proxy;
use crate::rules::Rules;
use crate::view::{Places, View};
use crate::{environment, runner, system};

/// What confines one server, however often it is started.
pub struct Sandbox {
    pub rules: Rules,
    pub places: Places,
    pub http: Http,
}

pub struct Confined {
    pub command: Command,
    /// Dropping it ends the command's connections.
    pub way_out: DropGuard,
}

/// Whether this system can enforce a sandbox. A failure is not remembered, so that mending it needs no restart.
pub async fn check_system() -> Result<(), Error> {
    static WORKS: OnceCell<()> = OnceCell::const_new();
    WORKS.get_or_try_init(system::try_out).await.copied()
}

/// Whether some of `path` is among the system's folders, which every confined command reads.
pub fn is_always_read(path: &Path) -> bool {
    system::SYSTEM_FOLDERS
        .iter()
        .any(|folder| path.starts_with(folder) || Path::new(folder).starts_with(path))
}

impl Sandbox {
    pub async fn confine(&self, launch: Launch) -> Result<Confined, Error> {
        check_system().await?;
        let (rules, places) = (self.rules.clone(), self.places.clone());
        // A listed path may be on a network drive that does not answer.
        let looking = tokio::task::spawn_blocking(move || {
            std::fs::create_dir_all(&places.own_folder)?;
            std::io::Result::Ok((View::new(&rules, &places, &launch, system::SYSTEM_FOLDERS), launch))
        });
        let (view, launch) = looking.await.map_err(std::io::Error::from)??;

        let ended = CancellationToken::new();
        let way_out = ended.clone().drop_guard();
        let proxy = Arc::new(Proxy {
            listed: self.rules.network.clone(),
            registry: runner::registry_of(&launch),
            http: self.http.clone(),
            report: launch.report.clone(),
            ended,
        });
        let variables = environment::for_command(&launch, &self.places.own_folder);
        let (command, listener) = system::confine(&launch, &view, variables, &self.places.own_folder)?;
        let serving = proxy.clone();
        proxy.spawn(async move {
            serving.serve(listener.await.ok()?).await;
            Some(())
        });
        Ok(Confined { command, way_out })
    }
}
