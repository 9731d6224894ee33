//! The gateway's part of a sandbox: what is hidden from all, each server's own folder, and what it was refused.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use holdgate_api::{Home, Id, SandboxSettings};
use holdgate_policy::ServerRecord;
use holdgate_sandbox::{Places, Rules, Sandbox};
use holdgate_vault::{Description, KeyPlace};
use parking_lot::Mutex;

use crate::error::ApiError;
use crate::links::network::Network;
use crate::state::GatewayState;

const MOST_REFUSED: usize = 20;

pub struct Sandboxes {
    state: Arc<GatewayState>,
    network: Arc<Network>,
    /// The latest last.
    refused: Mutex<HashMap<Id, Vec<String>>>,
}

pub fn rules_of(sandbox: &SandboxSettings) -> Result<Rules, ApiError> {
    Rules::parse(&sandbox.read, &sandbox.write, &sandbox.network).map_err(|bad| {
        let field = format!("sandbox.{}[{}]", bad.list, bad.index);
        ApiError::invalid(&field, format!("In the sandbox's '{}', {bad}.", bad.list), bad.fix())
    })
}

impl Sandboxes {
    pub fn new(state: &Arc<GatewayState>, network: &Arc<Network>) -> Arc<Self> {
        Arc::new(Self { state: state.clone(), network: network.clone(), refused: Mutex::default() })
    }

    pub async fn of(&self, server: &ServerRecord) -> Result<Option<Arc<Sandbox>>, ApiError> {
        let Some(settings) = &server.sandbox else { return Ok(None) };
        let folder = server.target.shown().cwd.as_ref().map(PathBuf::from);
        let bundles = self.state.home.bundles();
        let places = Places {
            hidden: self.hidden(),
            own_folder: self.own_folder(server),
            bundle: folder.filter(|folder| folder.parent() == Some(&bundles) && folder.file_name().is_some()),
        };
        Ok(Some(Arc::new(Sandbox { rules: rules_of(settings)?, places, http: self.network.http().await? })))
    }

    pub fn note_refusal(&self, server: Id, entry: &str) {
        let mut refused = self.refused.lock();
        let entries = refused.entry(server).or_default();
        entries.retain(|earlier| earlier != entry);
        entries.push(entry.to_owned());
        entries.drain(..entries.len().saturating_sub(MOST_REFUSED));
    }

    /// Those that it still cannot reach.
    pub fn refused_hosts(&self, server: &ServerRecord) -> Vec<String> {
        let Some(Ok(rules)) = server.sandbox.as_ref().map(rules_of) else { return Vec::new() };
        let refused = self.refused.lock();
        refused.get(&server.id).into_iter().flatten().filter(|entry| !rules.reaches(entry)).cloned().collect()
    }

    /// Deletes what servers that are gone have left.
    pub async fn sweep(&self) {
        let folder = self.state.home.sandboxes();
        let listing = move || Some(std::fs::read_dir(folder).ok()?.flatten().map(|it| it.path()).collect());
        let found: Vec<_> = tokio::task::spawn_blocking(listing).await.ok().flatten().unwrap_or_default();
        // Read after the listing, so that a server which has just been added is known.
        let config = self.state.config();
        self.refused.lock().retain(|id, _| config.servers.get(*id).is_some());
        let in_use: HashSet<_> = config.servers.iter().map(|server| self.own_folder(server)).collect();
        for folder in found.into_iter().filter(|folder| !in_use.contains(folder)) {
            let _ = tokio::fs::remove_dir_all(folder).await;
        }
    }

    /// With the time, since an id may be given again.
    fn own_folder(&self, server: &ServerRecord) -> PathBuf {
        self.state.home.sandboxes().join(format!("{}-{}", server.id, server.created_at.millis()))
    }

    /// Whatever leads to the sign-ins, of this gateway or of the person's usual one.
    fn hidden(&self) -> Vec<PathBuf> {
        let usual = Home::default_path();
        let keyrings =
            usual.iter().flat_map(|it| ["keyrings", "kwalletd"].map(|name| it.with_file_name(name)));
        let mut hidden: Vec<_> = keyrings.collect();
        hidden.extend(usual.into_iter().chain([self.state.home.path().to_owned()]));
        hidden.extend(std::env::home_dir().map(|home| home.join("Library/Keychains")));
        hidden.extend(std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from));
        if let Description::File { path, key } = self.state.vault.describe() {
            hidden.push(path.clone());
            hidden.extend(if let KeyPlace::File(key) = key { Some(key.clone()) } else { None });
        }
        hidden
    }
}
