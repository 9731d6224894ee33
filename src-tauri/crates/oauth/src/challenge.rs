//! The `WWW-Authenticate` header (RFC 9110, 11.6.1), read as servers really write it.

use serde::{Deserialize, Serialize};

use crate::reply::{clip, split_scopes};

/// What a 401 or 403 says about the token it wants.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Challenge {
    /// Whether the server named the Bearer scheme.
    pub bearer: bool,
    pub error: Option<String>,
    pub error_description: Option<String>,
    pub scopes: Vec<String>,
    pub resource_metadata: Option<String>,
}

impl Challenge {
    /// Reads all values of the header. Other schemes' parameters and whatever makes no sense are skipped.
    pub fn parse<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> Self {
        let mut challenge = Self::default();
        for value in values {
            challenge.read(value.as_ref());
        }
        challenge
    }

    pub fn is_insufficient_scope(&self) -> bool {
        self.error.as_deref().is_some_and(|error| error.eq_ignore_ascii_case("insufficient_scope"))
    }

    fn read(&mut self, mut rest: &str) {
        // Parameters with no scheme before them can only be meant for us.
        let mut ours = true;
        while !rest.is_empty() {
            let (word, after) =
                split_at_first(rest.trim_start_matches(is_separator), |c| is_separator(c) || c == '=');
            rest = after;
            if let Some(after_sign) = after.trim_start().strip_prefix('=') {
                let (value, after_value) = read_value(after_sign.trim_start());
                rest = after_value;
                if ours {
                    self.set(&word.to_ascii_lowercase(), value);
                }
            } else if word.eq_ignore_ascii_case("bearer") {
                (self.bearer, ours) = (true, true);
            } else if is_other_scheme(word) {
                ours = false;
            }
        }
    }

    fn set(&mut self, name: &str, value: String) {
        match name {
            _ if value.is_empty() => {}
            "error" => _ = self.error.get_or_insert(clip(&value)),
            "error_description" => _ = self.error_description.get_or_insert(clip(&value)),
            "resource_metadata" | "resource_metadata_uri" => _ = self.resource_metadata.get_or_insert(value),
            "scope" if self.scopes.is_empty() => self.scopes = split_scopes(&value),
            _ => {}
        }
    }
}

/// Schemes are capitalised by custom; the stray words of an unquoted description mostly are not.
fn is_other_scheme(word: &str) -> bool {
    let known =
        ["basic", "digest", "dpop", "negotiate"].iter().any(|scheme| word.eq_ignore_ascii_case(scheme));
    known || word.starts_with(|c: char| c.is_ascii_uppercase())
}

fn is_separator(c: char) -> bool {
    c == ',' || c.is_whitespace()
}

fn split_at_first(text: &str, stop: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(stop).unwrap_or(text.len()))
}

fn read_value(text: &str) -> (String, &str) {
    let mut chars = text.chars();
    let Some(quote @ ('"' | '\'')) = chars.next() else {
        let (value, rest) = split_at_first(text, is_separator);
        return (value.to_owned(), rest);
    };
    let mut value = String::new();
    while let Some(c) = chars.next().filter(|&c| c != quote) {
        value.extend(if c == '\\' { chars.next() } else { Some(c) });
    }
    (value, chars.as_str())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_bearer_challenge_is_found_among_others() {
        let challenge = Challenge::parse([
            r#"Negotiate YWJj==, Basic realm="a, Bearer scope=no", scope="no""#,
            r#"DPoP error="no", bearer ERROR = insufficient_scope,scope="a b" resource_metadata=https://x/m?a=b"#,
        ]);
        assert!(challenge.bearer && challenge.is_insufficient_scope());
        assert_eq!(challenge.scopes, ["a", "b"]);
        assert_eq!(challenge.resource_metadata.as_deref(), Some("https://x/m?a=b"));
    }

    #[test]
    fn a_hint_survives_bad_quoting() {
        for header in ["resource_metadata='u'", "Bearer error_description=it expired, resource_metadata=\"u"]
        {
            assert_eq!(Challenge::parse([header]).resource_metadata.as_deref(), Some("u"), "{header}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn quoted_text_never_leaks_into_another_parameter(realm in any::<String>(), hint in ".+") {
            let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
            let header = format!("Bearer realm={}, resource_metadata={}", quoted(&realm), quoted(&hint));
            let expected = Challenge { bearer: true, resource_metadata: Some(hint), ..Challenge::default() };
            prop_assert_eq!(Challenge::parse([header]), expected);
        }

        #[test]
        fn a_broken_value_does_not_spoil_the_next(noise in r#"([ ,="'\\é]|Basic|realm|\PC){0,30}"#) {
            prop_assert_eq!(Challenge::parse([&noise, "Bearer scope=a"]).scopes, ["a"]);
        }
    }
}
