//! The person's account on this machine, and where each client keeps its file there.

use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};

use holdgate_api::Home;

use crate::client::Client;
use crate::error::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum System {
    Linux,
    MacOs,
    Windows,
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

    /// The file that connecting edits: the first that exists, else the first whose folder does.
    pub(crate) fn user_file(&self, client: Client) -> PathBuf {
        let (usual, others) = self.places(client);
        let all = || others.iter().chain([&usual]);
        let in_use = all().find(|file| file.exists());
        let expected = || all().rev().find(|file| file.parent().is_some_and(Path::exists));
        let chosen = in_use.or_else(expected).unwrap_or(&usual);
        chosen.clone()
    }

    /// Each file of the client that exists, those of other profiles and older builds included.
    pub(crate) fn files_to_import(&self, client: Client) -> Vec<PathBuf> {
        let (usual, mut files) = self.places(client);
        files.push(usual);
        let code = self.app_data().join("Code/User");
        match client {
            Client::VsCode => {
                files.extend(folders_in(&code.join("profiles")).map(|profile| profile.join("mcp.json")));
                files.push(code.join("settings.json"));
            }
            Client::Opencode => files.extend(self.path_from("OPENCODE_CONFIG")),
            _ => {}
        }
        files.retain(|file| file.is_file());
        files.dedup();
        files
    }

    pub(crate) fn is_installed(&self, client: Client) -> bool {
        let file = self.user_file(client);
        let folder = match client {
            Client::ClaudeCode => Some(self.user_home.join(".claude")),
            Client::Cline => Some(self.user_home.join(".cline")),
            _ => file.parent().map(Path::to_owned),
        };
        file.exists() || folder.is_some_and(|folder| folder.exists())
    }

    /// The usual file, and the files that the client prefers to it if they exist.
    fn places(&self, client: Client) -> (PathBuf, Vec<PathBuf>) {
        let (home, app, config) = (&self.user_home, self.app_data(), self.config());
        let folder = |name, usual| self.path_from(name).unwrap_or_else(|| home.join(usual));
        let windows = self.system == System::Windows;
        let only = |file| (file, Vec::new());
        match client {
            Client::ClaudeDesktop => {
                let store = "Packages/Claude_pzs8sxrjxfjjc/LocalCache/Roaming";
                let file = "Claude/claude_desktop_config.json";
                let packaged = self.path_from("LOCALAPPDATA").filter(|_| windows);
                (app.join(file), packaged.iter().map(|local| local.join(store).join(file)).collect())
            }
            Client::ClaudeCode => only(folder("CLAUDE_CONFIG_DIR", "").join(".claude.json")),
            Client::Cursor => only(home.join(".cursor/mcp.json")),
            Client::VsCode => only(app.join("Code/User/mcp.json")),
            Client::Windsurf => {
                let renamed = if windows { app } else { config }.join("devin/mcp_config.json");
                (home.join(".codeium/windsurf/mcp_config.json"), vec![renamed])
            }
            Client::Zed if windows => only(app.join("Zed/settings.json")),
            Client::Zed if self.system == System::MacOs => only(home.join(".config/zed/settings.json")),
            Client::Zed => only(config.join("zed/settings.json")),
            Client::Cline => {
                let file = "settings/cline_mcp_settings.json";
                if let Some(chosen) = self.path_from("CLINE_MCP_SETTINGS_PATH") {
                    return only(chosen);
                }
                let usual = folder("CLINE_DIR", ".cline").join("data").join(file);
                let older = folders_in(&app.join("Code/User/globalStorage"))
                    .filter(|storage| storage.extension().is_some_and(|name| name == "claude-dev"))
                    .map(|storage| storage.join(file));
                (usual.clone(), if usual.exists() { Vec::new() } else { older.collect() })
            }
            Client::Codex => only(folder("CODEX_HOME", ".codex").join("config.toml")),
            Client::Gemini => only(home.join(".gemini/settings.json")),
            Client::Goose if windows => only(app.join("Block/goose/config/config.yaml")),
            Client::Goose => only(config.join("goose/config.yaml")),
            Client::Opencode => {
                (config.join("opencode/opencode.json"), vec![config.join("opencode/opencode.jsonc")])
            }
        }
    }

    /// The client that would read a file at this path, and for a project's file, the project.
    pub(crate) fn owner_of(&self, file: &Path) -> (Option<Client>, Option<PathBuf>) {
        const PROJECT_FILES: [(&str, Client); 7] = [
            (".mcp.json", Client::ClaudeCode),
            (".cursor/mcp.json", Client::Cursor),
            (".vscode/mcp.json", Client::VsCode),
            (".devin/mcp_config.json", Client::Windsurf),
            (".zed/settings.json", Client::Zed),
            (".codex/config.toml", Client::Codex),
            (".gemini/settings.json", Client::Gemini),
        ];
        if let Some(client) = Client::ALL.into_iter().find(|&client| self.user_file(client) == file) {
            return (Some(client), None);
        }
        match PROJECT_FILES.iter().find(|(ending, _)| file.ends_with(ending)) {
            Some((ending, client)) => {
                (Some(*client), file.ancestors().nth(ending.split('/').count()).map(Path::to_owned))
            }
            None => (None, None),
        }
    }

    fn path_from(&self, variable: &str) -> Option<PathBuf> {
        self.variable(variable).map(PathBuf::from).filter(|path| path.is_absolute())
    }

    fn config(&self) -> PathBuf {
        self.path_from("XDG_CONFIG_HOME").unwrap_or_else(|| self.user_home.join(".config"))
    }

    fn app_data(&self) -> PathBuf {
        match self.system {
            System::Linux => self.config(),
            System::MacOs => self.user_home.join("Library/Application Support"),
            System::Windows => {
                self.path_from("APPDATA").unwrap_or_else(|| self.user_home.join("AppData/Roaming"))
            }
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

fn folders_in(parent: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let mut folders: Vec<_> = parent.read_dir().into_iter().flatten().flatten().map(|it| it.path()).collect();
    folders.sort();
    folders.into_iter()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_own_places() {
        let file = |system, client| {
            let machine = Machine::at("/nobody".as_ref(), &[("APPDATA", "/roaming")]);
            Machine { system, ..machine }.user_file(client)
        };
        let claude = "/nobody/Library/Application Support/Claude/claude_desktop_config.json";
        assert_eq!(file(System::MacOs, Client::ClaudeDesktop), Path::new(claude));
        assert_eq!(file(System::MacOs, Client::Zed), Path::new("/nobody/.config/zed/settings.json"));
        assert_eq!(file(System::Windows, Client::VsCode), Path::new("/roaming/Code/User/mcp.json"));
        assert_eq!(
            file(System::Windows, Client::Goose),
            Path::new("/roaming/Block/goose/config/config.yaml")
        );
    }

    #[test]
    fn a_clients_own_variables_move_its_file() {
        let variables = [("XDG_CONFIG_HOME", "/xdg"), ("CLINE_DIR", "/cline"), ("CODEX_HOME", "/codex")];
        let file = |client| Machine::at("/nobody".as_ref(), &variables).user_file(client);
        assert_eq!(file(Client::Zed), Path::new("/xdg/zed/settings.json"));
        assert_eq!(file(Client::Cline), Path::new("/cline/data/settings/cline_mcp_settings.json"));
        assert_eq!(file(Client::Codex), Path::new("/codex/config.toml"));
    }
}
