use std::collections::HashMap;
use std::ops::Range;

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};

use super::node::{Layout, MAX_DEPTH, Member, Node, Value, too_deep};
use crate::error::Fault;

/// Aliases of aliases can make a small file stand for a huge one.
const MOST_COPIED_BYTES: usize = 16 << 20;

pub(super) fn parse(text: &str) -> Result<Node, Fault> {
    let events = Parser::new_from_str(text);
    let mut reader = Reader { text, events, chars: 0, bytes: 0, anchors: HashMap::new(), copied: 0 };
    let mut root = Node { value: Value::Null, span: text.len()..text.len() };
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(root),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, span) => match reader.node(event, span, 0)? {
                node if node.is_null() => {}
                node if root.is_null() => root = node,
                node => return Err(Fault::at(text, node.span.start, "a second document starts here")),
            },
        }
    }
}

struct Reader<'a> {
    text: &'a str,
    events: Parser<'a, StrInput<'a>>,
    /// The last position, in the parser's characters and in our bytes.
    chars: usize,
    bytes: usize,
    anchors: HashMap<usize, Node>,
    copied: usize,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, Range<usize>), Fault> {
        match self.events.next() {
            Some(Ok((event, span))) => {
                Ok((event, self.offset(span.start.index())..self.offset(span.end.index())))
            }
            Some(Err(error)) => Err(Fault::at(self.text, self.offset(error.marker().index()), error.info())),
            None => Ok((Event::StreamEnd, self.text.len()..self.text.len())),
        }
    }

    fn offset(&mut self, chars: usize) -> usize {
        while self.chars < chars {
            self.bytes = self.text.ceil_char_boundary(self.bytes + 1);
            self.chars += 1;
        }
        while self.chars > chars {
            self.bytes = self.text.floor_char_boundary(self.bytes.saturating_sub(1));
            self.chars -= 1;
        }
        self.bytes
    }

    fn node(&mut self, event: Event, span: Range<usize>, depth: usize) -> Result<Node, Fault> {
        let (node, anchor) = match event {
            Event::Scalar(text, style, anchor, _) => {
                let null =
                    style == ScalarStyle::Plain && matches!(&*text, "" | "~" | "null" | "Null" | "NULL");
                (
                    Node { value: if null { Value::Null } else { Value::Scalar(text.into_owned()) }, span },
                    anchor,
                )
            }
            Event::Alias(anchor) => {
                let target = self.anchors.get(&anchor).cloned();
                let mut node =
                    target.ok_or_else(|| Fault::at(self.text, span.start, "this alias is inside itself"))?;
                node.span = span;
                self.count_copy(&node, depth, node.span.start)?;
                (node, 0)
            }
            _ if depth >= MAX_DEPTH => return Err(too_deep(self.text, span.start)),
            Event::SequenceStart(anchor, _) => {
                let (items, span) = self.children(span, depth)?;
                (Node { value: Value::List(items), span }, anchor)
            }
            Event::MappingStart(anchor, _) => {
                let layout =
                    if self.text[span.start..].starts_with('{') { Layout::Braces } else { Layout::Indented };
                let (children, span) = self.children(span, depth)?;
                (Node { value: Value::Map(pair_up(children), layout), span }, anchor)
            }
            _ => return Err(Fault::at(self.text, span.start, "a value is missing")),
        };
        if anchor != 0 {
            self.count_copy(&node, depth, node.span.start)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn children(&mut self, mut span: Range<usize>, depth: usize) -> Result<(Vec<Node>, Range<usize>), Fault> {
        let bracketed = self.text[span.start..].starts_with(['{', '[']);
        let mut children = Vec::new();
        loop {
            let (event, next) = self.next()?;
            if matches!(event, Event::SequenceEnd | Event::MappingEnd) {
                // A block ends at its last value: the parser's end lies past the comments that follow.
                if bracketed {
                    span.end = self.text.ceil_char_boundary(next.start + 1);
                }
                return Ok((children, span));
            }
            let mut child = self.node(event, next, depth + 1)?;
            if child.is_null() && !self.text[child.span.start..].starts_with(['~', 'n', 'N'])
                || child.span.is_empty()
            {
                child.span = span.end..span.end;
            }
            span.end = span.end.max(child.span.end);
            children.push(child);
        }
    }

    fn count_copy(&mut self, node: &Node, depth: usize, offset: usize) -> Result<(), Fault> {
        self.copied += size_of::<Member>() + node.text().map_or(0, str::len);
        if depth > MAX_DEPTH {
            return Err(too_deep(self.text, offset));
        }
        if self.copied > MOST_COPIED_BYTES {
            return Err(Fault::at(self.text, offset, "the aliases stand for more than 16 MiB"));
        }
        self.copied += node.members().iter().map(|member| member.key.len()).sum::<usize>();
        let mut inner = node.items().iter().chain(node.members().iter().map(|member| &member.node));
        inner.try_for_each(|child| self.count_copy(child, depth + 1, offset))
    }
}

/// Merged members (`<<`) go first, so that the map's own win.
fn pair_up(children: Vec<Node>) -> Vec<Member> {
    let (mut merged, mut own) = (Vec::new(), Vec::new());
    let mut children = children.into_iter();
    while let (Some(key), Some(node)) = (children.next(), children.next()) {
        if key.text() == Some("<<") {
            merged.extend(node.items().iter().rev().chain([&node]).flat_map(Node::members).cloned());
        } else {
            own.push(Member { key: key.text().unwrap_or_default().to_owned(), start: key.span.start, node });
        }
    }
    merged.append(&mut own);
    merged
}
