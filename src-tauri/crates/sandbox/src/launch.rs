use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) type Variables = Vec<(OsString, OsString)>;
pub(crate) type Reporter = Arc<dyn Fn(Report) + Send + Sync>;

/// A command, as it would be started with no sandbox.
pub struct Launch {
    pub program: PathBuf,
    pub args: Vec<String>,
    pub folder: Option<PathBuf>,
    /// What `${project}` stands for.
    pub project: Option<PathBuf>,
    pub search_path: OsString,
    /// The window's or the gateway's. Only `HOME` and the locale are passed on.
    pub inherited: Variables,
    pub own_variables: Vec<(String, String)>,
    pub report: Reporter,
}

#[derive(Debug, PartialEq)]
pub enum Report {
    /// `entry` in `network` would have let the connection through.
    HostRefused { entry: String, line: String },
    /// A line for the server's log.
    Note(String),
}

impl Launch {
    pub(crate) fn home(&self) -> Option<PathBuf> {
        let inherited = self.inherited.iter().find(|(name, _)| name == "HOME").map(|(_, home)| home.into());
        inherited.filter(|home: &PathBuf| home.is_absolute()).or_else(std::env::home_dir)
    }

    pub(crate) fn find(&self, program: &str) -> Option<PathBuf> {
        which::which_in(program, Some(&self.search_path), "/").ok()
    }
}
