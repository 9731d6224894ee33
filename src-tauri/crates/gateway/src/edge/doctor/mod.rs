//! Finds what keeps Holdgate or one server from working. Its output is meant to be pasted into a bug report.

mod findings;
mod machine;
mod server;

use std::sync::Arc;

use holdgate_api::{Check, CheckStatus, Diagnosis, mask};
use holdgate_policy::{Caller, ServerRecord};
use url::Url;

pub use self::findings::Doctor;

/// Some services put the key into the path of the server's URL.
const SHORTEST_KEY_IN_PATH: usize = 20;

impl Doctor {
    pub async fn diagnose(&self) -> Diagnosis {
        finish(machine::checks(self, None).await, None)
    }

    pub async fn diagnose_server(&self, caller: &Caller, server: Arc<ServerRecord>) -> Diagnosis {
        let url = server.target.shown().url.as_deref().and_then(|url| Url::parse(url).ok());
        let reachable = url.as_ref().filter(|_| self.state.config().is_usable(&server));
        let (mut checks, own) =
            tokio::join!(machine::checks(self, reachable), server::checks(self, caller, &server));
        checks.extend(own);
        finish(checks, url.as_ref())
    }
}

fn finish(mut checks: Vec<Check>, url: Option<&Url>) -> Diagnosis {
    let segments = url.and_then(Url::path_segments).into_iter().flatten();
    let keys = segments.filter(|segment| {
        segment.len() >= SHORTEST_KEY_IN_PATH && segment.contains(|c: char| c.is_ascii_digit())
    });
    let mut hidden: Vec<(String, &str)> = keys.map(|key| (key.to_owned(), mask::MASK)).collect();
    let home = std::env::home_dir().filter(|home| home.parent().is_some());
    hidden.extend(home.map(|home| (home.display().to_string(), "~")));
    for text in checks.iter_mut().flat_map(|check| [Some(&mut check.detail), check.fix.as_mut()]).flatten() {
        *text =
            hidden.iter().fold(std::mem::take(text), |text, (private, shown)| text.replace(private, shown));
    }
    Diagnosis { success: checks.iter().all(|check| check.status != CheckStatus::Failed), checks }
}
