//! The one place where a provider's replies are read, and read leniently.

use std::time::Duration;

use reqwest::StatusCode;
use serde_json::{Map, Value};

const MAX_SHOWN_CHARS: usize = 300;
const MAX_SECONDS: f64 = 10.0 * 365.0 * 86_400.0;

pub(crate) struct Reply {
    pub status: StatusCode,
    pub claims_json: bool,
    pub retry_after: Option<Duration>,
    pub dpop_nonce: Option<String>,
    pub body: Vec<u8>,
}

/// A JSON object or a form. Null, blank and mistyped values read as absent.
#[derive(Clone, Default)]
pub(crate) struct Fields(Map<String, Value>);

/// An OAuth error, with the provider's own codes turned into the standard ones.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Refusal {
    pub code: String,
    pub description: Option<String>,
    /// Of the token endpoint's reply.
    pub status: Option<u16>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).trim_start_matches('\u{feff}').trim().to_owned()
    }

    /// The body's fields, whatever the `Content-Type` says.
    pub fn fields(&self) -> Option<Fields> {
        let text = self.text();
        if text.starts_with('{') {
            return Fields::of_json(text.as_bytes());
        }
        let (first_name, _) = text.split_once('=')?;
        let is_form = first_name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let pairs = url::form_urlencoded::parse(text.as_bytes());
        is_form.then(|| Fields(pairs.map(|(name, value)| (name.into(), value.into())).collect()))
    }

    pub fn is_web_page(&self) -> bool {
        self.text().starts_with('<')
    }

    pub fn is_outage(&self) -> bool {
        self.status.is_server_error() || matches!(self.status.as_u16(), 407 | 408 | 425 | 429)
    }

    /// The provider's own words for a failure, in whatever form. They may quote what was sent.
    pub fn complaint(&self) -> Option<String> {
        let Some(fields) = self.fields() else {
            return Some(self.text()).filter(|text| !text.is_empty() && !self.is_web_page());
        };
        match fields.refusal() {
            Some(Refusal { code, description: Some(description), .. }) => {
                Some(format!("{code} ({description})"))
            }
            Some(refusal) => Some(refusal.code),
            None => fields.first_text(&["error_description", "message", "msg", "detail", "title"]),
        }
    }

    /// Says what came back, without quoting a body that may hold a token.
    pub fn summary(&self) -> String {
        match self.status {
            status if !status.is_success() => format!("HTTP {status}"),
            status if self.is_web_page() => format!("HTTP {status} with a web page"),
            status if self.fields().is_none() => {
                format!("HTTP {status} with a body that is not a JSON object")
            }
            status => format!("HTTP {status} without the expected fields"),
        }
    }
}

impl Fields {
    pub fn of_json(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok().map(Self)
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|value| !value.is_null())
    }

    pub fn text(&self, name: &str) -> Option<String> {
        match self.0.get(name)? {
            Value::String(text) if !text.trim().is_empty() => Some(text.trim().to_owned()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }

    pub fn first_text(&self, names: &[&str]) -> Option<String> {
        names.iter().find_map(|name| self.text(name))
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.text(name)?.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0)
    }

    /// A span of time. Zero and less are no span at all.
    pub fn seconds(&self, name: &str) -> Option<u64> {
        self.number(name).map(|seconds| seconds.min(MAX_SECONDS).ceil() as u64)
    }

    pub fn flag(&self, name: &str) -> Option<bool> {
        self.0.get(name)?.as_bool().or_else(|| self.text(name)?.to_ascii_lowercase().parse().ok())
    }

    /// An array of texts, or one text of several words.
    pub fn list(&self, name: &str) -> Vec<String> {
        let texts = match self.0.get(name) {
            Some(Value::Array(items)) => items.iter().filter_map(Value::as_str).collect(),
            Some(Value::String(text)) => vec![text.as_str()],
            _ => Vec::new(),
        };
        texts.into_iter().flat_map(str::split_whitespace).map(str::to_owned).collect()
    }

    pub fn scopes(&self, name: &str) -> Vec<String> {
        self.list(name).iter().flat_map(|text| split_scopes(text)).collect()
    }

    /// These fields if they have `name`, else the object just below that has it.
    pub fn holding(&self, name: &str) -> Option<Fields> {
        if self.text(name).is_some() {
            return Some(self.clone());
        }
        let below = self.0.values().filter_map(Value::as_object).map(|object| Fields(object.clone()));
        below.into_iter().find(|fields| fields.text(name).is_some())
    }

    pub fn refusal(&self) -> Option<Refusal> {
        let nested = self.0.get("error").and_then(Value::as_object).map(|object| Fields(object.clone()));
        let code = match &nested {
            Some(error) => error.first_text(&["error", "code", "type", "status"]),
            None => self.first_text(&["error", "error_code", "errorCode"]),
        };
        let code = code.or_else(|| (self.flag("ok") == Some(false)).then(|| "unknown_error".to_owned()))?;
        let described = nested.as_ref().unwrap_or(self);
        let description = described.first_text(&["error_description", "message", "errorSummary", "detail"]);
        Some(Refusal { code: standard_code(&code), description, status: None })
    }
}

fn standard_code(code: &str) -> String {
    match code.to_ascii_lowercase().as_str() {
        "invalid_grant"
        | "bad_refresh_token"
        | "invalid_refresh_token"
        | "refresh_token_not_found"
        | "refresh_token_already_used"
        | "refresh_token_expired"
        | "token_revoked"
        | "token_expired"
        | "bad_verification_code"
        | "invalid_code" => "invalid_grant".to_owned(),
        "invalid_client"
        | "incorrect_client_credentials"
        | "invalid_client_id"
        | "bad_client_secret"
        | "deleted_client" => "invalid_client".to_owned(),
        _ => code.to_owned(),
    }
}

impl Refusal {
    pub fn hiding(self, secrets: &[&str]) -> Self {
        let hide = |text| hiding(text, secrets);
        Self { code: hide(self.code), description: self.description.map(hide), ..self }
    }
}

/// Some providers quote the token that they refuse.
pub(crate) fn hiding(text: String, secrets: &[&str]) -> String {
    // A very short value is no secret, and would blot out parts of words.
    secrets.iter().filter(|secret| secret.len() >= 8).fold(text, |text, secret| {
        let as_sent: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        text.replace(secret, "[secret]").replace(&as_sent, "[secret]")
    })
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.description {
            Some(description) => write!(f, "{} ({})", clip(&self.code), clip(description)),
            None => f.write_str(&clip(&self.code)),
        }
    }
}

pub(crate) fn split_scopes(text: &str) -> Vec<String> {
    let words = text.split(|c: char| c == ',' || c.is_whitespace());
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// A provider's text made fit for a message: one short line with no control characters.
pub(crate) fn clip(text: &str) -> String {
    let hidden = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut chars = text.trim().chars().map(|c| if hidden(c) { ' ' } else { c });
    let mut line: String = chars.by_ref().take(MAX_SHOWN_CHARS).collect();
    line.extend(chars.next().map(|_| '…'));
    line
}

#[cfg(test)]
pub(crate) mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn read(body: impl Into<Vec<u8>>) -> Option<Fields> {
        Reply {
            status: StatusCode::OK,
            claims_json: false,
            retry_after: None,
            dpop_nonce: None,
            body: body.into(),
        }
        .fields()
    }

    pub fn fields(value: Value) -> Fields {
        read(value.to_string()).unwrap()
    }

    #[test]
    fn a_lifetime_is_read_in_any_spelling_and_never_invented() {
        let lifetime = |value| fields(json!({ "expires_in": value })).seconds("expires_in");
        for value in [json!(3600), json!("3600"), json!(" 3600 "), json!(3599.5)] {
            assert_eq!(lifetime(value), Some(3600));
        }
        for value in [json!(null), json!(0), json!(-1), json!("soon"), json!("NaN"), json!("inf"), json!([1])]
        {
            assert_eq!(lifetime(value), None);
        }
        assert_eq!(lifetime(json!(1e300)), Some(MAX_SECONDS as u64));
    }

    #[test]
    fn a_token_below_the_top_is_used_only_if_the_top_has_none() {
        let token =
            |value| fields(value).holding("access_token").and_then(|found| found.text("access_token"));
        assert_eq!(token(json!({"access_token": "", "authed_user": {"access_token": "b"}})).unwrap(), "b");
        assert_eq!(token(json!({"access_token": "a", "authed_user": {"access_token": "b"}})).unwrap(), "a");
    }

    #[test]
    fn errors_are_found_in_every_shape() {
        let code = |value| fields(value).refusal().map(|refusal| refusal.code);
        assert_eq!(code(json!({"error": "bad_refresh_token"})).unwrap(), "invalid_grant");
        assert_eq!(code(json!({"error": {"code": "INVALID_CLIENT"}})).unwrap(), "invalid_client");
        assert_eq!(code(json!({"ok": false})).unwrap(), "unknown_error");
        assert_eq!(code(json!({"ok": true, "error": null})), None);
    }

    #[test]
    fn a_web_page_and_deep_nesting_have_no_fields() {
        assert!(read("<html lang=en>").is_none());
        assert!(read("{\"a\":".repeat(100_000)).is_none());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn json_and_a_form_read_alike(token in "[!-~]{1,40}", scopes in prop::collection::vec("[a-z:.]{1,8}", 0..4)) {
            let mut form = url::form_urlencoded::Serializer::new(String::new());
            let form = form.append_pair("access_token", &token).append_pair("scope", &scopes.join(",")).finish();
            let json = format!("\u{feff} {}\r\n", json!({"access_token": token, "scope": scopes}));
            for body in [form, json] {
                let found = read(body).unwrap();
                prop_assert_eq!(found.text("access_token"), Some(token.clone()));
                prop_assert_eq!(&found.scopes("scope"), &scopes);
            }
        }

        #[test]
        fn any_error_is_shown_as_one_short_line(code in any::<String>(), noise in prop::collection::vec(any::<u8>(), 0..900)) {
            let description = String::from_utf8_lossy(&noise).into_owned();
            let shown = fields(json!({"ok": false, "error": code, "message": description})).refusal().unwrap().to_string();
            prop_assert!(!shown.contains(char::is_control));
            prop_assert!(shown.chars().count() <= 2 * MAX_SHOWN_CHARS + 5);
            prop_assert!(read(noise).is_none_or(|found| found.text("access_token").is_none()));
        }
    }
}
