//! The password in `USER:PASSWORD@HOST`. People do not escape it, so it may hold any sign.

use std::ops::Range;

use url::Url;

use super::{is_word_break, pieces};

/// These start a package's name or an address, which has the same shape.
const NO_USERS: [&str; 9] = ["npm", "jsr", "pypi", "pkg", "github", "gitlab", "docker", "file", "mailto"];
/// A user without a password that is this long, and has a digit, is a token.
const SHORTEST_TOKEN: usize = 20;

pub(super) fn find(text: &str) -> Vec<Range<usize>> {
    let shifted = |by: usize, at: Range<usize>| by + at.start..by + at.end;
    let mut found = Vec::new();
    let mut parts = text.split("://");
    let mut before = parts.next().unwrap_or_default();
    let mut at = before.len();
    for rest in parts {
        at += "://".len();
        let is_web = ["http", "https", "ws", "wss"].iter().any(|scheme| ends_with(before, scheme));
        found.extend(after_scheme(rest, is_web).map(|password| shifted(at, password)));
        (before, at) = (rest, at + rest.len());
    }
    for (at, word) in pieces(text, is_word_break).filter(|(_, word)| !word.contains("://")) {
        found.extend(without_scheme(word).map(|password| shifted(at, password)));
    }
    found
}

pub(super) fn of_proxy(text: &str) -> Option<Range<usize>> {
    let end = text.rfind('@')?;
    let colon = text[..end].find(':')?;
    let user = if text[colon..].starts_with("://") { colon + "://".len() } else { 0 };
    Some(text.get(user..end)?.find(':').map_or(user, |colon| user + colon + 1)..end)
}

fn ends_with(text: &str, ending: &str) -> bool {
    let start = text.len().checked_sub(ending.len());
    start.and_then(|start| text.get(start..)).is_some_and(|end| end.eq_ignore_ascii_case(ending))
}

fn after_scheme(rest: &str, is_web: bool) -> Option<Range<usize>> {
    let authority = rest.split(['/', '?', '#']).next()?;
    let Some(colon) = authority.find(':').filter(|&colon| !rest[..colon].contains([' ', '[', ';'])) else {
        let (user, _) = authority.split_once('@')?;
        let is_token = user.len() >= SHORTEST_TOKEN
            && user.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
            && user.contains(|c: char| c.is_ascii_digit());
        return is_token.then_some(0..user.len());
    };
    let start = colon + 1;
    let first = start + rest[start..].find('@')?;
    let after_digits = rest[start..].trim_start_matches(|c: char| c.is_ascii_digit());
    let may_be_port = after_digits.len() < rest.len() - start
        && after_digits.starts_with(|c| "/?#;,".contains(c) || is_word_break(c));
    // A web address that is valid as it stands is read as every client reads it, so that its host stays its host.
    let is_valid = is_web && Url::parse(&format!("http://{authority}")).is_ok();
    if is_valid {
        return authority.rfind('@').filter(|&end| end > colon).map(|end| start..end);
    }
    if may_be_port && rest[start..first].contains(['=', ' ']) {
        return None;
    }
    Some(start..last_sign(rest, first))
}

/// The `@` before the host: the last one, short of the next word and of options such as `?user=me@home`.
fn last_sign(text: &str, first: usize) -> usize {
    let mut end = first;
    for (between, _) in text[first + 1..].split('@').zip(text[first + 1..].matches('@')) {
        let has_options = between.split_once(['?', ';']).is_some_and(|(_, options)| options.contains('='));
        if has_options || between.contains(char::is_whitespace) {
            break;
        }
        end += 1 + between.len();
    }
    end
}

/// `ann:PASSWORD@db:5432`, Go's `ann:PASSWORD@tcp(db)/app`, and Oracle's `jdbc:oracle:thin:ann/PASSWORD@db`.
fn without_scheme(word: &str) -> Option<Range<usize>> {
    let end = last_sign(word, word.find('@')?);
    let (login, host) = (&word[..end], &word[end + 1..]);
    if login.contains("jdbc:oracle:") || host.starts_with("//") {
        return Some(login.find('/')? + 1..end);
    }
    let (before, _) = login.split_once(':')?;
    let user = before.rsplit('=').next()?;
    let is_host = !host.starts_with("sha256:")
        && (host.contains([':', '/', '(']) || host == "localhost" || is_dotted_host(host));
    (is_host && !user.contains('/') && !NO_USERS.contains(&user)).then_some(before.len() + 1..end)
}

/// As opposed to a version.
fn is_dotted_host(text: &str) -> bool {
    text.parse::<std::net::Ipv4Addr>().is_ok()
        || text
            .rsplit_once('.')
            .is_some_and(|(_, last)| last.len() > 1 && last.chars().all(char::is_alphabetic))
}
