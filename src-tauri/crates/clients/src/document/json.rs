use jsonc_parser::common::Ranged;
use jsonc_parser::errors::{ParseError, ParseErrorKind};
use jsonc_parser::tokens::Token;
use jsonc_parser::{CollectOptions, ParseOptions, ParseStringErrorKind, Scanner, ast, parse_to_ast};

use super::node::{Layout, MAX_DEPTH, Member, Node, Value, too_deep};
use crate::error::Fault;

pub(super) fn parse(text: &str) -> Result<Node, Fault> {
    // Without these two, a forgotten comma and the backslashes of a Windows path would be misread.
    let options = ParseOptions {
        allow_missing_commas: false,
        allow_extended_string_escapes: false,
        ..Default::default()
    };
    match parse_to_ast(text, &CollectOptions::default(), &options) {
        Ok(parsed) => match parsed.value {
            Some(value) => convert(value, 0).map_err(|offset| too_deep(text, offset)),
            None => Ok(Node { value: Value::Null, span: text.len()..text.len() }),
        },
        Err(error) => match without_lone_surrogates(text) {
            Some(mended) => parse(&mended),
            None => Err(explain(text, &error)),
        },
    }
}

/// JavaScript writes half of an emoji where it cuts a text, as Claude Code does in its history. The
/// replacement is as long as the escape, so no offset moves. None if there is no such half.
fn without_lone_surrogates(text: &str) -> Option<String> {
    let unit = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let (mut mended, mut done, mut next) = (String::new(), 0, 0);
    while let Some(at) = text.get(next..).and_then(|rest| rest.find('\\')).map(|found| next + found) {
        next = match (unit(at), unit(at + 6)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => at + 12,
            (Some(0xD800..=0xDFFF), _) => {
                mended.extend([&text[done..at], "\\uFFFD"]);
                done = at + 6;
                done
            }
            _ => text.ceil_char_boundary(at + 2),
        };
    }
    (done > 0).then(|| mended + &text[done..])
}

fn convert(value: ast::Value, depth: usize) -> Result<Node, usize> {
    let span = value.start()..value.end();
    let value = match value {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::StringLit(text) => Value::Scalar(text.value.into_owned()),
        ast::Value::NumberLit(number) => Value::Scalar(number.value.to_owned()),
        ast::Value::BooleanLit(flag) => Value::Scalar(flag.value.to_string()),
        _ if depth >= MAX_DEPTH => return Err(span.start),
        ast::Value::Array(list) => {
            Value::List(list.elements.into_iter().map(|it| convert(it, depth + 1)).collect::<Result<_, _>>()?)
        }
        ast::Value::Object(object) => {
            let members = object.properties.into_iter().map(|property| {
                let node = convert(property.value, depth + 1)?;
                Ok(Member { key: property.name.into_string(), start: property.range.start, node })
            });
            Value::Map(members.collect::<Result<_, usize>>()?, Layout::Braces)
        }
    };
    Ok(Node { value, span })
}

fn explain(text: &str, error: &ParseError) -> Fault {
    let cause = match error.kind() {
        ParseErrorKind::NestingDepthExceeded => return too_deep(text, error.range().start),
        ParseErrorKind::UnterminatedObject => "this { is never closed".to_owned(),
        ParseErrorKind::UnterminatedArray => "this [ is never closed".to_owned(),
        ParseErrorKind::ExpectedComma => "a comma is missing here".to_owned(),
        ParseErrorKind::MultipleRootJsonValues => "there is more text after the last }".to_owned(),
        ParseErrorKind::UnexpectedWord => "text must be in double quotes".to_owned(),
        ParseErrorKind::String(ParseStringErrorKind::InvalidEscape) => {
            r"a backslash must be doubled, as in C:\\Users".to_owned()
        }
        other => other.to_string().to_lowercase(),
    };
    Fault::at(text, error.range().start, cause)
}

/// Blanks the comments and trailing commas, for a reader that takes neither. No line moves.
pub(super) fn strict(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let mut scanner = Scanner::new(text, &Default::default());
    let mut comma = None;
    while let Ok(Some(token)) = scanner.scan() {
        let span = scanner.token_start()..scanner.token_end();
        let blank = match token {
            Token::CommentLine(_) | Token::CommentBlock(_) => Some(span),
            Token::CloseBrace | Token::CloseBracket => comma.take(),
            other => {
                comma = (other == Token::Comma).then_some(span);
                None
            }
        };
        bytes[blank.unwrap_or_default()]
            .iter_mut()
            .filter(|byte| **byte != b'\n')
            .for_each(|byte| *byte = b' ');
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
