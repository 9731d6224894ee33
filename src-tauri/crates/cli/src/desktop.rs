//! Whether there is a desktop to show the tray app on.

use std::collections::HashMap;
use std::ffi::OsString;

/// What a program needs to reach the display, the notifications, the keyring and the browser.
const SESSION_VARIABLES: [&str; 10] = [
    "DISPLAY",
    "WAYLAND_DISPLAY",
    "XAUTHORITY",
    "DBUS_SESSION_BUS_ADDRESS",
    "XDG_RUNTIME_DIR",
    "XDG_CURRENT_DESKTOP",
    "XDG_SESSION_TYPE",
    "XDG_DATA_DIRS",
    "KDE_SESSION_VERSION",
    "BROWSER",
];

type Environment = HashMap<OsString, OsString>;

/// The variables of the desktop session that this process runs in. `None` if it runs in none.
pub fn session() -> Option<Vec<(&'static str, OsString)>> {
    let own: Environment = std::env::vars_os().collect();
    if !cfg!(target_os = "linux") {
        return (!is_remote(&own)).then(Vec::new);
    }
    find_session(&own, ancestors())
}

/// Most clients give their servers only a handful of variables, and the display is not among them. So the
/// processes above this one are asked too, as far as they are the same person's.
fn find_session(
    own: &Environment,
    ancestors: impl Iterator<Item = Environment>,
) -> Option<Vec<(&'static str, OsString)>> {
    let ancestors = ancestors.filter(|other| value(other, "HOME").is_some());
    let mut chain = [own.clone()]
        .into_iter()
        .chain(ancestors.take_while(|other| value(other, "HOME") == value(own, "HOME")));
    let has_display =
        |found: &Environment| value(found, "DISPLAY").or(value(found, "WAYLAND_DISPLAY")).is_some();
    let found =
        chain.find(|found| has_display(found) || is_remote(found)).filter(|found| !is_remote(found))?;
    let with_value = |name| Some((name, value(own, name).or(value(&found, name))?.clone()));
    Some(SESSION_VARIABLES.into_iter().filter_map(with_value).collect())
}

fn value<'a>(environment: &'a Environment, name: &str) -> Option<&'a OsString> {
    environment.get(std::ffi::OsStr::new(name)).filter(|value| !value.is_empty())
}

/// A forwarded display ends with its connection, and would take the gateway with it.
fn is_remote(environment: &Environment) -> bool {
    value(environment, "SSH_CONNECTION").is_some()
}

fn ancestors() -> impl Iterator<Item = Environment> {
    let parent = |process: &str| {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        status.lines().find_map(|line| Some(line.strip_prefix("PPid:")?.trim().to_owned()))
    };
    std::iter::successors(parent("self"), move |process| parent(process)).map(|process| {
        let block = std::fs::read(format!("/proc/{process}/environ")).unwrap_or_default();
        parse(String::from_utf8_lossy(&block).split('\0'))
    })
}

fn parse<'a>(entries: impl Iterator<Item = &'a str>) -> Environment {
    entries
        .filter_map(|entry| entry.split_once('='))
        .map(|(name, value)| (name.into(), value.into()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_display_is_that_of_the_nearest_process_of_the_same_person() {
        for (chain, display) in [
            ("HOME=/a DISPLAY=:1 < HOME=/a DISPLAY=:2", Some(":1")),
            ("HOME=/a < < HOME=/a DISPLAY= < HOME=/a DISPLAY=:2 TOKEN=t", Some(":2")),
            ("HOME=/a < HOME=/b DISPLAY=:2", None),
            ("HOME=/a < HOME=/a SSH_CONNECTION=x DISPLAY=localhost:10", None),
            ("HOME=/a < HOME=/a", None),
        ] {
            let mut processes = chain.split('<').map(|process| parse(process.split(' ')));
            let found = find_session(&processes.next().unwrap(), processes);
            assert_eq!(found, display.map(|display| vec![("DISPLAY", display.into())]), "{chain}");
        }
    }
}
