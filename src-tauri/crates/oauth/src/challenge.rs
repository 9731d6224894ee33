//! The `WWW-Authenticate` header (RFC 9110, 11.6.1), read as servers really write it.

use serde::{Deserialize, Serialize};

use crate::reply::{clip, split_scopes};

const INSUFFICIENT_SCOPE: &str = "insufficient_scope";

/// What a 401 or 403 says about the token it wants.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Challenge {
    /// Whether the server named the Bearer scheme.
    pub bearer: bool,
    /// Whether it named the DPoP scheme.
    #[serde(default)]
    pub dpop: bool,
    pub error: Option<String>,
    pub error_description: Option<String>,
    pub scopes: Vec<String>,
    pub resource_metadata: Option<String>,
}

/// Whose parameters are being read. Where several name one, the earlier in this list counts.
#[derive(Clone, Copy, PartialEq)]
enum Scheme {
    Bearer,
    Dpop,
    Other,
}

impl Challenge {
    /// Reads all values of the header. Of a foreign scheme only the metadata's address is taken, which a gate in
    /// front of the server may be alone in naming. Whatever makes no sense is skipped.
    pub fn parse<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> Self {
        let (mut challenge, values) = (Self::default(), Vec::from_iter(values));
        for scheme in [Scheme::Bearer, Scheme::Dpop, Scheme::Other] {
            values.iter().for_each(|value| challenge.read(value.as_ref(), scheme));
        }
        challenge
    }

    /// What a 401 or 403 asks for. `None` if no other token would help: the person lacks the right.
    /// `held` has the scopes that were asked for or granted with the refused token, if one was sent.
    pub fn of_refusal(status: u16, values: &[String], held: Option<&[String]>) -> Option<Self> {
        let mut challenge = Self::parse(values);
        if status != 403 || challenge.is_insufficient_scope() {
            return Some(challenge);
        }
        let is_asked = match held {
            Some(held) if challenge.scopes.iter().any(|scope| !held.contains(scope)) => {
                challenge.error = Some(INSUFFICIENT_SCOPE.to_owned());
                true
            }
            Some(_) => challenge.error.as_deref() == Some("invalid_token"),
            None => challenge.bearer || challenge.dpop || challenge.resource_metadata.is_some(),
        };
        is_asked.then_some(challenge)
    }

    pub fn is_insufficient_scope(&self) -> bool {
        self.error.as_deref().is_some_and(|error| error.eq_ignore_ascii_case(INSUFFICIENT_SCOPE))
    }

    fn read(&mut self, mut rest: &str, wanted: Scheme) {
        // Parameters with no scheme before them can only be meant for us.
        let mut scheme = Scheme::Bearer;
        while !rest.is_empty() {
            let (word, after) =
                split_at_first(rest.trim_start_matches(is_separator), |c| is_separator(c) || c == '=');
            rest = after;
            if let Some(after_sign) = after.trim_start().strip_prefix('=') {
                let (name, (value, after_value)) =
                    (word.to_ascii_lowercase(), read_value(after_sign.trim_start()));
                rest = after_value;
                if scheme == wanted && (scheme != Scheme::Other || name.starts_with("resource_metadata")) {
                    self.set(&name, value);
                }
            } else if word.eq_ignore_ascii_case("bearer") {
                (self.bearer, scheme) = (true, Scheme::Bearer);
            } else if word.eq_ignore_ascii_case("dpop") {
                (self.dpop, scheme) = (true, Scheme::Dpop);
            } else if is_other_scheme(word) {
                scheme = Scheme::Other;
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
    let known = ["basic", "digest", "negotiate"].iter().any(|scheme| word.eq_ignore_ascii_case(scheme));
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
    fn another_scheme_may_name_the_metadata_and_dpop_anything() {
        let gate = Challenge::parse([r#"Gate-Access scope="no", resource_metadata="u""#]);
        assert_eq!(gate, Challenge { resource_metadata: Some("u".into()), ..Challenge::default() });
        let bound = Challenge::parse([r#"DPoP algs="ES256", scope="a""#]);
        assert_eq!(bound, Challenge { dpop: true, scopes: vec!["a".into()], ..Challenge::default() });
    }

    #[test]
    fn a_403_asks_for_a_token_only_if_another_could_help() {
        let held = ["read".to_owned()];
        let is_step_up = |header: &str, held| {
            Challenge::of_refusal(403, &[header.to_owned()], held).map(|found| found.is_insufficient_scope())
        };
        assert_eq!(is_step_up("Bearer scope=write", Some(&held)), Some(true));
        assert_eq!(is_step_up("Bearer error=invalid_token", Some(&held)), Some(false));
        assert_eq!(is_step_up("Bearer scope=read, resource_metadata=u", Some(&held)), None);
        assert_eq!(is_step_up("Bearer resource_metadata=u", None), Some(false));
        assert_eq!(is_step_up("", None), None);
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
