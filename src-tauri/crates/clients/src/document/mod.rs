//! The one place where bytes become a tree: for files as people save them, and text as they paste it.

mod decode;
mod json;
mod node;
pub(crate) mod pasted;
#[cfg(test)]
mod tests;
mod toml;
mod yaml;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Fault};
pub(crate) use decode::{Saved, decode};
pub(crate) use node::{Layout, Member, Node, Value, same_word};
use pasted::Fragment;

const MAX_DEPTH: usize = 128;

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

    fn of(text: &str) -> Self {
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

pub(crate) struct Document {
    /// What the spans of `root` refer to.
    pub text: String,
    pub root: Node,
}

impl Document {
    /// Tells the format by the content. A text that is whole is never repaired.
    pub fn read(text: String) -> Result<Self, Fault> {
        let text = match with_line_feeds(&text) {
            Cow::Owned(mended) => mended,
            Cow::Borrowed(_) => text,
        };
        let as_it_is = Format::of(&text).parse(&text);
        let blocks = match &as_it_is {
            Ok(root) if root.is_map() && !first_line(&text).starts_with('“') => Vec::new(),
            _ => pasted::code_blocks(&text),
        };
        if blocks.is_empty() {
            return match as_it_is {
                Ok(root) if !looks_mangled(&text, &root) => Ok(Self { text, root }),
                _ => Self::repaired(&text),
            };
        }
        let mut read: Vec<_> = blocks.iter().map(|block| Self::repaired(block)).collect();
        let has_servers =
            |it: &Result<Self, _>| it.as_ref().is_ok_and(|it| crate::read::has_servers(&it.root));
        let chosen = read.iter().position(has_servers).or_else(|| read.iter().position(Result::is_err));
        read.swap_remove(chosen.unwrap_or(0))
    }

    fn repaired(text: &str) -> Result<Self, Fault> {
        let text = pasted::plain_punctuation(text);
        let format = Format::of(&text);
        let root = match pasted::fragment(&text).filter(|_| format == Format::Json) {
            Some(Fragment::Members(whole)) => {
                let on_the_line_above = |fault: Fault| Fault { line: fault.line.max(2) - 1, ..fault };
                let mut root = format.parse(&whole).map_err(on_the_line_above)?;
                shift_back(&mut root, "{\n".len());
                root
            }
            Some(Fragment::Object(whole)) => format.parse(&whole)?,
            None => format.parse(&text)?,
        };
        Ok(Self { text, root })
    }

    pub fn as_strict_json(&self) -> String {
        json::strict(&self.text)
    }

    pub fn fault(&self, node: &Node, cause: impl Into<String>) -> Fault {
        Fault::at(&self.text, node.span.start, cause)
    }
}

/// YAML takes nearly any text, and would keep curly quotes and no-break spaces as part of its keys.
fn looks_mangled(text: &str, root: &Node) -> bool {
    first_line(text).starts_with(['“', '„', '‘', '\u{200B}', '\u{FEFF}'])
        || (root.layout() == Some(Layout::Indented) && text.contains("\n\u{A0}"))
}

fn shift_back(node: &mut Node, bytes: usize) {
    node.span = node.span.start.saturating_sub(bytes)..node.span.end.saturating_sub(bytes);
    match &mut node.value {
        Value::List(items) => items.iter_mut().for_each(|item| shift_back(item, bytes)),
        Value::Map(members, _) => members.iter_mut().for_each(|member| shift_back(&mut member.node, bytes)),
        Value::Null | Value::Scalar(_) => {}
    }
}

/// The first line that is neither blank nor a line comment.
fn first_line(text: &str) -> &str {
    let mut lines = text.lines().map(str::trim);
    lines
        .find(|line| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//"))
        .unwrap_or_default()
}

/// A carriage return that ends a line by itself becomes a line feed. No offset moves.
fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if text.contains('\r') && !text.contains('\n') { text.replace('\r', "\n").into() } else { text.into() }
}

fn too_deep(text: &str, offset: usize) -> Fault {
    Fault::at(text, offset, format!("the nesting is deeper than the limit of {MAX_DEPTH} levels"))
}

/// The text of a file, in whichever encoding it was saved.
pub fn decode_text(bytes: &[u8]) -> Result<String, Fault> {
    decode(bytes, None).map(|(text, _)| text)
}

/// Stops at the limit, so that a device or a pipe without end does no harm.
pub(crate) fn read_limited(source: impl Read, name: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = source.take(limit as u64 + 1).read_to_end(&mut bytes);
    match read.map_err(|cause| Error::Unreadable { file: name.to_owned(), cause })? {
        length if length > limit => Err(Error::TooLarge { file: name.display().to_string(), limit }),
        _ => Ok(bytes),
    }
}

pub(crate) fn read_file(file: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let opened = File::open(file).map_err(|cause| Error::Unreadable { file: file.to_owned(), cause })?;
    read_limited(opened, file, limit)
}
