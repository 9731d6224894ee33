//! Maps whose members have lines of their own: TOML's tables and YAML's blocks.

use std::ops::Range;

use serde_json::Value;

use super::render;
use super::style::{Splice, Style, break_before, indent_at, line_end, line_start};
use crate::document::{Format, Layout, Member, Node};

/// Adds lines at the end. A file that ended without a line break still does.
pub(super) fn append(text: &str, block: &str, style: &Style) -> Splice {
    let gap = if style.format == Format::Toml { "\n" } else { "" };
    let block = match text.chars().next_back() {
        None => format!("{block}\n"),
        Some('\n' | '\r') => format!("{gap}{block}\n"),
        Some(_) => format!("\n{gap}{block}"),
    };
    (text.len()..text.len(), block.replace('\n', style.line_end))
}

pub(super) fn insert_toml(text: &str, table: &Node, key: &str, value: &Value, style: &Style) -> Splice {
    let line = render::member(key, value, style, None);
    let first = table.members().iter().find(|member| member.node.layout().is_none());
    // Under a header that is the indentation. Among dotted keys it is their common start.
    let lead = first.map_or("", |first| &text[line_start(text, first.start)..first.start]);
    let above = first.filter(|_| table.layout() == Some(Layout::Implied)).map_or(table, |first| &first.node);
    after_line(text, above.span.end, &format!("{lead}{line}"), style)
}

/// `holder` is the member whose value `map` is. The new member goes first, where its indentation is sure.
pub(super) fn insert_yaml(
    text: &str,
    holder: Option<&Member>,
    map: &Node,
    key: &str,
    value: &Value,
    style: &Style,
) -> Vec<Splice> {
    let own_indent = map.members().last().map(|last| indent_at(text, last.start).to_owned());
    let Some(holder) = holder else {
        return vec![append(
            text,
            &render::yaml(key, value, &own_indent.unwrap_or_default(), &style.step),
            style,
        )];
    };
    let indent = own_indent.unwrap_or_else(|| format!("{}{}", indent_at(text, holder.start), style.step));
    let block = after_line(text, holder.start, &render::yaml(key, value, &indent, &style.step), style);
    let written_null = map.is_null().then(|| (map.span.clone(), String::new()));
    written_null.into_iter().chain([block]).collect()
}

fn after_line(text: &str, offset: usize, block: &str, style: &Style) -> Splice {
    let end = line_end(text, offset);
    (end..end, format!("\n{block}").replace('\n', style.line_end))
}

pub(super) fn remove(text: &str, member: &Member, format: Format) -> Vec<Splice> {
    let mut spans = Vec::new();
    match format {
        Format::Toml => toml_lines(text, member, &mut spans),
        _ => spans.push(line_start(text, member.start)..text[..member.node.span.end].trim_end().len()),
    }
    spans.sort_by_key(|span| span.start);
    // Each line goes with the break before it, but those at the top of the file have none.
    let mut top = 0;
    let mut cut = |span: Range<usize>| {
        let end = line_end(text, span.end.max(span.start));
        if span.start > top {
            return (break_before(text, span.start)..end, String::new());
        }
        top = if text[end..].starts_with("\r\n") { end + 2 } else { text.len().min(end + 1) };
        (span.start..top, String::new())
    };
    spans.into_iter().map(&mut cut).collect()
}

/// A table's lines may be scattered over the file.
fn toml_lines(text: &str, member: &Member, spans: &mut Vec<Range<usize>>) {
    let node = &member.node;
    match node.layout() {
        Some(Layout::Header) => {
            let start = line_start(text, node.span.start);
            let above = line_start(text, break_before(text, start));
            spans.push(if text[above..start].trim().is_empty() { above } else { start }..node.span.start);
        }
        Some(Layout::Implied) => {}
        _ => return spans.push(line_start(text, member.start)..node.span.end),
    }
    node.members().iter().for_each(|inner| toml_lines(text, inner, spans));
}
