//! YAML lists, with dashes or in brackets.

use super::style::{Splice, Style, break_before, indent_at, line_end, line_start};
use crate::document::{Member, Node};

fn is_bracketed(text: &str, list: &Node) -> bool {
    list.is_list() && text[list.span.start..].starts_with('[')
}

/// Where the line with the item's dash starts.
fn dash_line(text: &str, item: &Node) -> usize {
    line_start(text, text[..item.span.start].rfind('-').unwrap_or(item.span.start))
}

fn end_of(text: &str, item: &Node) -> usize {
    line_end(text, text[..item.span.end].trim_end().len())
}

/// Adds an item at the end. `item` is given the indentation of its dash, or None between brackets.
pub(super) fn insert(
    text: &str,
    holder: &Member,
    style: &Style,
    item: impl Fn(Option<&str>) -> String,
) -> Vec<Splice> {
    let (list, at) = (&holder.node, |offset, new| (offset..offset, new));
    match list.items().last() {
        Some(last) if is_bracketed(text, list) => vec![at(last.span.end, format!(", {}", item(None)))],
        None if is_bracketed(text, list) => vec![at(list.span.start + 1, item(None))],
        Some(last) => {
            let dash = text[..last.span.start].rfind('-').unwrap_or(last.span.start);
            vec![at(end_of(text, last), format!("{}{}", style.line_end, item(Some(indent_at(text, dash)))))]
        }
        None => {
            let indent = format!("{}{}", indent_at(text, holder.start), style.step);
            let lines =
                at(line_end(text, holder.start), format!("{}{}", style.line_end, item(Some(&indent))));
            vec![(list.span.clone(), String::new()), lines]
        }
    }
}

/// Also gives the item as it was written.
pub(super) fn remove(text: &str, list: &Node, item: &Node) -> (Splice, String) {
    if !is_bracketed(text, list) {
        let lines = dash_line(text, item)..end_of(text, item);
        return ((break_before(text, lines.start)..lines.end, String::new()), text[lines].to_owned());
    }
    let before = list.items().iter().rfind(|other| other.span.start < item.span.start);
    let after = list.items().iter().find(|other| other.span.start > item.span.start);
    let cut = match (before, after) {
        (Some(before), _) => before.span.end..item.span.end,
        (None, Some(after)) => item.span.start..after.span.start,
        (None, None) => item.span.start..list.span.end - 1,
    };
    ((cut, String::new()), text[item.span.clone()].to_owned())
}
