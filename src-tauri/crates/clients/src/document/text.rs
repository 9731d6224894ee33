//! A text with its tree, mended where pasting has damaged it.

use std::borrow::Cow;

use super::decode::decode_text;
use super::format::{Format, with_line_feeds};
use super::json;
use super::node::{Layout, Node, Value};
use super::pasted::{self, Fragment, first_line};
use crate::error::Fault;

pub(crate) struct Document {
    /// What the spans of `root` refer to.
    pub text: String,
    pub root: Node,
}

impl Document {
    /// Tells the format by the content. A text that is whole is never repaired. Of a README's code blocks,
    /// the first that is `wanted` is taken.
    pub fn read(text: String, wanted: fn(&Node) -> bool) -> Result<Self, Fault> {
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
        let is_wanted = |it: &Result<Self, _>| it.as_ref().is_ok_and(|it| wanted(&it.root));
        let chosen = read.iter().position(is_wanted).or_else(|| read.iter().position(Result::is_err));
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

/// Strict JSON from a file as people save it: in any encoding, with comments and trailing commas.
pub fn decode_json(bytes: &[u8]) -> Result<String, Fault> {
    let text = decode_text(bytes)?;
    Format::Json.parse(&text)?;
    Ok(json::strict(&with_line_feeds(&text)))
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
