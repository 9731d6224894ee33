//! Commands such as `npx` and `uvx`, which download the server that they run.

use std::path::Path;

use url::Url;

use crate::hosts::Destination;
use crate::launch::Launch;

pub(crate) struct Runner {
    programs: &'static [&'static str],
    /// What it starts in turn.
    pub helpers: &'static [&'static str],
    usual_registry: &'static [&'static str],
    registry_variables: &'static [&'static str],
    /// Makes it trust the system's certificates, among which is that of a company's proxy.
    pub trust_variable: &'static str,
}

const RUNNERS: [Runner; 2] = [
    Runner {
        programs: &["npx", "npm", "pnpx", "pnpm", "bunx", "yarn"],
        helpers: &["node"],
        usual_registry: &["https://registry.npmjs.org"],
        registry_variables: &["npm_config_registry"],
        trust_variable: "NODE_EXTRA_CA_CERTS",
    },
    Runner {
        programs: &["uvx", "uv", "pipx"],
        helpers: &["uv", "python3"],
        usual_registry: &["https://pypi.org", "https://files.pythonhosted.org"],
        registry_variables: &["UV_DEFAULT_INDEX", "UV_INDEX_URL", "PIP_INDEX_URL"],
        trust_variable: "SSL_CERT_FILE",
    },
];

impl Runner {
    pub fn of(program: &Path) -> Option<&'static Self> {
        let name = program.file_name()?.to_str()?;
        RUNNERS.iter().find(|runner| runner.programs.contains(&name))
    }
}

/// The one that the server's own variables name, else the public one.
pub(crate) fn registry_of(launch: &Launch) -> Vec<Destination> {
    let Some(runner) = Runner::of(&launch.program) else { return Vec::new() };
    let names_registry =
        |name: &str| runner.registry_variables.iter().any(|it| it.eq_ignore_ascii_case(name));
    let chosen = launch.own_variables.iter().filter(|(name, _)| names_registry(name));
    let chosen: Vec<_> = chosen.map(|(_, url)| url.as_str()).collect();
    let urls = if chosen.is_empty() { runner.usual_registry } else { &chosen };
    urls.iter().filter_map(|url| Destination::of_url(&Url::parse(url).ok()?)).collect()
}

/// Whether `program` reaches a host that `matches` without its being listed.
pub fn is_always_reached(program: &Path, matches: impl Fn(&str) -> bool) -> bool {
    let urls = Runner::of(program).map(|runner| runner.usual_registry).unwrap_or_default();
    urls.iter().any(|url| matches(url.trim_start_matches("https://")))
}
