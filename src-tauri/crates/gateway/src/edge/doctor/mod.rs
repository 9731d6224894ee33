//! Finds what keeps Holdgate or one server from working. Its output is meant to be pasted into a bug report.

mod machine;
mod server;

use std::sync::Arc;

use holdgate_api::{Check, CheckStatus, Diagnosis, Problem, mask};
use url::Url;

use crate::Core;
use crate::caller::Caller;
use crate::state::config::ServerRecord;

/// Some services put the key into the path of the server's URL.
const SHORTEST_KEY_IN_PATH: usize = 20;

pub async fn diagnose(core: &Arc<Core>) -> Diagnosis {
    finish(machine::checks(core, None).await, None)
}

pub async fn diagnose_server(core: &Arc<Core>, caller: &Caller, server: Arc<ServerRecord>) -> Diagnosis {
    let url = server.target.shown().url.as_deref().and_then(|url| Url::parse(url).ok());
    let reachable = url.as_ref().filter(|_| server.is_usable());
    let (mut checks, own) =
        tokio::join!(machine::checks(core, reachable), server::checks(core, caller, &server));
    checks.extend(own);
    finish(checks, url.as_ref())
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

fn note(name: &str, status: CheckStatus, detail: impl Into<String>) -> Check {
    Check { name: name.to_owned(), status, detail: detail.into(), fix: None }
}

fn finding(name: &str, status: CheckStatus, detail: impl Into<String>, fix: impl Into<String>) -> Check {
    Check { fix: Some(fix.into()), ..note(name, status, detail) }
}

fn failure(name: &str, problem: Problem) -> Check {
    finding(name, CheckStatus::Failed, problem.message, problem.suggestion)
}
