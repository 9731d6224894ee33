//! Finds a command as the person's terminal would, though an app started from the desktop has a bare PATH.

use std::{env, ffi::OsString, io::IsTerminal, path::PathBuf, process::Stdio, time::Duration};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, BufReader},
    sync::OnceCell,
};

use crate::upstream::Command;

const SHELL_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_SHELL_OUTPUT: u64 = 1 << 20;

/// The program's file, and the PATH to run it with.
pub(super) async fn resolve(command: &Command) -> Result<(PathBuf, OsString), &'static str> {
    let is_path = |name: &str| if cfg!(windows) { name.eq_ignore_ascii_case("PATH") } else { name == "PATH" };
    let given = command.env.iter().rfind(|(name, _)| is_path(name)).map(|(_, path)| OsString::from(path));
    let search_path = match given {
        Some(path) => path,
        None => default_path().await.clone(),
    };
    let folder = command.cwd.clone().or_else(|| env::current_dir().ok()).unwrap_or_default();
    // On Windows this tries each ending of PATHEXT, so `npx` finds `npx.cmd`.
    let find = |path: &OsString| which::which_in(&command.program, Some(path), &folder).ok();
    let found = match find(&search_path) {
        Some(program) => Some(program),
        None => find(default_path().await),
    };
    let has_folder = command.program.contains(std::path::is_separator);
    let missing = if has_folder {
        "there is no such program, or it is not executable"
    } else {
        "it was not found on the PATH"
    };
    Ok((found.ok_or(missing)?, search_path))
}

async fn default_path() -> &'static OsString {
    static PATH: OnceCell<OsString> = OnceCell::const_new();
    PATH.get_or_init(async || {
        let own = env::var_os("PATH").unwrap_or_default();
        // From a terminal the PATH is the person's already, and an interactive shell would fight for it.
        let is_from_desktop =
            cfg!(unix) && !std::io::stdin().is_terminal() && !std::io::stderr().is_terminal();
        let login = if is_from_desktop {
            tokio::time::timeout(SHELL_TIMEOUT, login_path()).await.ok().flatten()
        } else {
            None
        };
        let mut folders: Vec<_> = env::split_paths(&own).collect();
        for folder in env::split_paths(&login.unwrap_or_default()) {
            if !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        folders.retain(|folder| !folder.as_os_str().is_empty());
        env::join_paths(folders).unwrap_or(own)
    })
    .await
}

/// `env` prints the same in every shell. Interactive, because version managers hook into that start-up file.
async fn login_path() -> Option<String> {
    let mut shell = tokio::process::Command::new(env::var_os("SHELL").unwrap_or_else(|| "/bin/sh".into()));
    shell
        .args(["-l", "-i", "-c", "echo; /usr/bin/env"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let (mut child, _group) = super::process_group::ProcessGroup::spawn(shell.kill_on_drop(true)).ok()?;
    let mut lines = BufReader::new(child.stdout.take()?.take(MAX_SHELL_OUTPUT)).split(b'\n');
    loop {
        if let Some(path) = lines.next_segment().await.ok()??.strip_prefix(b"PATH=") {
            return String::from_utf8(path.to_vec()).ok();
        }
    }
}
