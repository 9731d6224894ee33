//! Wording that the menu and the notifications share.

use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE, text};

/// A name that someone else chose, short enough for a label.
pub fn name(text: &str) -> String {
    line(text, 40)
}

/// A message that may quote a server.
pub fn sentence(text: &str) -> String {
    line(text, 240)
}

/// The end of a host says whose it is, so a long one loses its start.
pub fn host(host: &str) -> String {
    let excess = host.chars().count().saturating_sub(60);
    if excess == 0 {
        host.to_owned()
    } else {
        format!("…{}", host.chars().skip(excess).collect::<String>())
    }
}

/// One line with nothing hidden in it, so that it cannot pass for a line of Holdgate's own.
fn line(text: &str, most: usize) -> String {
    let line = text::visible(&text.split_whitespace().collect::<Vec<_>>().join(" "));
    match line.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", line[..end].trim_end()),
        None => line,
    }
}

pub fn count(how_many: usize, noun: &str) -> String {
    format!("{how_many} {noun}{}", if how_many == 1 { "" } else { "s" })
}

pub fn account(user: &str, workspace: &str) -> String {
    if workspace == DEFAULT_WORKSPACE { name(user) } else { format!("{} in {}", name(user), name(workspace)) }
}

/// " as work", or nothing for the default account.
pub fn as_account(user: &str, workspace: &str) -> String {
    if (user, workspace) == (DEFAULT_USER, DEFAULT_WORKSPACE) {
        String::new()
    } else {
        format!(" as {}", account(user, workspace))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_short_line_with_nothing_hidden() {
        assert_eq!(name(" Drive\r\n\tQuit\0\u{202E}"), "Drive Quit<U+0000><U+202E>");
        assert_eq!(name(&"語".repeat(40)), "語".repeat(40));
        assert_eq!(name(&"語".repeat(41)), "語".repeat(40) + "…");
    }

    #[test]
    fn a_long_host_keeps_its_end() {
        let shown = host(&format!("accounts.example.com.{}.other.example", "a".repeat(80)));
        assert!(shown.starts_with("…a") && shown.ends_with(".other.example"), "{shown}");
    }
}
