//! Which copy of a server a caller gets, and which projects' servers a window is offered.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

use holdgate_api::{Id, Sharing};

use crate::config::ServerRecord;

/// The client session from which a request comes.
#[derive(Debug, Clone, Default)]
pub struct CallerWindow {
    pub id: u64,
    /// Its folder and its roots. `None` if its client has no way to say where it works.
    pub places: Option<Vec<PathBuf>>,
    /// It has declared MCP Apps.
    pub shows_views: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CopyChoice {
    Shared,
    Agent(Id),
    Window(u64),
    /// One for each caller that has no window.
    Script(u64),
}

impl CallerWindow {
    pub(crate) fn is_offered(&self, server: &ServerRecord) -> bool {
        let is_in = |project: &Path| {
            self.places.as_ref().is_none_or(|all| all.iter().any(|place| lies_in(place, project)))
        };
        server.project.as_deref().map(Path::new).is_none_or(is_in)
    }
}

impl CopyChoice {
    pub(crate) fn of(
        sharing: Sharing,
        agent: Option<Id>,
        window: Option<&CallerWindow>,
        identity: impl std::hash::Hash,
    ) -> Self {
        match (sharing, agent, window) {
            (Sharing::Shared, ..) | (Sharing::PerAgent, None, Some(_)) => Self::Shared,
            (Sharing::PerAgent, Some(agent), _) => Self::Agent(agent),
            (Sharing::PerClient, _, Some(window)) => Self::Window(window.id),
            (_, _, None) => Self::Script(BuildHasherDefault::<DefaultHasher>::new().hash_one(identity)),
        }
    }
}

/// By whole names, so `shop-old` is not in `shop`. Clients on Windows and macOS differ in the case that they send.
fn lies_in(place: &Path, project: &Path) -> bool {
    let folded = |path: &Path| PathBuf::from(path.to_string_lossy().to_lowercase());
    place.starts_with(project)
        || (cfg!(any(windows, target_os = "macos")) && folded(place).starts_with(folded(project)))
}
