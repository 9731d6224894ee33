//! Stdout: the command's result. A closed pipe ends the command quietly.

use std::io::{IsTerminal, Write, stdout};

use holdgate_api::text::visible;
use serde::Serialize;

use super::Tone;
use crate::failure::Result;

pub fn line(text: impl AsRef<str>) -> Result {
    toned(Tone::Plain, text)
}

pub fn toned(tone: Tone, text: impl AsRef<str>) -> Result {
    Ok(writeln!(stdout(), "{}", tone.paint(text.as_ref(), &stdout()))?)
}

/// A coloured word, then plain text.
pub fn labelled(tone: Tone, label: &str, text: impl AsRef<str>) -> Result {
    write!(stdout(), "{} ", tone.paint(label, &stdout()))?;
    line(text)
}

/// Content such as a tool's result: unchanged into a file or a pipe, made safe on a terminal.
pub fn content(text: &str) -> Result {
    let text = text.strip_suffix('\n').unwrap_or(text);
    if stdout().is_terminal() { line(text) } else { Ok(writeln!(stdout(), "{text}")?) }
}

pub fn json(value: &impl Serialize) -> Result {
    Ok(writeln!(stdout(), "{}", escape_hidden(&serde_json::to_string_pretty(value)?))?)
}

/// One value of a stream, on one line.
pub fn json_line(value: &impl Serialize) -> Result {
    Ok(writeln!(stdout(), "{}", escape_hidden(&serde_json::to_string(value)?))?)
}

/// JSON lets DEL, the C1 controls and direction marks stand bare. Escaped, they mean the same.
fn escape_hidden(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for c in json.chars() {
        if c < '\u{7F}' || visible(c.encode_utf8(&mut [0; 4])).starts_with(c) {
            escaped.push(c);
        } else {
            escaped.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    #[test]
    fn escaped_json_means_the_same_and_holds_no_control() {
        let text = "é\u{9B}2J\u{202E}\u{E0041}\u{1B}";
        let escaped = super::escape_hidden(&serde_json::to_string(text).unwrap());
        assert_eq!(escaped, r#""é\u009b2J\u202e\udb40\udc41\u001b""#);
        assert_eq!(serde_json::from_str::<String>(&escaped).unwrap(), text);
    }
}
