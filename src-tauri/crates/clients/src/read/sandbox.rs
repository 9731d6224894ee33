//! VS Code's sandbox, which lists what is denied too. Ours only allows, so what a denial touches is not allowed.

use std::path::{Component, Path, PathBuf};

use holdgate_api::SandboxSettings;
use holdgate_sandbox::{PROJECT, Rules, is_always_reached, is_always_read};

use super::draft::Draft;
use super::variables::Filler;
use crate::client::Syntax;
use crate::document::Node;
use crate::document::fields::{Fields, Invalid, Pairs};

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// `file` may have a `sandbox` of its own, whose denials bind every server.
pub(super) fn read(entry: &Node, file: &Node, filler: &mut Filler, draft: &mut Draft) -> Result<(), Invalid> {
    let own = entry.field("sandbox").filter(|it| it.is_map());
    let is_ours = own.is_some_and(|it| it.members().iter().all(|list| list.node.is_list()));
    let sandbox = match (Fields(entry).flag("sandboxEnabled")?, own) {
        _ if draft.command.is_none() => return Ok(()),
        (Some(true), _) => of_vs_code(own, file.field("sandbox"), filler, draft),
        (None, Some(own)) if is_ours => {
            let list = |name| own.field(name).into_iter().flat_map(Node::texts).map(str::to_owned).collect();
            SandboxSettings { read: list("read"), write: list("write"), network: list("network") }
        }
        _ => return Ok(()),
    };
    draft.rest.sandbox = Some(Some(sandbox));
    Ok(())
}

fn of_vs_code(
    own: Option<&Node>,
    of_file: Option<&Node>,
    filler: &mut Filler,
    draft: &mut Draft,
) -> SandboxSettings {
    let listed = |blocks: &[Option<&Node>], keys: [&str; 2]| -> Vec<String> {
        let lists = blocks.iter().flatten().filter_map(|block| block.at(&keys));
        lists.flat_map(Node::texts).map(str::to_owned).collect()
    };
    let project = full_path(".", filler);
    let mut paths = |blocks: &[Option<&Node>], name| -> Vec<_> {
        listed(blocks, ["filesystem", name]).iter().map(|path| full_path(path, filler)).collect()
    };
    let (writable, unreadable) = (paths(&[own], "allowWrite"), paths(&[own, of_file], "denyRead"));
    let unwritable = [paths(&[own, of_file], "denyWrite"), unreadable.clone()].concat();
    let denied = listed(&[own, of_file], ["network", "deniedDomains"]);

    let is_clear = |path: &PathBuf, of: &[PathBuf]| {
        !path.to_string_lossy().contains(WILDCARDS) && !of.iter().any(|denial| may_meet(path, denial))
    };
    let text = |path: &PathBuf| path.display().to_string();
    let (write, lost): (Vec<_>, Vec<_>) = writable
        .iter()
        .partition(|path| is_clear(path, &unwritable) && Rules::parse(&[], &[text(path)], &[]).is_ok());
    let (network, lost_hosts): (Vec<_>, Vec<_>) =
        listed(&[own], ["network", "allowedDomains"]).into_iter().partition(|host| {
            Rules::parse(&[], &[], std::slice::from_ref(host)).is_ok()
                && !denied.iter().any(|denial| covers(denial, host) || covers(host, denial))
        });
    let lost: Vec<_> = lost.into_iter().map(text).chain(lost_hosts).collect();
    if !lost.is_empty() {
        let why =
            "Holdgate's sandbox has no patterns for paths, and makes no exception inside what it allows";
        draft.warnings.push(format!("Its sandbox no longer allows {}: {why}.", lost.join(", ")));
    }
    let open_paths = unreadable.iter().filter(|path| is_always_read(&fixed_part(path))).map(text);
    let command = draft.command.clone().unwrap_or_default();
    let open_hosts =
        denied.iter().filter(|denial| is_always_reached(command.as_ref(), |host| covers(denial, host)));
    if let Some(open) = open_paths.chain(open_hosts.cloned()).next() {
        draft.turn_off(format!("Holdgate's sandbox cannot keep it from {open}."));
    }
    let own_folder = filler.values.machine.and_then(|machine| machine.gateway_home.as_ref());
    if let Some(home) = own_folder.filter(|home| project.starts_with(home)) {
        draft.turn_off(format!("Its project lies in {}, which no sandbox shows.", text(home)));
    }
    let read = Vec::from_iter(is_clear(&project, &unreadable).then(|| text(&project)));
    let reach = if read.is_empty() { "none of your files" } else { "only its project" };
    draft
        .warnings
        .push(format!("Its sandbox is stricter here: beyond what it may change, it reads {reach}."));
    SandboxSettings { read, write: write.into_iter().map(text).collect(), network }
}

/// It starts with `${project}` where the file has no project.
fn full_path(written: &str, filler: &mut Filler) -> PathBuf {
    let project = filler.around.project.map_or_else(|| PathBuf::from(PROJECT), Path::to_owned);
    let written = written
        .strip_prefix("${workspaceFolder}")
        .map_or_else(|| filler.with_home(written), |rest| format!(".{rest}"));
    let filled = PathBuf::from(filler.fill(&written, Syntax::Braced, &Pairs::new()));
    let mut path = PathBuf::new();
    for part in if filled.starts_with("~") { filled } else { project.join(filled) }.components() {
        if part != Component::ParentDir || !path.pop() {
            path.push(part);
        }
    }
    path
}

fn fixed_part(pattern: &Path) -> PathBuf {
    pattern.iter().take_while(|part| !part.to_string_lossy().contains(WILDCARDS)).collect()
}

/// Paths that start from different places, such as a window's folder and the root, may be anywhere in each other.
fn may_meet(path: &Path, denial: &Path) -> bool {
    let denial = fixed_part(denial);
    path.starts_with(&denial) || denial.starts_with(path) || path.iter().next() != denial.iter().next()
}

fn covers(pattern: &str, host: &str) -> bool {
    let (pattern, host) = (pattern.to_lowercase(), host.to_lowercase());
    let host = host.split(':').next().unwrap_or_default();
    pattern == host || pattern.strip_prefix('*').is_some_and(|end| host.ends_with(end))
}
