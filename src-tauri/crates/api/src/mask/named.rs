//! Secrets that the name before them gives away: in a query, a connection string, a header, JSON or a flag.

use super::{Span, is_secret_name, is_word_break};

const HEADER_FLAGS: [&str; 3] = ["-H", "--header", "--headers"];
const PLAIN_HEADERS: [&str; 4] = ["accept", "accept-language", "content-type", "user-agent"];
const LOGIN_FLAGS: [&str; 4] = ["-u", "--user", "--proxy-user", "--login"];
const SCHEMES: [&str; 3] = ["Bearer ", "Basic ", "Token "];
/// Azure takes a key as `?code=`. A short value there is more likely a country's.
const SHORTEST_CODE: usize = 20;

pub(super) fn find(text: &str) -> Vec<Span> {
    let first_space = text.find(char::is_whitespace).unwrap_or(text.len());
    let mut found: Vec<Span> = Vec::new();
    for (at, sign) in text.match_indices(['=', ':', ' ']) {
        if found.last().is_none_or(|last| last.at.end <= at) {
            found.extend(value_after(text, at, sign, first_space));
        }
    }
    found
}

/// The secret in `arg` that the arguments before it announce.
pub(super) fn after_flag(before: &[String], arg: &str) -> Option<Span> {
    let back = |steps: usize| before.iter().rev().nth(steps).map_or("", String::as_str);
    let follows_header_name = HEADER_FLAGS.contains(&back(1)) && !back(0).contains(':');
    let is_named = (back(0).starts_with('-') || follows_header_name) && !back(0).contains('=');
    if is_named && is_secret_name(back(0)) && !arg.starts_with("--") {
        return Some(Span { at: 0..arg.len(), keeps_ends: true });
    }
    let (flag, given) = arg.split_once('=').filter(|_| arg.starts_with("--")).unwrap_or((back(0), arg));
    let (name, value) = given.split_once(':')?;
    // Docker's `--user 1000:1000` names a group.
    let is_login = LOGIN_FLAGS.contains(&flag)
        && name != value
        && value.parse::<u16>().is_err()
        && !value.starts_with("//");
    // As among a server's own headers, any value may be a secret. Docker's `-H tcp://…` is no header.
    let is_header = HEADER_FLAGS.contains(&flag)
        && name.chars().all(is_name_char)
        && !value.starts_with("//")
        && !PLAIN_HEADERS.iter().any(|plain| name.eq_ignore_ascii_case(plain));
    (is_login || is_header).then(|| Span::bare(arg.len() - value.trim_start().len()..arg.len()))
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_.".contains(c)
}

/// The value after the `sign` at `at`, if the name before that is a secret's.
fn value_after(text: &str, at: usize, sign: &str, first_space: usize) -> Option<Span> {
    let (before, after) = (&text[..at], &text[at + 1..]);
    let before = before.strip_suffix(' ').filter(|_| sign != " ").unwrap_or(before);
    let unquoted = before.strip_suffix(['"', '\'']).map(|name| name.strip_suffix('\\').unwrap_or(name));
    let lead = unquoted.unwrap_or(before).trim_end_matches(is_name_char);
    let name = &unquoted.unwrap_or(before)[lead.len()..];
    let opener = lead.chars().next_back();
    let is_query = matches!(opener, Some('?' | '&')) && sign == "=";
    let is_code = || name == "code" && after.chars().take_while(|&c| c != '&').nth(SHORTEST_CODE).is_some();
    let is_secret = match sign {
        " " => {
            name == "Bearer" || (name.starts_with('-') && is_secret_name(name) && !after.starts_with("--"))
        }
        // Not a scheme, a host before its port, or a folder before its place in a container.
        ":" => is_secret_name(name) && !after.starts_with("//") && !matches!(opener, Some('/' | '\\' | '@')),
        _ => is_secret_name(name) || (is_query && is_code()),
    };
    if !is_secret {
        return None;
    }

    let is_in_line = first_space < lead.len();
    let until = |text: &str, is_end: &dyn Fn(char) -> bool| text.find(is_end).unwrap_or(text.len());
    if is_query || (opener.is_none() && sign != " ") {
        let is_end = |c| is_query && (c == '&' || (is_in_line && is_word_break(c)));
        return Some(Span { at: at + 1..at + 1 + until(after, &is_end), keeps_ends: true });
    }
    let value = after.trim_start_matches(' ');
    let start = text.len() - value.len();
    if let Some((open, close)) = quotes(value, unquoted.is_none()) {
        return Some(Span::bare(start + open..start + open + quoted_length(&value[open..], close)));
    }
    let length = match opener {
        // JSON's numbers, words and nested values. The last have names of their own.
        _ if unquoted.is_some() => until(value, &|c| !c.is_ascii_digit()),
        Some(quote @ ('"' | '\'')) => until(value, &|c| c == quote),
        _ if lead.trim_end().ends_with(';') => until(value, &|c| c == ';'),
        _ if !is_in_line && sign != " " => value.len(),
        _ => {
            let scheme = SCHEMES.iter().find(|scheme| value.starts_with(**scheme)).map_or(0, |it| it.len());
            scheme + until(&value[scheme..], &char::is_whitespace)
        }
    };
    Some(Span::bare(start..start + length))
}

/// How long the opening quote is, and what closes it. ODBC quotes with braces.
fn quotes(value: &str, may_be_odbc: bool) -> Option<(usize, &'static str)> {
    let quote = ["\\\"", "\"", "'"].into_iter().find(|quote| value.starts_with(quote));
    quote.map(|quote| (quote.len(), quote)).or((may_be_odbc && value.starts_with('{')).then_some((1, "}")))
}

/// A quote inside is escaped by a backslash, or doubled.
fn quoted_length(text: &str, close: &str) -> usize {
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        rest = match rest.strip_prefix(close).map(|after| after.strip_prefix(close)) {
            Some(None) => break,
            Some(Some(after_double)) => after_double,
            None if c == '\\' && rest[1..].starts_with(['\\', '"', '\'']) => &rest[2..],
            None => &rest[c.len_utf8()..],
        };
    }
    text.len() - rest.len()
}
