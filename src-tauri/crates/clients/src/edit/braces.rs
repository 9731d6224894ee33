//! Maps in braces: all of JSON, and the inline forms of TOML and YAML.

use super::style::{Splice, Style, break_before, indent_at, line_end, line_start, starts_line};
use crate::document::{Format, Member, Node};

/// Adds a member at the end. `member` is given its indentation, or None if the map is on one line.
pub(super) fn insert(
    text: &str,
    map: &Node,
    style: &Style,
    member: impl Fn(Option<&str>) -> String,
) -> Vec<Splice> {
    let (close, newline) = (map.span.end - 1, style.line_end);
    let at = |offset, new: String| (offset..offset, new);
    let Some(last) = map.members().last() else {
        if style.format != Format::Json {
            return vec![at(map.span.start + 1, member(None))];
        }
        let outer = indent_at(text, map.span.start);
        let indent = format!("{outer}{}", style.step);
        let line = format!("{newline}{indent}{}", member(Some(&indent)));
        return vec![match starts_line(text, close) {
            true => at(break_before(text, line_start(text, close)), line),
            false => at(close, format!("{line}{newline}{outer}")),
        }];
    };
    let value_end = last.node.span.end;
    let comma = comma_after(text, value_end, style.format);
    if !starts_line(text, last.start) {
        return vec![at(value_end, format!(", {}", member(None)))];
    }
    // The comment on the last member's line stays with that member.
    let end = comma.map_or(value_end, |comma| comma + 1);
    let place = if is_comment_or_blank(&text[end..line_end(text, end)]) { line_end(text, end) } else { end };
    let indent = indent_at(text, last.start);
    let line = format!("{newline}{indent}{}", member(Some(indent)));
    match comma {
        Some(_) => vec![at(place, line + ",")],
        None => vec![at(value_end, ",".to_owned()), at(place, line)],
    }
}

pub(super) fn remove(text: &str, map: &Node, member: &Member, format: Format) -> Vec<Splice> {
    let cut = |range| (range, String::new());
    let previous = map.members().iter().rfind(|other| other.start < member.start);
    let is_last = map.members().last().is_some_and(|last| last.start == member.start);
    let value_end = member.node.span.end;
    let comma = comma_after(text, value_end, format);
    let inside = map.span.start + 1..map.span.end - 1;
    if text[inside.start..member.start].trim().is_empty() && text[value_end..inside.end].trim().is_empty() {
        return vec![cut(inside)];
    }

    let own_line = starts_line(text, member.start);
    let after = comma.map_or(value_end, |comma| comma + 1);
    let start = match own_line {
        // Taking the line's break would pull what follows into a comment on the line above.
        true if text[after..line_end(text, after)].trim().is_empty() => {
            break_before(text, line_start(text, member.start))
        }
        true => member.start,
        false => text[..member.start].trim_end_matches(' ').len(),
    };
    let comma_before = previous.and_then(|previous| comma_after(text, previous.node.span.end, format));
    let spare = if is_last && (comma.is_none() || !own_line) { comma_before.or(comma) } else { comma };
    [cut(start..value_end)].into_iter().chain(spare.map(|comma| cut(comma..comma + 1))).collect()
}

/// The comma that follows `offset`, if only space and comments come between.
fn comma_after(text: &str, mut offset: usize, format: Format) -> Option<usize> {
    let line_comment = if format == Format::Json { "//" } else { "#" };
    loop {
        let rest = text[offset..].trim_start();
        offset = text.len() - rest.len();
        if rest.starts_with(line_comment) {
            offset = line_end(text, offset);
        } else if let Some(comment) = rest.strip_prefix("/*") {
            offset += comment.find("*/")? + "/**/".len();
        } else {
            return rest.starts_with(',').then_some(offset);
        }
    }
}

fn is_comment_or_blank(rest_of_line: &str) -> bool {
    let rest = rest_of_line.trim_start();
    match rest.strip_prefix("/*") {
        Some(comment) => comment.split_once("*/").is_some_and(|(_, after)| after.trim().is_empty()),
        None => rest.is_empty() || rest.starts_with("//") || rest.starts_with('#'),
    }
}
