//! Takes the secrets that a server was given out of what it says.
//!
//! A search library would need every spelling of a secret as a pattern, and each language escapes another set of
//! characters. So the text is read through its escapes instead.

mod spelling;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD, Engine};
use http::{HeaderMap, header};

use crate::{Json, Object};

const MASK: &str = "****";
/// Anything shorter is found in ordinary text.
const SHORTEST: usize = 6;
/// So much of a secret's start is hidden whatever follows it. This also bounds the cost of a near miss.
const TELLING: usize = 24;
/// So much is hidden where the text was cut short.
const TELLING_IF_CUT: usize = 8;

/// A value that a server is given and that must not come back.
#[derive(Clone, PartialEq, Eq)]
pub struct Sensitive {
    pub text: String,
    /// False for what is only kept as a secret, such as the value of any variable.
    pub is_certain: bool,
}

impl Sensitive {
    /// Each value, and the parts of it that a server may quote alone.
    pub(crate) fn in_headers(headers: &HeaderMap) -> Vec<Self> {
        let plain = [header::ACCEPT, header::CONTENT_TYPE, header::HOST, header::ORIGIN, header::USER_AGENT];
        let mut found = Vec::new();
        for (name, value) in headers.iter().filter(|(name, _)| !plain.contains(name)) {
            let value = String::from_utf8_lossy(value.as_bytes());
            let is_certain = name == header::AUTHORIZATION || name == header::COOKIE;
            let login = value.strip_prefix("Basic ").and_then(|pair| BASE64_STANDARD.decode(pair).ok());
            let login = String::from_utf8(login.unwrap_or_default()).unwrap_or_default();
            let password = login
                .split_once(':')
                .map(|(user, password)| if password.is_empty() { user } else { password });
            let last_words = value.split([';', ',']).filter_map(|part| part.rsplit(' ').next());
            let assigned =
                last_words.clone().filter_map(|word| Some(word.split_once('=')?.1.trim_matches('"')));
            let parts = last_words.chain(assigned).chain(password).chain([&*value]);
            found.extend(parts.map(|text| Self { text: text.to_owned(), is_certain }));
        }
        found
    }
}

struct Pattern {
    bytes: Vec<u8>,
    is_certain: bool,
}

/// Sorted, so that those with one first byte stand together.
pub(crate) struct Redactor {
    patterns: Vec<Pattern>,
    /// A bit for the first two bytes of each, by which most places in a text are passed over at once.
    starts: Vec<u64>,
}

impl Redactor {
    pub fn new<'a>(secrets: impl IntoIterator<Item = &'a Sensitive>) -> Self {
        let mut patterns = Vec::new();
        for Sensitive { text, is_certain } in secrets {
            let shortest = if *is_certain { SHORTEST } else { TELLING_IF_CUT };
            if text.trim().len() < shortest {
                continue;
            }
            // A log takes a key of several lines one line at a time.
            let lines = text.lines().map(str::trim).filter(|line| line.len() >= 2 * TELLING_IF_CUT);
            let plain = lines.chain([text.trim()]).map(String::from);
            // Its own backslashes would be read as escapes.
            let plain = plain.chain(text.contains('\\').then(|| text.trim().replace('\\', r"\\")));
            let forms = plain.chain(in_base64(text.as_bytes())).filter(|form| form.len() >= SHORTEST);
            patterns.extend(forms.map(|form| Pattern { bytes: form.into_bytes(), is_certain: *is_certain }));
        }
        patterns.sort_by(|a, b| a.bytes.cmp(&b.bytes).then(b.is_certain.cmp(&a.is_certain)));
        patterns.dedup_by(|a, b| a.bytes == b.bytes);
        Self::of(patterns)
    }

    fn of(patterns: Vec<Pattern>) -> Self {
        let mut starts = vec![0; if patterns.is_empty() { 0 } else { 1 << 10 }];
        for Pattern { bytes, .. } in &patterns {
            let (word, bit) = place_of(bytes[0], bytes[1]);
            starts[word] |= bit;
        }
        Self { patterns, starts }
    }

    pub fn certain_only(&self) -> Self {
        let certain = self.patterns.iter().filter(|pattern| pattern.is_certain);
        Self::of(certain.map(|it| Pattern { bytes: it.bytes.clone(), is_certain: true }).collect())
    }

    pub fn text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.bytes(text.as_bytes()) {
            Cow::Borrowed(_) => Cow::Borrowed(text),
            Cow::Owned(clean) => Cow::Owned(String::from_utf8_lossy(&clean).into_owned()),
        }
    }

    pub fn bytes<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        if self.patterns.is_empty() {
            return Cow::Borrowed(text);
        }
        let can_start = |first: u8, second: u8| {
            let (word, bit) = place_of(first, second);
            self.starts[word] & bit != 0
                || matches!(first, b'%' | b'\\')
                || matches!(second, b'%' | b'\\' | b'+')
        };
        splice(text, |from| {
            let mut starts =
                (from..text.len().saturating_sub(1)).filter(|at| can_start(text[*at], text[at + 1]));
            starts.find_map(|at| Some((at, self.length_at(&text[at..])?, Some(MASK.into()))))
        })
    }

    /// Only strings change, so the value stays valid. One without a secret keeps its bytes.
    pub fn json(&self, json: &Json) -> Json {
        if self.patterns.is_empty() {
            return json.clone();
        }
        let source = json.as_bytes();
        let clean = splice(source, |from| {
            let start = from + memchr::memchr(b'"', &source[from..])?;
            let string = &source[start..start + spelling::string_length(&source[start..])];
            // A string with half a surrogate pair cannot be decoded, and is read as it is written.
            let text = serde_json::from_slice(string).unwrap_or_else(|_| String::from_utf8_lossy(string));
            let clean = match self.text(&text) {
                Cow::Owned(clean) => serde_json::to_vec(&clean).ok(),
                Cow::Borrowed(_) => None,
            };
            Some((start, string.len(), clean))
        });
        match clean {
            Cow::Borrowed(_) => json.clone(),
            Cow::Owned(clean) => Json::parse(clean.into()).unwrap_or(Json::NULL),
        }
    }

    /// `kept` are the members by which the protocol matches a message with another.
    pub fn members(&self, object: Object, kept: &[&str]) -> Object {
        object.map_values(|key, value| if kept.contains(&key) { value } else { self.json(&value) })
    }

    /// The length of the longest secret that `text` starts with.
    fn length_at(&self, text: &[u8]) -> Option<usize> {
        let starting_with = |first: u8| {
            let from = self.patterns.partition_point(|pattern| pattern.bytes[0] < first);
            self.patterns[from..].iter().take_while(move |pattern| pattern.bytes[0] == first)
        };
        let candidates = spelling::first_bytes(text).flat_map(starting_with);
        let readings = candidates.flat_map(|Pattern { bytes: secret, .. }| {
            spelling::shared_starts(text, secret).into_iter().filter(|&(length, matched)| {
                let is_cut = || ["…", "..."].iter().any(|dots| text[length..].starts_with(dots.as_bytes()));
                matched == secret.len() || matched >= TELLING || (matched >= TELLING_IF_CUT && is_cut())
            })
        });
        readings.map(|(length, _)| length).max()
    }
}

fn place_of(first: u8, second: u8) -> (usize, u64) {
    (usize::from(first) << 2 | usize::from(second >> 6), 1 << (second & 63))
}

/// `next` gives the start and length of the next piece from a position on, and what replaces it, if anything.
fn splice(
    text: &[u8],
    mut next: impl FnMut(usize) -> Option<(usize, usize, Option<Vec<u8>>)>,
) -> Cow<'_, [u8]> {
    let (mut out, mut copied, mut from) = (Vec::new(), 0, 0);
    while let Some((start, length, replacement)) = next(from) {
        from = start + length;
        if let Some(replacement) = replacement {
            out.extend_from_slice(&text[copied..start]);
            out.extend(replacement);
            copied = from;
        }
    }
    if copied == 0 {
        return Cow::Borrowed(text);
    }
    out.extend_from_slice(&text[copied..]);
    Cow::Owned(out)
}

/// The characters that depend on the secret alone, at each of the three places that it can have in longer data.
fn in_base64(secret: &[u8]) -> impl Iterator<Item = String> {
    (0..3).flat_map(move |before| {
        let data = [&[0; 2][..before], secret].concat();
        let own = (before * 8).div_ceil(6)..data.len() * 8 / 6;
        [BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD]
            .map(|alphabet| alphabet.encode(&data)[own.clone()].to_owned())
    })
}
