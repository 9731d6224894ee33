//! A view of the files, as bubblewrap's arguments.

use std::path::{Path, PathBuf};

use tokio::process::Command;

use super::inside::{ARGUMENT, HANDOVER};
use crate::error::Error;
use crate::view::{Access, View};

/// The PATH is not searched: it may have a folder on it to which a confined server can write.
const PROGRAMS: [&str; 4] =
    ["/usr/bin/bwrap", "/usr/local/bin/bwrap", "/bin/bwrap", "/run/current-system/sw/bin/bwrap"];
/// `/dev` is the one folder that is the sandbox's own, whatever is listed.
const HELPER: &str = "/dev/holdgate";

/// The arguments that follow are the command to confine.
pub(super) fn command(view: &View, folder: Option<&Path>, handover: &Path) -> Result<Command, Error> {
    let program = PROGRAMS.into_iter().find(|file| Path::new(file).is_file()).ok_or(Error::NoBubblewrap)?;
    let mut command = Command::new(program);
    command.env_clear().current_dir("/");
    command.args([
        "--unshare-all",
        "--unshare-user",
        "--cap-drop",
        "ALL",
        "--new-session",
        "--die-with-parent",
    ]);
    let is_unseen = |path: &Path| view.access(path) == Access::Hidden;
    if is_unseen(Path::new("/tmp")) {
        command.args(["--tmpfs", "/tmp"]);
    }
    let mut empty = Vec::from_iter(is_unseen(Path::new("/")).then_some(Path::new("/")));
    for (path, access) in &view.paths {
        match access {
            Access::Read => command.arg("--ro-bind").args([path, path]),
            Access::Write => command.arg("--bind").args([path, path]),
            Access::Hidden if path.is_dir() => {
                empty.push(path);
                command.arg("--tmpfs").arg(path)
            }
            Access::Hidden => command.args(["--ro-bind", "/dev/null"]).arg(path),
        };
    }
    for link in view.links.iter().filter(|link| is_unseen(&link.at)) {
        command.arg("--symlink").args([&link.target, &link.at]);
    }
    if let Some(folder) = folder.map(Path::canonicalize).transpose()? {
        if is_unseen(&folder) {
            command.arg("--dir").arg(&folder);
        }
        command.arg("--chdir").arg(folder);
    }
    command.args(["--proc", "/proc", "--dev", "/dev"]);
    command.arg("--ro-bind").arg(helper()?).arg(HELPER).arg("--ro-bind").arg(handover).arg(HANDOVER);
    // A write there must fail, and not seem to work until the server ends.
    for folder in empty {
        command.arg("--remount-ro").arg(folder);
    }
    command.args(["--", HELPER, ARGUMENT]);
    Ok(command)
}

/// The tray app would load its whole toolkit first.
fn helper() -> Result<PathBuf, Error> {
    let own = std::env::current_exe()?;
    let beside = own.with_file_name("holdgate");
    beside.is_file().then(|| beside.clone()).ok_or_else(|| Error::NoHelper(beside.display().to_string()))
}
