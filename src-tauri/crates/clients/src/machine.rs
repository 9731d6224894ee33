//! The person's account on this machine, and where each client keeps its file there.
//!
//! A place is a path with `/`, or several with ` | ` between them, of which the first that applies counts. One
//! applies unless it starts with another system (`windows:`) or names a `$VARIABLE` that is not set. `*` matches
//! within a name. It starts with one of:
//!
//! | | |
//! |---|---|
//! | `~`, `/`, `$VARIABLE` | What they say |
//! | `CONFIG` | `~/.config` on every system, or `XDG_CONFIG_HOME` |
//! | `APP`, `DATA` | The system's folders for an application's settings and data |
//! | `SYSTEM` | Where an administrator puts settings, on macOS and Windows |
//! | `CODE`, `EDITORS` | The `User` folder of each edition of VS Code; those and its relatives' |
//! | `HERE`, `PROJECT` | The folder of the file that is being read, and its project |

use std::collections::{HashMap, HashSet};
use std::env;
use std::path::{Path, PathBuf};

use holdgate_api::Home;
use wildmatch::WildMatch;

use crate::client::Client;
use crate::error::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum System {
    Linux,
    MacOs,
    Windows,
}

impl System {
    fn name(self) -> &'static str {
        match self {
            Self::Linux => "linux",
            Self::MacOs => "macos",
            Self::Windows => "windows",
        }
    }
}

const CODE_EDITIONS: [&str; 6] = [
    "$VSCODE_PORTABLE/user-data/User | $VSCODE_APPDATA/Code/User | APP/Code/User",
    "APP/Code - */User",
    "APP/VSCodium*/User",
    "~/.var/app/com.visualstudio.code*/config/Code*/User",
    "~/.var/app/com.vscodium.codium*/config/VSCodium*/User",
    "~/.vscode-server*/data/User",
];

/// What surrounds a file that is being read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Around<'a> {
    pub folder: Option<&'a Path>,
    pub project: Option<&'a Path>,
}

#[derive(Clone)]
pub struct Machine {
    pub(crate) system: System,
    pub(crate) user_home: PathBuf,
    pub(crate) variables: HashMap<String, String>,
    /// The `holdgate` program that a client is to run.
    pub(crate) program: PathBuf,
    /// Holdgate's own folder, where a client would not find it by itself.
    pub(crate) gateway_home: Option<PathBuf>,
    pub(crate) gateway_url: Option<String>,
}

impl Machine {
    pub fn current(home: &Home) -> Result<Self, Error> {
        let variables: HashMap<String, String> = env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
            .collect();
        // Clients start their servers with few variables, so one that moves the default home gets lost.
        let moved = ["HOLDGATE_HOME", "XDG_DATA_HOME"]
            .iter()
            .any(|name| variables.get(*name).is_some_and(|value| !value.is_empty()));
        Ok(Self {
            system: match env::consts::OS {
                "macos" => System::MacOs,
                "windows" => System::Windows,
                _ => System::Linux,
            },
            user_home: env::home_dir().ok_or(Error::NoUserHome)?,
            variables,
            program: command_line_program()?,
            gateway_home: (moved || !home.is_default()).then(|| home.path().to_owned()),
            gateway_url: home.read_gateway_file().ok().map(|gateway| gateway.url),
        })
    }

    pub(crate) fn variable(&self, name: &str) -> Option<&str> {
        let loosely = || {
            let mut all = self.variables.iter().filter(|_| self.system == System::Windows);
            all.find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, value)| value)
        };
        self.variables.get(name).or_else(loosely).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// The paths that a place stands for. With a `*` in it, only those in folders that exist.
    pub(crate) fn resolve(&self, place: &str, around: Around) -> Vec<PathBuf> {
        place.split(" | ").find_map(|choice| self.resolve_choice(choice, around)).unwrap_or_default()
    }

    pub(crate) fn resolve_all(&self, places: &[&str], around: Around) -> Vec<PathBuf> {
        places.iter().flat_map(|place| self.resolve(place, around)).collect()
    }

    fn resolve_choice(&self, choice: &str, around: Around) -> Option<Vec<PathBuf>> {
        let choice = match choice.split_once(':') {
            Some((system, rest)) => (system == self.system.name()).then_some(rest)?,
            None => choice,
        };
        let mut segments = choice.split('/');
        let mut paths = self.roots(segments.next()?, around)?;
        for segment in segments {
            let segment = segment.strip_prefix('$').map_or(Some(segment), |name| self.variable(name))?;
            paths = match segment.contains('*') {
                true => paths.iter().flat_map(|folder| matching(folder, segment)).collect(),
                false => paths.iter().map(|folder| folder.join(segment)).collect(),
            };
        }
        Some(paths)
    }

    fn roots(&self, name: &str, around: Around) -> Option<Vec<PathBuf>> {
        let several = |places: &[&str]| Some(self.resolve_all(places, around));
        let absolute = |name| self.variable(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let one = match (name, self.system) {
            ("", _) => "/".into(),
            ("~", _) => self.user_home.clone(),
            ("HERE", _) => around.folder?.to_owned(),
            ("PROJECT", _) => around.project?.to_owned(),
            ("CONFIG", _) | ("APP", System::Linux) => return several(&["$XDG_CONFIG_HOME | ~/.config"]),
            ("DATA", System::Linux) => return several(&["$XDG_DATA_HOME | ~/.local/share"]),
            ("APP" | "DATA", System::MacOs) => self.user_home.join("Library/Application Support"),
            ("APP" | "DATA", System::Windows) => return several(&["$APPDATA | ~/AppData/Roaming"]),
            ("SYSTEM", System::MacOs) => "/Library/Application Support".into(),
            ("SYSTEM", _) => absolute("ProgramFiles")?,
            ("CODE", _) => return several(&CODE_EDITIONS),
            ("EDITORS", _) => {
                return several(&["CODE", "APP/Cursor/User", "APP/Windsurf*/User", "APP/Kiro/User"]);
            }
            _ => absolute(name.strip_prefix('$')?)?,
        };
        Some(vec![one])
    }

    /// The file that connecting edits: the first that exists, else the first whose folder does.
    pub(crate) fn user_file(&self, client: Client) -> PathBuf {
        let row = client.row();
        let [preferred, usual, editions] = [row.preferred, &[row.file], row.editions]
            .map(|places| self.resolve_all(places, Around::default()));
        let in_use = preferred.iter().chain(&usual).chain(&editions).find(|file| file.exists());
        let is_expected = |file: &&PathBuf| file.parent().is_some_and(Path::exists);
        let expected = || usual.iter().chain(&preferred).chain(&editions).find(is_expected);
        in_use.or_else(expected).or(usual.first()).cloned().unwrap_or_default()
    }

    /// Each file of the client that exists, those of other profiles and editions included.
    pub(crate) fn files_to_import(&self, client: Client) -> Vec<PathBuf> {
        let row = client.row();
        let mut seen = HashSet::new();
        let places = [row.preferred, &[row.file], row.editions, row.also].concat();
        let mut files = self.resolve_all(&places, Around::default());
        files.retain(|file| file.is_file() && seen.insert(file.clone()));
        files
    }

    pub(crate) fn is_installed(&self, client: Client) -> bool {
        let file = self.user_file(client);
        let mut folders = self.resolve_all(client.row().folder.as_slice(), Around::default());
        folders.extend(file.parent().filter(|folder| *folder != self.user_home).map(Path::to_owned));
        file.exists() || folders.iter().any(|folder| folder.exists())
    }

    /// The client that would read a file at this path, and for a project's file, the project.
    pub(crate) fn owner_of(&self, file: &Path) -> (Option<Client>, Option<PathBuf>) {
        let real = real_path(file);
        let has_it = |client: &Client| self.files_to_import(*client).iter().any(|it| real_path(it) == real);
        if let Some(client) = Client::ALL.into_iter().find(has_it) {
            return (Some(client), None);
        }
        let endings =
            Client::ALL.into_iter().flat_map(|it| it.row().project_files.iter().map(move |end| (it, end)));
        let projects = endings.filter_map(|(client, ending)| Some((client, above(file, ending)?)));
        // `.warp/.mcp.json` is Warp's, although it ends like Claude Code's file.
        match projects.min_by_key(|(_, project)| project.components().count()) {
            Some((client, folder)) => (Some(client), (!is_plugin(folder)).then(|| real_path(folder))),
            None => (None, None),
        }
    }

    #[cfg(test)]
    pub(crate) fn at(user_home: &Path, variables: &[(&str, &str)]) -> Self {
        Self {
            system: System::Linux,
            user_home: user_home.to_owned(),
            variables: variables.iter().map(|&(name, value)| (name.into(), value.into())).collect(),
            program: "/usr/bin/holdgate".into(),
            gateway_home: None,
            gateway_url: None,
        }
    }
}

/// This program, or its neighbour `holdgate` when this is the desktop app or was replaced by an update.
fn command_line_program() -> Result<PathBuf, Error> {
    let running = env::current_exe().map_err(Error::NoProgram)?;
    let is_app = running.file_stem().is_some_and(|stem| stem == "holdgate-desktop");
    if running.exists() && !is_app {
        return Ok(running);
    }
    Ok(running.with_file_name(format!("holdgate{}", env::consts::EXE_SUFFIX)))
}

fn matching(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let pattern = WildMatch::new(pattern);
    let children = folder.read_dir().into_iter().flatten().flatten();
    let mut paths: Vec<_> = children
        .filter(|it| pattern.matches(&it.file_name().to_string_lossy()))
        .map(|it| it.path())
        .collect();
    paths.sort();
    paths
}

/// The folder from which `ending` leads to `file`.
fn above<'a>(file: &'a Path, ending: &str) -> Option<&'a Path> {
    ending.rsplit('/').try_fold(file, |path, segment| {
        WildMatch::new(segment).matches(path.file_name()?.to_str()?).then(|| path.parent())?
    })
}

/// A plugin's servers serve every project.
fn is_plugin(folder: &Path) -> bool {
    [".claude-plugin", ".codex-plugin", ".cursor-plugin"]
        .iter()
        .any(|it| folder.join(it).join("plugin.json").is_file())
}

/// Without links and `..`, as a process in that folder would name it. Windows would give a form that few programs take.
fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().ok().filter(|_| cfg!(unix)).unwrap_or_else(|| path.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On Windows a path is absolute only with a drive.
    const DRIVE: &str = if cfg!(windows) { "Q:" } else { "" };

    fn file_of(id: &str, system: System, variables: &[(&str, &str)]) -> PathBuf {
        let mut machine = Machine { system, ..Machine::at("/nobody".as_ref(), variables) };
        machine
            .variables
            .values_mut()
            .filter(|value| value.starts_with('/'))
            .for_each(|value| value.insert_str(0, DRIVE));
        let file = machine.user_file(Client::from_id(id).unwrap());
        file.to_str().unwrap().trim_start_matches(DRIVE).into()
    }

    #[test]
    fn each_system_has_its_own_places() {
        for (system, id, file) in [
            (
                System::MacOs,
                "claude-desktop",
                "/nobody/Library/Application Support/Claude/claude_desktop_config.json",
            ),
            (System::MacOs, "zed", "/nobody/.config/zed/settings.json"),
            (System::Windows, "vscode", "/roaming/Code/User/mcp.json"),
            (System::Windows, "goose", "/roaming/Block/goose/config/config.yaml"),
            (System::Windows, "amp", "/roaming/amp/settings.json"),
            (System::Windows, "jan", "/roaming/Jan/data/mcp_config.json"),
            (System::Linux, "jan", "/nobody/.local/share/Jan/data/mcp_config.json"),
        ] {
            assert_eq!(file_of(id, system, &[("APPDATA", "/roaming")]), Path::new(file));
        }
        for system in [System::Linux, System::MacOs, System::Windows] {
            assert!(
                Client::ALL.iter().all(|client| file_of(client.id(), system, &[]).starts_with("/nobody"))
            );
        }
    }

    #[test]
    fn a_clients_own_variables_move_its_file() {
        for (id, variable, value, file) in [
            ("zed", "XDG_CONFIG_HOME", "/x", "/x/zed/settings.json"),
            ("zed", "XDG_CONFIG_HOME", "relative", "/nobody/.config/zed/settings.json"),
            ("cline", "CLINE_DIR", "/x", "/x/data/settings/cline_mcp_settings.json"),
            ("cline", "CLINE_DATA_DIR", "/x", "/x/settings/cline_mcp_settings.json"),
            ("codex", "CODEX_HOME", "/x", "/x/config.toml"),
            ("gemini", "GEMINI_CLI_HOME", "/x", "/x/.gemini/settings.json"),
            ("goose", "GOOSE_PATH_ROOT", "/x", "/x/config/config.yaml"),
            ("amp", "AMP_SETTINGS_FILE", "/x/a.json", "/x/a.json"),
            ("omp", "PI_CONFIG_DIR", ".mine", "/nobody/.mine/agent/mcp.json"),
            ("vscode", "VSCODE_PORTABLE", "/x", "/x/user-data/User/mcp.json"),
        ] {
            assert_eq!(file_of(id, System::Linux, &[(variable, value)]), Path::new(file));
        }
    }

    #[test]
    fn a_projects_file_gives_its_client_and_its_project() {
        for (file, id) in [
            (".mcp.json", "claude-code"),
            (".warp/.mcp.json", "warp"),
            ("opencode.jsonc", "opencode"),
            (".opencode/opencode.json", "opencode"),
            (".continue/mcpServers/notes.yaml", "continue"),
            (".kiro/settings/mcp.json", "kiro"),
        ] {
            let owner = Machine::at("/nobody".as_ref(), &[]).owner_of(&Path::new("/no/app").join(file));
            assert_eq!(owner, (Client::from_id(id), Some("/no/app".into())));
        }
    }
}
