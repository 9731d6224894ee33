//! Where in a response a server says which credential it wants.

use std::borrow::Cow;

use http::{HeaderMap, StatusCode};
use serde_json::Value;

/// Gateways in front of a server rename the header, as to `x-amzn-remapped-www-authenticate`.
pub(super) fn values(headers: &HeaderMap) -> impl Iterator<Item = Cow<'_, str>> {
    let named = headers.iter().filter(|(name, _)| name.as_str().ends_with("www-authenticate"));
    named.map(|(_, value)| String::from_utf8_lossy(value.as_bytes()))
}

/// A redirect that carries a challenge leads to a login page, and stands for a 401.
pub(super) fn status(status: StatusCode, headers: &HeaderMap) -> StatusCode {
    if status.is_redirection() && values(headers).next().is_some() {
        StatusCode::UNAUTHORIZED
    } else {
        status
    }
}

/// The challenge of a server that names the missing scope in a JSON body, as a header would say it.
pub(super) fn in_body(body: &[u8]) -> Option<String> {
    let body: Value = serde_json::from_slice(body).ok()?;
    let fields = [&body, &body["error"], &body["error"]["data"]]
        .into_iter()
        .find(|fields| ["error", "code"].into_iter().any(|name| fields[name] == "insufficient_scope"))?;
    let named = ["scope", "required_scope", "required_scopes"].into_iter().map(|name| &fields[name]);
    let named = named.flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
    let scopes: Vec<&str> = named.filter_map(Value::as_str).collect();
    let scopes = Some(scopes.join(" ")).filter(|scopes| !scopes.is_empty())?;
    Some(format!("Bearer error=\"insufficient_scope\", scope={}", Value::from(scopes)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_body_counts_only_with_the_code_and_a_scope() {
        let read = |body: Value| in_body(body.to_string().as_bytes());
        let expected = Some(r#"Bearer error="insufficient_scope", scope="a b""#.to_owned());
        assert_eq!(read(json!({"error": "insufficient_scope", "scope": "a b"})), expected);
        let nested = json!({"error": {"code": "insufficient_scope", "required_scopes": ["a", "b"]}});
        assert_eq!(read(nested), expected);
        assert_eq!(read(json!({"error": "forbidden", "message": "insufficient_scope", "scope": "a"})), None);
        assert_eq!(read(json!(["insufficient_scope"])), None);
    }
}
