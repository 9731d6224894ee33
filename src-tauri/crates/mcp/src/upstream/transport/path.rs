//! Finds a command as the person's terminal would, though an app started from the desktop has a bare PATH.

use std::{
    env,
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
    time::Duration,
};

use super::login_shell;
use crate::upstream::Command;

/// How old a reading of the profile may be: for a program that it finds, and for one that may just have been installed.
const OLDEST_READINGS: [Duration; 2] = [Duration::from_secs(600), Duration::from_secs(2)];
const SYSTEM_FOLDERS: [&str; 6] =
    ["/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"];

/// The program's file, and the PATH to run it with.
pub(super) async fn resolve(command: &Command) -> Result<(PathBuf, OsString), &'static str> {
    let is_path = |name: &str| if cfg!(windows) { name.eq_ignore_ascii_case("PATH") } else { name == "PATH" };
    let given = command.env.iter().rfind(|(name, _)| is_path(name)).map(|(_, path)| OsString::from(path));
    let folder = command.cwd.clone().or_else(|| env::current_dir().ok()).unwrap_or_default();
    let in_home = command.program.strip_prefix("~/").and_then(|rest| Some(env::home_dir()?.join(rest)));
    let program = in_home.unwrap_or_else(|| command.program.clone().into());
    let find = |path: &OsString| find_on(path, &program, &folder);
    if let Some(found) = given.as_ref().and_then(|path| Some((find(path)?, path.clone()))) {
        return Ok(found);
    }
    for age in OLDEST_READINGS {
        let of_terminal = login_shell::no_older_than(age).await.remove("PATH").unwrap_or_default();
        let path = merged(&env::var_os("PATH").unwrap_or_default(), of_terminal.as_ref());
        if let Some(found) = find(&path) {
            return Ok((found, given.unwrap_or(path)));
        }
    }
    Err(if command.program.contains(std::path::is_separator) {
        "there is no such program, or it is not executable"
    } else {
        "it was not found on the PATH"
    })
}

/// On Windows this tries each ending of PATHEXT, so `npx` finds `npx.cmd`.
pub(super) fn find_on(path: &OsStr, program: impl AsRef<OsStr>, folder: &Path) -> Option<PathBuf> {
    #[cfg(windows)]
    holdgate_system::windows::assume_program_endings();
    which::which_in(program, Some(path), folder).ok()
}

/// What either PATH puts before the system's folders stays before them. The terminal's comes first, unless `own` has
/// all that already: then it descends from a terminal, and what it adds, such as a virtual environment, is meant.
fn merged(own: &OsStr, of_terminal: &OsStr) -> OsString {
    let [own_folders, terminal_folders]: [Vec<_>; 2] =
        [own, of_terminal].map(|path| env::split_paths(path).collect());
    let (own_front, own_rest) = at_system_folders(&own_folders);
    let (terminal_front, terminal_rest) = at_system_folders(&terminal_folders);
    let parts = match terminal_front.iter().all(|folder| own_front.contains(folder)) {
        true => [own_front, terminal_front, terminal_rest, own_rest],
        false => [terminal_front, own_front, terminal_rest, own_rest],
    };
    let mut folders = Vec::new();
    for folder in parts.into_iter().flatten() {
        if !folder.as_os_str().is_empty() && !folders.contains(&folder) {
            folders.push(folder);
        }
    }
    env::join_paths(folders).unwrap_or_else(|_| own.to_owned())
}

fn at_system_folders(folders: &[PathBuf]) -> (&[PathBuf], &[PathBuf]) {
    let is_system = |folder: &PathBuf| SYSTEM_FOLDERS.iter().any(|system| folder == Path::new(system));
    folders.split_at(folders.iter().position(is_system).unwrap_or(folders.len()))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn what_the_person_put_first_stays_first() {
        for (own, of_terminal, expected) in [
            ("/usr/bin:/snap/bin", "/nvm:/usr/local/bin:/usr/bin", "/nvm:/usr/local/bin:/usr/bin:/snap/bin"),
            ("/desktop:/usr/bin", "/nvm:/usr/bin:/late", "/nvm:/desktop:/usr/bin:/late"),
            ("/venv:/pyenv:/usr/bin", "/pyenv:/usr/bin", "/venv:/pyenv:/usr/bin"),
            ("/service:/usr/bin", "/usr/local/bin:/usr/bin", "/service:/usr/local/bin:/usr/bin"),
            ("/usr/bin::/own", "", "/usr/bin:/own"),
        ] {
            assert_eq!(merged(own.as_ref(), of_terminal.as_ref()), expected);
        }
    }
}
