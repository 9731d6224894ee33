//! The flags that confine a command.

use clap::Args;
use holdgate_api::SandboxSettings;
use holdgate_sandbox::PROJECT;

use crate::flags::{Switch, absolute};

#[derive(Args)]
#[command(next_help_heading = "Sandbox")]
pub struct SandboxFlags {
    /// Confine the command to what the flags below allow. Each of them turns it on
    #[arg(long, switch(), conflicts_with_all = ["allow_read", "allow_write", "allow_host"])]
    sandbox: Option<bool>,
    /// A path that it may read. '${project}' is the folder of its project or window
    #[arg(long, value_name = "PATH")]
    allow_read: Vec<String>,
    /// A path that it may read and change
    #[arg(long, value_name = "PATH")]
    allow_write: Vec<String>,
    /// A host that it may connect to, or '*.example.com', or '*' for all that are public
    #[arg(long, value_name = "HOST[:PORT]")]
    allow_host: Vec<String>,
    /// Take a path or a host off its lists
    #[arg(long, value_name = "PATH|HOST")]
    disallow: Vec<String>,
}

impl SandboxFlags {
    /// The flags add to the sandbox that the server has.
    pub fn applied_to(self, current: Option<SandboxSettings>) -> Option<Option<SandboxSettings>> {
        let full = |path: &String| {
            if path.starts_with(PROJECT) || path.starts_with('~') { path.clone() } else { absolute(path) }
        };
        let added = [
            self.allow_read.iter().map(full).collect(),
            self.allow_write.iter().map(full).collect(),
            self.allow_host,
        ];
        let is_changed =
            added.iter().any(|list| !list.is_empty()) || (current.is_some() && !self.disallow.is_empty());
        if !self.sandbox.or(is_changed.then_some(true))? {
            return Some(None);
        }
        let mut sandbox = current.unwrap_or_default();
        for (list, added) in
            [&mut sandbox.read, &mut sandbox.write, &mut sandbox.network].into_iter().zip(added)
        {
            let is_gone =
                |entry: &String| self.disallow.iter().any(|gone| gone == entry || full(gone) == *entry);
            list.retain(|entry| !is_gone(entry) && !added.contains(entry));
            list.extend(added);
        }
        Some(Some(sandbox))
    }
}
