//! Keys that are known by their look alone.

use std::ops::Range;

use super::{is_word_break, pieces};

/// How the keys of well-known services start. `eyJ` is JSON in base64, as in a JWT.
const STARTS: &str = "sk- sk_ rk_live_ ghp_ gho_ ghs_ ghu_ github_pat_ glpat- xoxb- xoxp- xapp- AKIA AIza ntn_ \
                      lin_api_ sbp_ hf_ npm_ figd_ tvly- pplx- dop_v1_ eyJ";
const SHORTEST: usize = 20;
const SHORTEST_RANDOM: usize = 32;

pub(super) fn find(text: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    if let Some(start) = text.find("-----BEGIN").filter(|_| text.contains("PRIVATE KEY-----")) {
        found.push(start..text.len());
    }
    for (word_at, word) in pieces(text, is_word_break) {
        // The names of files and folders are often random too.
        let is_path = word.starts_with("file:") || (word.contains(['/', '\\']) && !word.contains("://"));
        for (at, run) in pieces(word, |c| !is_key_char(c) && c != '.').filter(|_| !is_path) {
            // In `NAME=KEY` only the key. The signs that pad base64 are part of it.
            let name = run.trim_end_matches('=').rfind('=').map_or(0, |sign| sign + 1);
            let (at, run) = (word_at + at + name, &run[name..]);
            if looks_like_a_key(run) && (name > 0 || !run.starts_with('-') || word.contains("://")) {
                found.push(at..at + run.len());
            }
        }
    }
    found
}

fn is_key_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_-=+".contains(c)
}

fn looks_like_a_key(text: &str) -> bool {
    let bytes = text.as_bytes();
    let case_changes =
        || bytes.windows(2).filter(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
    let is_random = || bytes.len() >= SHORTEST_RANDOM && case_changes().count() >= 3;
    bytes.len() >= SHORTEST
        && bytes.iter().any(u8::is_ascii_digit)
        && (!text.contains('.') || text.starts_with("eyJ"))
        && (STARTS.split(' ').any(|start| text.starts_with(start)) || is_random())
}
