use serde_json::{Value, json};

use super::style::{Splice, Style, indent_at};
use super::{braces, items, lines, render};
use crate::document::{Format, Layout, Member, Node};

/// Why the text cannot be edited.
pub(crate) type Refusal = String;

pub(crate) struct Editor {
    pub text: String,
    pub root: Node,
    format: Format,
}

impl Editor {
    pub fn new(text: String, root: Node, format: Format) -> Self {
        Self { text, root, format }
    }

    /// Adds the last key of `path`, and those before it that are missing.
    pub fn insert(&mut self, path: &[String], value: Value) -> Result<(), Refusal> {
        let known = self.depth_of(&path[..path.len() - 1]);
        let nested = path[known + 1..].iter().rev().fold(value.clone(), |inner, key| json!({ key: inner }));
        let (parent, key) = (self.root.at(&path[..known]).unwrap_or(&self.root), path[known].as_str());
        let holder =
            known.checked_sub(1).and_then(|above| self.root.at(&path[..above])?.member(&path[above]));
        let style = Style::of(&self.text, &self.root, self.format);
        let splices = match (parent.layout(), self.format) {
            (Some(Layout::Braces), _) => braces::insert(&self.text, parent, &style, |indent| {
                render::member(key, &nested, &style, indent)
            }),
            (Some(_), Format::Toml) if value.is_object() => {
                vec![lines::append(&self.text, &render::toml_table(path, &value), &style)]
            }
            (Some(_), Format::Toml) => vec![lines::insert_toml(&self.text, parent, key, &value, &style)],
            (None, _) if !parent.is_null() => {
                return Err(format!("{} is not a map", describe(&path[..known])));
            }
            (_, Format::Yaml) => lines::insert_yaml(&self.text, holder, parent, key, &nested, &style),
            _ if holder.is_none() => {
                vec![lines::append(
                    &self.text,
                    &render::json(&json!({ key: nested }), &style, Some("")),
                    &style,
                )]
            }
            _ => {
                let indent = indent_at(&self.text, parent.span.start);
                vec![(parent.span.clone(), render::json(&json!({ key: nested }), &style, Some(indent)))]
            }
        };
        self.apply(splices)
    }

    /// Adds to the YAML list at `path`, which is made if it is missing.
    pub fn push(&mut self, path: &[String], item: Value) -> Result<(), Refusal> {
        let style = Style::of(&self.text, &self.root, self.format);
        let Some((_, holder)) = self.locate(path) else { return self.insert(path, json!([item])) };
        if !holder.node.is_list() && !holder.node.is_null() {
            return Err(format!("{} is not a list", describe(path)));
        }
        self.apply(items::insert(&self.text, holder, &style, |indent| match indent {
            Some(indent) => render::yaml_item(&item, indent, &style.step).replace('\n', style.line_end),
            None => render::json(&item, &style, None),
        }))
    }

    /// Puts back what [`Self::remove`] returned, in a YAML list or a map with braces.
    pub fn insert_text(&mut self, parent: &[String], member: &str) -> Result<(), Refusal> {
        if let Some((_, list)) = self.locate(parent).filter(|_| self.format == Format::Yaml) {
            let style = Style::of(&self.text, &self.root, self.format);
            return self.apply(items::insert(&self.text, list, &style, |_| member.to_owned()));
        }
        if self.root.at(parent).is_none() {
            self.insert(parent, json!({}))?;
        }
        let map = self.root.at(parent).filter(|map| map.layout() == Some(Layout::Braces));
        let map = map.ok_or_else(|| format!("{} is not a map", describe(parent)))?;
        let style = Style::of(&self.text, &self.root, self.format);
        self.apply(braces::insert(&self.text, map, &style, |_| member.to_owned()))
    }

    /// Returns the member as it was written.
    pub fn remove(&mut self, path: &[String]) -> Result<Option<String>, Refusal> {
        let list = path.split_last().and_then(|(_, above)| self.root.at(above)).filter(|it| it.is_list());
        if let Some((list, item)) = list.zip(self.root.at(path)) {
            let (splice, written) = items::remove(&self.text, list, item);
            return self.apply(vec![splice]).map(|()| Some(written));
        }
        let Some((parent, member)) = self.locate(path) else { return Ok(None) };
        let written = self.text.get(member.start..member.node.span.end).unwrap_or_default().to_owned();
        let splices = match parent.layout() {
            Some(Layout::Braces) => braces::remove(&self.text, parent, member, self.format),
            _ => lines::remove(&self.text, member, self.format),
        };
        self.apply(splices).map(|()| Some(written))
    }

    /// Writes other text in the place of a value, and returns the old. None if there is no such value.
    pub fn replace(&mut self, path: &[String], written: &str) -> Result<Option<String>, Refusal> {
        let Some(span) = self.root.at(path).map(|node| node.span.clone()) else { return Ok(None) };
        let old = self.text[span.clone()].to_owned();
        self.apply(vec![(span, written.to_owned())]).map(|()| Some(old))
    }

    /// How many keys of `path` exist.
    pub fn depth_of(&self, path: &[String]) -> usize {
        (1..=path.len()).take_while(|&length| self.root.at(&path[..length]).is_some()).count()
    }

    fn locate(&self, path: &[String]) -> Option<(&Node, &Member)> {
        let (key, above) = path.split_last()?;
        let parent = self.root.at(above)?;
        Some((parent, parent.member(key)?))
    }

    fn apply(&mut self, mut splices: Vec<Splice>) -> Result<(), Refusal> {
        splices.sort_by_key(|(range, _)| (range.start, range.end));
        let (mut edited, mut done) = (String::with_capacity(self.text.len()), 0);
        for (range, new) in splices {
            edited.extend([&self.text[done..range.start.max(done)], &new]);
            done = range.end.max(done);
        }
        edited.push_str(&self.text[done..]);
        self.root = self.format.parse(&edited).map_err(|_| UNUSUAL.to_owned())?;
        self.text = edited;
        Ok(())
    }
}

pub(crate) const UNUSUAL: &str = "it is laid out in a way that Holdgate cannot edit safely";

fn describe(path: &[String]) -> String {
    if path.is_empty() { "its content".to_owned() } else { format!("\"{}\"", path.join(".")) }
}
