use std::borrow::Cow;

use super::node::Node;
use super::pasted::first_line;
use super::{json, toml, yaml};
use crate::error::Fault;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Json,
    Toml,
    Yaml,
}

impl Format {
    pub fn parse(self, text: &str) -> Result<Node, Fault> {
        let text = with_line_feeds(text);
        match self {
            Self::Json => json::parse(&text),
            Self::Toml => toml::parse(&text),
            Self::Yaml => yaml::parse(&text),
        }
    }

    pub(super) fn of(text: &str) -> Self {
        let line = first_line(text);
        let before = |mark| line.find(mark).unwrap_or(line.len());
        let after_bracket = line.strip_prefix('[').map(str::trim_start);
        match after_bracket {
            Some(rest) if rest.is_empty() || rest.starts_with(['{', ']']) => Self::Json,
            Some(_) => Self::Toml,
            None if line.is_empty() && text.trim_start().starts_with('#') => Self::Yaml,
            None if line.is_empty() || line.starts_with(['{', '/']) => Self::Json,
            None if before('=') < before(':') => Self::Toml,
            None if line.starts_with(['"', '\'']) && !line.ends_with(':') => Self::Json,
            None => Self::Yaml,
        }
    }
}

/// A carriage return that ends a line by itself becomes a line feed. No offset moves.
pub(super) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if text.contains('\r') && !text.contains('\n') { text.replace('\r', "\n").into() } else { text.into() }
}
