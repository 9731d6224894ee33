//! The lines and the indentation of a text.

use std::ops::Range;

use crate::document::{Format, Node};

pub(super) type Splice = (Range<usize>, String);

/// How the file is written, for new text to match.
pub(super) struct Style {
    pub format: Format,
    pub line_end: &'static str,
    /// One level of indentation.
    pub step: String,
}

impl Style {
    pub fn of(text: &str, root: &Node, format: Format) -> Self {
        let line_end = match text.find(['\r', '\n']).map(|at| &text[at..]) {
            Some(rest) if rest.starts_with("\r\n") => "\r\n",
            Some(rest) if rest.starts_with('\r') => "\r",
            _ => "\n",
        };
        let inner = root.members().iter().flat_map(|member| member.node.members());
        let mut indents =
            root.members().iter().chain(inner).take(64).map(|member| indent_at(text, member.start));
        Self { format, line_end, step: indents.find(|indent| !indent.is_empty()).unwrap_or("  ").to_owned() }
    }
}

pub(super) fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind(['\n', '\r']).map_or(0, |at| at + 1)
}

/// Where the line's break starts.
pub(super) fn line_end(text: &str, offset: usize) -> usize {
    text[offset..].find(['\n', '\r']).map_or(text.len(), |at| offset + at)
}

/// Where the break before the line that starts at `start` starts.
pub(super) fn break_before(text: &str, start: usize) -> usize {
    let before = &text[..start];
    before.strip_suffix("\r\n").or_else(|| before.strip_suffix(['\n', '\r'])).unwrap_or(before).len()
}

pub(super) fn indent_at(text: &str, offset: usize) -> &str {
    let line = &text[line_start(text, offset)..offset];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

pub(super) fn starts_line(text: &str, offset: usize) -> bool {
    line_start(text, offset) + indent_at(text, offset).len() == offset
}
