//! An XDG autostart entry.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::{fs, iter};

pub fn starts_at_login(name: &str) -> bool {
    // A desktop's own settings turn an entry off in one of these ways.
    let turns_off = |line: &str| matches!(line.trim(), "Hidden=true" | "X-GNOME-Autostart-enabled=false");
    entry_path(name).and_then(fs::read_to_string).is_ok_and(|entry| !entry.lines().any(turns_off))
}

pub fn add_login_item(name: &str, program: &str, arguments: &[String]) -> io::Result<()> {
    let words: Vec<_> = iter::once(program).chain(arguments.iter().map(String::as_str)).map(quoted).collect();
    let entry = format!(
        "[Desktop Entry]\nType=Application\nName=Holdgate\nIcon=holdgate\nTerminal=false\nExec={}\n",
        words.join(" ")
    );
    let path = entry_path(name)?;
    path.parent().map(fs::create_dir_all).transpose()?;
    fs::write(path, entry)
}

pub fn remove_login_item(name: &str) -> io::Result<()> {
    match fs::remove_file(entry_path(name)?) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

fn entry_path(name: &str) -> io::Result<PathBuf> {
    let config = dirs::config_dir().ok_or_else(|| io::Error::other("this account has no config folder"))?;
    Ok(config.join("autostart").join(format!("{name}.desktop")))
}

/// Whether a word of an `Exec` line can go without quotes.
pub(super) fn is_plain(word: &str) -> bool {
    word.chars().all(|c| c.is_alphanumeric() || "/._-+:@,".contains(c))
}

/// The line is unescaped twice: as a value of the file, then as a command.
fn quoted(word: &str) -> String {
    if is_plain(word) {
        return word.to_owned();
    }
    let mut quoted = String::from('"');
    for c in word.chars() {
        match c {
            '"' | '`' | '$' => quoted.extend(['\\', '\\', c]),
            '\\' => quoted.push_str(r"\\\\"),
            '%' => quoted.push_str("%%"),
            '\n' => quoted.push_str(r"\n"),
            '\r' => quoted.push_str(r"\r"),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use gtk::glib::{self, KeyFile, KeyFileFlags};

    #[test]
    fn glib_reads_any_path_back_as_one_word() {
        for path in ["/usr/bin/holdgate-desktop", "/a b/$HOME/`id`/\"q\"/'s'/back\\slash", "/a\nHidden=true"]
        {
            let entry = KeyFile::new();
            entry
                .load_from_data(&format!("[E]\nExec={}\n", super::quoted(path)), KeyFileFlags::NONE)
                .unwrap();
            assert_eq!(glib::shell_parse_argv(entry.string("E", "Exec").unwrap()).unwrap(), [path]);
        }
    }
}
