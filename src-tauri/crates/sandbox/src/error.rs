/// An entry of `read`, `write` or `network` that means nothing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("'{entry}' {fault}")]
pub struct BadRule {
    pub list: &'static str,
    pub index: usize,
    pub entry: String,
    pub fault: &'static str,
}

impl BadRule {
    pub fn fix(&self) -> &'static str {
        match self.list {
            "network" => "Give a host such as api.example.com, api.example.com:443 or *.example.com.",
            _ => "Give a path that starts with /, ~ or ${project}.",
        }
    }
}

/// Why a command cannot be confined, and so is not started. Each prints as a phrase.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("Holdgate cannot confine a command on this operating system")]
    Unsupported,
    #[error("its sandbox needs bubblewrap (bwrap), which is not installed")]
    NoBubblewrap,
    #[error("its sandbox needs the holdgate program, which is not at {0}")]
    NoHelper(String),
    #[error("its sandbox needs user namespaces and seccomp, and this system refuses them ({0})")]
    Refused(String),
    #[error("its sandbox could not be set up ({0})")]
    SetUp(String),
}

impl Error {
    pub fn fix(&self) -> &'static str {
        match self {
            Self::Unsupported => "If you trust the server with all your rights, turn its sandbox off.",
            Self::NoBubblewrap => "Install your system's bubblewrap package.",
            Self::NoHelper(_) => "Install Holdgate again.",
            Self::Refused(_) => {
                "Allow user namespaces for bwrap: on Ubuntu by an AppArmor profile, elsewhere by the sysctl \
                 user.max_user_namespaces."
            }
            Self::SetUp(_) => "Check that the disk has room, then try again.",
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::SetUp(error.to_string())
    }
}
