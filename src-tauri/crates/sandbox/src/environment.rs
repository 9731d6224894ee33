//! The variables of a confined command.

use std::ffi::OsString;
use std::path::Path;

use crate::launch::{Launch, Variables};
use crate::runner::Runner;

const OWN_FOLDERS: [(&str, &str); 4] = [
    ("XDG_CACHE_HOME", "cache"),
    ("XDG_STATE_HOME", "state"),
    ("npm_config_cache", "npm"),
    ("UV_TOOL_DIR", "uv-tools"),
];
const CERTIFICATES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem"];

/// Of two with one name, the later holds.
pub(crate) fn for_command(launch: &Launch, own_folder: &Path) -> Variables {
    let is_locale = |name: &OsString| {
        name.to_str()
            .is_some_and(|name| ["LANG", "LANGUAGE", "TZ"].contains(&name) || name.starts_with("LC_"))
    };
    let mut variables: Variables =
        launch.inherited.iter().filter(|(name, _)| is_locale(name)).cloned().collect();
    let mut set = |name: &str, value: OsString| variables.push((name.into(), value));
    launch.home().into_iter().for_each(|home| set("HOME", home.into()));
    OWN_FOLDERS.into_iter().for_each(|(name, folder)| set(name, own_folder.join(folder).into()));
    if let Some(runner) = Runner::of(&launch.program) {
        set("UV_PYTHON_INSTALL_DIR", own_folder.join("uv-python").into());
        let bundle = CERTIFICATES.into_iter().find(|file| Path::new(file).is_file());
        bundle.into_iter().for_each(|file| set(runner.trust_variable, file.into()));
    }
    launch.own_variables.iter().for_each(|(name, value)| set(name, value.into()));
    set("PATH", launch.search_path.clone());
    variables
}

/// They come last: a proxy of the server's own could not be reached.
#[cfg(unix)]
pub(crate) fn for_proxy(port: u16) -> Variables {
    let url = format!("http://127.0.0.1:{port}");
    let names = ["http_proxy", "https_proxy", "all_proxy"].map(|name| (name, url.as_str()));
    let in_both_cases = names.into_iter().chain([("no_proxy", "")]).flat_map(|(name, value)| {
        [name.to_owned(), name.to_uppercase()].map(|name| (name.into(), value.into()))
    });
    in_both_cases.chain([("NODE_USE_ENV_PROXY".into(), "1".into())]).collect()
}
