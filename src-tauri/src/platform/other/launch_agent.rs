//! Start at login on macOS.

use std::path::PathBuf;
use std::{fs, io};

pub fn starts_at_login(name: &str) -> bool {
    file(name).is_ok_and(|file| file.exists())
}

pub fn add_login_item(name: &str, program: &str, arguments: &[String]) -> io::Result<()> {
    let words = [&[program.to_owned()], arguments].concat();
    let agent = serde_json::json!({ "Label": name, "ProgramArguments": words, "RunAtLoad": true });
    fs::create_dir_all(folder()?)?;
    plist::to_file_xml(file(name)?, &agent).map_err(io::Error::other)
}

pub fn remove_login_item(name: &str) -> io::Result<()> {
    if starts_at_login(name) { fs::remove_file(file(name)?) } else { Ok(()) }
}

fn folder() -> io::Result<PathBuf> {
    Ok(dirs::home_dir().ok_or(io::ErrorKind::NotFound)?.join("Library/LaunchAgents"))
}

fn file(name: &str) -> io::Result<PathBuf> {
    Ok(folder()?.join(format!("{name}.plist")))
}
