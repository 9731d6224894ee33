//! One tree for JSON, TOML and YAML, which knows where in the text each part stands.

use std::ops::Range;

use crate::error::Fault;

pub(super) const MAX_DEPTH: usize = 128;

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub value: Value,
    pub span: Range<usize>,
}

#[derive(Debug, Clone)]
pub(crate) enum Value {
    Null,
    /// Numbers and booleans too, as they are written: people mix them up with text.
    Scalar(String),
    List(Vec<Node>),
    Map(Vec<Member>, Layout),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    Braces,
    /// A YAML block.
    Indented,
    /// A TOML table. Its span is that of its `[header]`.
    Header,
    /// A TOML table that only dotted keys or other headers imply.
    Implied,
}

#[derive(Debug, Clone)]
pub(crate) struct Member {
    pub key: String,
    /// Where the key starts.
    pub start: usize,
    pub node: Node,
}

impl Node {
    pub fn members(&self) -> &[Member] {
        match &self.value {
            Value::Map(members, _) => members,
            _ => &[],
        }
    }

    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    pub fn layout(&self) -> Option<Layout> {
        match self.value {
            Value::Map(_, layout) => Some(layout),
            _ => None,
        }
    }

    pub fn is_map(&self) -> bool {
        self.layout().is_some()
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Scalar(text) => Some(text),
            _ => None,
        }
    }

    pub fn flag(&self) -> Option<bool> {
        match self.text()?.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Some(true),
            "false" | "no" | "off" | "0" => Some(false),
            _ => None,
        }
    }

    /// Of two members with one key the later counts, as in the clients.
    pub fn member(&self, key: &str) -> Option<&Member> {
        self.members().iter().rfind(|member| member.key == key)
    }

    /// In a list, a key stands for the item that has it as its `name`.
    pub fn at(&self, path: &[impl AsRef<str>]) -> Option<&Node> {
        path.iter().map(AsRef::as_ref).try_fold(self, |node, key| {
            let item = || node.items().iter().rfind(|item| item.name() == Some(key));
            node.member(key).map(|member| &member.node).or_else(item)
        })
    }

    pub fn name(&self) -> Option<&str> {
        self.field("name")?.text()
    }

    pub fn is_list(&self) -> bool {
        matches!(self.value, Value::List(_))
    }

    /// The texts in a list, or the one text.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.text().into_iter().chain(self.items().iter().filter_map(Node::text))
    }

    /// The value of a key in any spelling, unless it is null.
    pub fn field(&self, name: &str) -> Option<&Node> {
        self.members().iter().rfind(|member| member.is(name) && !member.node.is_null()).map(|it| &it.node)
    }

    /// The same content, wherever and however it is written.
    pub fn same_as(&self, other: &Self) -> bool {
        match (&self.value, &other.value) {
            (Value::Null, Value::Null) => true,
            (Value::Scalar(a), Value::Scalar(b)) => a == b,
            (Value::List(a), Value::List(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.same_as(b))
            }
            (Value::Map(a, _), Value::Map(b, _)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.key == b.key && a.node.same_as(&b.node))
            }
            _ => false,
        }
    }
}

impl Member {
    /// `mcpServers`, `mcp_servers` and `MCP Servers` are one key.
    pub fn is(&self, name: &str) -> bool {
        same_word(&self.key, name)
    }
}

pub(crate) fn same_word(a: &str, b: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        text.bytes().filter(|byte| !b"_- ".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}

pub(super) fn too_deep(text: &str, offset: usize) -> Fault {
    Fault::at(text, offset, format!("the nesting is deeper than the limit of {MAX_DEPTH} levels"))
}
