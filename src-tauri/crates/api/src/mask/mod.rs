//! How a secret is shown, and how one is recognised inside a URL or a command line.
//!
//! What is found here goes to the vault, and what is missed is stored and shown. So a doubt counts as a secret.

mod keys;
mod named;
mod passwords;
#[cfg(test)]
mod tests;

use std::ops::Range;

use percent_encoding::percent_decode_str;

pub const MASK: &str = "****";

/// A shorter value would give too much of itself away.
const SHORTEST_WITH_ENDS: usize = 16;

/// Keeps three characters at each end of a long value, and none of a short one.
pub fn value(secret: &str) -> String {
    let chars: Vec<char> = secret.chars().collect();
    match chars.len() {
        0 => String::new(),
        n if n < SHORTEST_WITH_ENDS => MASK.to_owned(),
        n => chars[..3].iter().copied().chain(MASK.chars()).chain(chars[n - 3..].iter().copied()).collect(),
    }
}

/// Whether `text` has the shape that [`value`] gives.
pub fn is_mask(text: &str) -> bool {
    text == MASK || (text.chars().count() == 10 && text.chars().skip(3).take(4).all(|c| c == '*'))
}

/// Whether a header, variable, flag or query parameter of this name usually carries a secret.
pub fn is_secret_name(name: &str) -> bool {
    const ENDINGS: [&str; 11] = [
        "key",
        "token",
        "secret",
        "password",
        "passwd",
        "passphrase",
        "credential",
        "credentials",
        "authorization",
        "cookie",
        "signature",
    ];
    let name = name.to_ascii_lowercase();
    let last_word = name.rsplit(['-', '_', '.']).next().unwrap_or_default();
    ENDINGS.iter().any(|ending| name.ends_with(ending))
        || matches!(last_word, "auth" | "bearer" | "jwt" | "pat" | "pass" | "pw" | "pwd" | "sig")
}

/// Masks the secrets in a URL, a connection string or a line for a shell. The rest keeps its bytes.
pub fn url(text: &str) -> String {
    hide(text, spans(text))
}

/// Masks each argument as [`url`] does, and those that the flag before them gives away.
pub fn args(args: &[String]) -> Vec<String> {
    args.iter().enumerate().map(|(at, arg)| hide(arg, argument_spans(&args[..at], arg))).collect()
}

/// Masks the password of `[SCHEME://]USER:PASSWORD@HOST`, whatever signs it has.
pub fn proxy(text: &str) -> String {
    hide(text, passwords::of_proxy(text).map(Span::bare).into_iter().collect())
}

/// What [`url`] hides, less what is a mask already.
pub fn secrets_in_url(text: &str) -> Vec<&str> {
    exposed(text, spans(text)).collect()
}

/// What [`args`] hides, less what is a mask already.
pub fn secrets_in_args(args: &[String]) -> Vec<&str> {
    args.iter().enumerate().flat_map(|(at, arg)| exposed(arg, argument_spans(&args[..at], arg))).collect()
}

/// Where a secret stands in a text.
struct Span {
    at: Range<usize>,
    /// Whether it is shown as by [`value`], so that its owner can tell which key it is.
    keeps_ends: bool,
}

impl Span {
    fn bare(at: Range<usize>) -> Self {
        Self { at, keeps_ends: false }
    }
}

fn spans(text: &str) -> Vec<Span> {
    let mut found = plain_spans(text);
    // A query's value may be a whole URL or document, percent-encoded.
    for (at, pair) in pieces(text, |c| c == '?' || c == '&' || c.is_whitespace()) {
        let Some((name, encoded)) = pair.split_once('=').filter(|(_, value)| value.contains('%')) else {
            continue;
        };
        let decoded = percent_decode_str(encoded).decode_utf8_lossy();
        if plain_spans(&decoded).len() > plain_spans(encoded).len() && !is_secret_name(name) {
            found.push(Span::bare(at + name.len() + 1..at + pair.len()));
        }
    }
    found
}

fn plain_spans(text: &str) -> Vec<Span> {
    let mut found = named::find(text);
    found.extend(passwords::find(text).into_iter().chain(keys::find(text)).map(Span::bare));
    found
}

fn argument_spans(before: &[String], arg: &str) -> Vec<Span> {
    let mut found = spans(arg);
    found.extend(named::after_flag(before, arg));
    found
}

/// In order, and with those that overlap joined.
fn joined(mut spans: Vec<Span>) -> Vec<Span> {
    spans.retain(|span| !span.at.is_empty());
    spans.sort_by_key(|span| (span.at.start, usize::MAX - span.at.end, !span.keeps_ends));
    spans.dedup_by(|next, kept| {
        let overlaps = next.at.start <= kept.at.end;
        if overlaps && next.at.end > kept.at.end {
            *kept = Span::bare(kept.at.start..next.at.end);
        }
        overlaps
    });
    spans
}

fn hide(text: &str, spans: Vec<Span>) -> String {
    let (mut shown, mut done) = (String::new(), 0);
    for Span { at, keeps_ends } in joined(spans) {
        shown += &text[done..at.start];
        done = at.end;
        shown += &if keeps_ends { value(&text[at]) } else { MASK.to_owned() };
    }
    shown + &text[done..]
}

fn exposed(text: &str, spans: Vec<Span>) -> impl Iterator<Item = &str> {
    joined(spans).into_iter().map(|span| &text[span.at]).filter(|secret| !is_mask(secret)).map(str::trim)
}

/// The text between separators, each with its offset.
fn pieces(text: &str, is_separator: fn(char) -> bool) -> impl Iterator<Item = (usize, &str)> {
    let offset = |piece: &str| piece.as_ptr().addr() - text.as_ptr().addr();
    text.split(is_separator).filter(|piece| !piece.is_empty()).map(move |piece| (offset(piece), piece))
}

fn is_word_break(c: char) -> bool {
    c.is_whitespace() || c == '"' || c == '\''
}
