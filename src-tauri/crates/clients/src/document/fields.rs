//! An entry's fields, in whichever type the person wrote them.

use std::collections::BTreeMap;

use holdgate_system::words::Syntax;

use super::node::{Node, Value};

/// Why one entry gives no server.
#[derive(Debug)]
pub(crate) struct Invalid {
    pub offset: usize,
    pub cause: String,
}

pub(crate) fn invalid(node: &Node, cause: impl Into<String>) -> Invalid {
    Invalid { offset: node.span.start, cause: cause.into() }
}

pub(crate) type Pairs = BTreeMap<String, String>;

/// Each getter takes the field's spellings in the clients, and the first that is present counts.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(pub &'a Node);

impl<'a> Fields<'a> {
    pub fn find<'n>(self, names: &[&'n str]) -> Option<(&'n str, &'a Node)> {
        let is_blank = |node: &Node| node.text().is_some_and(|text| text.trim().is_empty());
        names.iter().find_map(|&name| Some((name, self.0.field(name).filter(|node| !is_blank(node))?)))
    }

    pub fn text(self, names: &[&str]) -> Result<Option<String>, Invalid> {
        let Some((name, node)) = self.find(names) else { return Ok(None) };
        let text = node.text().ok_or_else(|| invalid(node, format!("\"{name}\" must be text")))?;
        Ok(Some(text.trim().to_owned()))
    }

    pub fn required(self, name: &str) -> Result<String, Invalid> {
        self.text(&[name])?.ok_or_else(|| invalid(self.0, format!("\"{name}\" is missing")))
    }

    pub fn flag(self, name: &str) -> Result<Option<bool>, Invalid> {
        let Some((name, node)) = self.find(&[name]) else { return Ok(None) };
        node.flag().map(Some).ok_or_else(|| invalid(node, format!("\"{name}\" must be true or false")))
    }

    pub fn number(self, name: &str) -> Result<Option<u32>, Invalid> {
        let Some((name, node)) = self.find(&[name]) else { return Ok(None) };
        let number = node.text().and_then(|text| text.trim().parse::<f64>().ok());
        let whole = number.filter(|it| it.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(it));
        whole
            .map(|it| Some(it as u32))
            .ok_or_else(|| invalid(node, format!("\"{name}\" must be a whole number")))
    }

    /// A list, or one text that is split as a shell would.
    pub fn words(self, names: &[&str]) -> Result<Vec<String>, Invalid> {
        let Some((name, node)) = self.find(names) else { return Ok(Vec::new()) };
        let wrong = |node| invalid(node, format!("\"{name}\" must be a list of texts"));
        match &node.value {
            Value::Scalar(line) => {
                split(line).ok_or_else(|| invalid(node, format!("\"{name}\" has an open quote")))
            }
            Value::List(items) => {
                let given = items.iter().filter(|item| !item.is_null());
                given.map(|item| item.text().map(str::to_owned).ok_or_else(|| wrong(item))).collect()
            }
            _ => Err(wrong(node)),
        }
    }

    /// A map, or a list of `NAME=value`, `Name: value` or `{name, value}`.
    pub fn pairs(self, names: &[&str]) -> Result<Pairs, Invalid> {
        let Some((name, node)) = self.find(names) else { return Ok(Pairs::new()) };
        let wrong = |node| invalid(node, format!("\"{name}\" must map names to texts"));
        let from_item = |item: &'a Node| match item.text() {
            Some(line) => line.split_once(['=', ':']).map(|(key, value)| (key, value.trim_start())),
            None => Some((item.field("name")?.text()?, item.field("value")?.text()?)),
        };
        let pairs: Result<Vec<(&str, &str)>, _> = match &node.value {
            Value::Map(members, _) => {
                let given = members.iter().filter(|member| !member.node.is_null());
                given
                    .map(|it| Ok((it.key.as_str(), it.node.text().ok_or_else(|| wrong(&it.node))?)))
                    .collect()
            }
            Value::List(items) => {
                items.iter().map(|item| from_item(item).ok_or_else(|| wrong(item))).collect()
            }
            _ => from_item(node).map(|pair| vec![pair]).ok_or_else(|| wrong(node)),
        };
        Ok(pairs?.into_iter().map(|(key, value)| (key.trim().to_owned(), value.to_owned())).collect())
    }
}

/// Splits a command line. The backslashes of a Windows path stay.
pub(crate) fn split(line: &str) -> Option<Vec<String>> {
    let has_windows_paths = line.contains(":\\") || (cfg!(windows) && line.contains('\\'));
    if has_windows_paths { Syntax::Windows } else { Syntax::Posix }.split(line)
}

/// The `NAME=value` lines of a `.env` file.
pub fn parse_env_file(text: &str) -> BTreeMap<String, String> {
    let pair = |line: &str| {
        let line = line.trim();
        let (name, value) = line.strip_prefix("export ").unwrap_or(line).split_once('=')?;
        let value = value.trim();
        let quoted =
            ['"', '\''].iter().find_map(|&quote| Some(value.strip_prefix(quote)?.rsplit_once(quote)?.0));
        let value = quoted.unwrap_or_else(|| value.split(" #").next().unwrap_or_default().trim_end());
        (!name.starts_with('#')).then(|| (name.trim().to_owned(), value.to_owned()))
    };
    text.split(['\n', '\r']).filter_map(pair).collect()
}
