//! Makes this program the handler of `holdgate://`.

use std::error::Error;
use std::fs;
use std::path::Path;

use holdgate_api::Home;
use tauri::AppHandle;
use tauri_plugin_deep_link::DeepLinkExt;

use super::autostart::is_plain;
use crate::identity;
use crate::links::SCHEME;

/// Succeeds only if a link will really arrive.
pub fn register_scheme(app: &AppHandle, home: &Home) -> Result<(), Box<dyn Error>> {
    if zbus::blocking::Connection::session().is_err() {
        return Err("there is no session bus to hand a link over".into());
    }
    let program = identity::program()?;
    let name = Path::new(&program).file_name().unwrap_or_default().to_string_lossy();
    let folder = dirs::data_dir().ok_or("this account has no data folder")?.join("applications");
    let handler = folder.join(format!("{name}-handler.desktop"));

    // Any copy of the program finds the right home, so a trial in another home leaves the usual copy in place.
    let will_do = |other: &str| other == program || (!home.is_default() && Path::new(other).is_file());
    let entry = fs::read_to_string(&handler).unwrap_or_default();
    if program_of(&entry).is_some_and(will_do) && app.deep_link().is_registered(SCHEME)? {
        return Ok(());
    }

    // Outside GNOME and KDE, xdg-open cannot run a path in quotes, which is how the plugin writes it.
    if !is_plain(&program) {
        return Err(format!("xdg-open cannot start a program at {program}").into());
    }
    app.deep_link().register(SCHEME)?;
    let entry = fs::read_to_string(&handler)?.replace(&format!("\"{program}\""), &program);
    fs::write(&handler, &entry)?;
    if program_of(&entry) == Some(&program) && app.deep_link().is_registered(SCHEME)? {
        Ok(())
    } else {
        Err("another program handles holdgate:// links".into())
    }
}

fn program_of(entry: &str) -> Option<&str> {
    entry.lines().find_map(|line| line.strip_prefix("Exec=")?.strip_suffix(" %u"))
}
