//! What the person has chosen, and what can be wrong with it.

use std::{collections::HashMap, path::PathBuf};

#[derive(Clone, Default, PartialEq, Eq)]
pub struct NetSettings {
    /// Replaces the system's proxy. May hold a user name and password.
    pub proxy: Option<String>,
    /// Hosts to reach directly, besides those in `NO_PROXY`.
    pub no_proxy: Option<String>,
    /// Certificates to trust besides the system's, as PEM or DER.
    pub ca_file: Option<PathBuf>,
}

impl std::fmt::Debug for NetSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("NetSettings")
            .field("no_proxy", &self.no_proxy)
            .field("ca_file", &self.ca_file)
            .finish_non_exhaustive()
    }
}

impl NetSettings {
    /// An empty text stands for none.
    pub fn from_text(proxy: &str, no_proxy: &str, ca_file: &str) -> Self {
        let given = |text: &str| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        Self { proxy: given(proxy), no_proxy: given(no_proxy), ca_file: given(ca_file).map(Into::into) }
    }
}

/// The environment in which proxies and certificates are looked for.
#[derive(Default)]
pub(crate) struct Variables {
    pub own: HashMap<String, String>,
    pub of_terminal: HashMap<String, String>,
}

impl Variables {
    pub fn of_process(of_terminal: HashMap<String, String>) -> Self {
        let own = std::env::vars_os().map(|(name, value)| {
            let name = name.to_string_lossy();
            (if cfg!(windows) { name.to_uppercase() } else { name.into() }, value.to_string_lossy().into())
        });
        Self { own: own.collect(), of_terminal }
    }

    /// The process's own variable hides the terminal's in either case, even if it is empty.
    pub fn get(&self, name: &'static str) -> Option<(Source, &str)> {
        let (from, value) = match self.own.keys().any(|own| own.eq_ignore_ascii_case(name)) {
            true => (Source::Variable(name), self.own.get(name)?),
            false => (Source::Profile(name), self.of_terminal.get(name)?),
        };
        Some((from, value.trim())).filter(|(_, value)| !value.is_empty())
    }
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Source {
    #[error("the {0} setting")]
    Setting(&'static str),
    #[error("the variable {0}")]
    Variable(&'static str),
    #[error("the variable {0} of your shell's profile")]
    Profile(&'static str),
    #[error("the system's settings")]
    System,
}

/// A value that cannot be used. It prints as a phrase, which holds no password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NetError {
    #[error("the proxy in {from} {problem}")]
    Proxy { from: Source, problem: &'static str },
    #[error("'{entry}' in {from} is no host, address or range")]
    Exception { from: Source, entry: String },
    #[error("the CA file {} in {from} {problem}", path.display())]
    CaFile { from: Source, path: PathBuf, problem: String },
    #[error("the HTTP client could not be set up: {0}")]
    Setup(String),
}

impl NetError {
    /// The name of the setting that is at fault, if one is.
    pub fn setting(&self) -> Option<&'static str> {
        match self {
            Self::Proxy { from: Source::Setting(name), .. }
            | Self::Exception { from: Source::Setting(name), .. }
            | Self::CaFile { from: Source::Setting(name), .. } => Some(name),
            _ => None,
        }
    }

    pub fn sentence(&self) -> String {
        let mut text = format!("{self}.");
        text[..1].make_ascii_uppercase();
        text
    }

    pub fn fix(&self) -> &'static str {
        match self {
            Self::Proxy { .. } => "Write it like http://proxy.example.com:8080 or socks5h://localhost:1080.",
            Self::Exception { .. } => "Write entries like *.corp.example.com, wiki:8443 or 10.0.0.0/8.",
            Self::CaFile { .. } => "Choose a file of certificates in PEM or DER form.",
            Self::Setup(_) => "Start Holdgate again.",
        }
    }
}
