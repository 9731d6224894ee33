//! A server as it may be shown.

use holdgate_api::{Secret, ServerInput, mask};
use serde::Serialize;
use serde_json::Value;

/// `secrets` were filled in from elsewhere, and may stand where no mask would look for them.
pub(super) fn masked(server: &ServerInput, secrets: &[Secret]) -> ServerInput {
    let hide = |text: &str| {
        let secrets = secrets.iter().map(Secret::expose).filter(|secret| !secret.is_empty());
        secrets.fold(text.to_owned(), |text, secret| text.replace(secret, &mask::value(secret)))
    };
    let mut shown = server.clone();
    shown.url = server.url.as_deref().map(|url| hide(&mask::url(url)));
    shown.args = server.args.as_deref().map(|args| mask::args(args).iter().map(|arg| hide(arg)).collect());
    for (name, value) in shown.env.iter_mut().chain(&mut shown.headers).flatten() {
        let is_placeholder =
            value.expose().trim_start_matches("Bearer ").starts_with("${") && value.expose().ends_with('}');
        if secrets.contains(value) || !(is_placeholder || is_plain(name, value.expose())) {
            *value = value.masked();
        }
    }
    if let Some(oauth) = &mut shown.oauth {
        for secret in oauth.client_secret.iter_mut().chain(&mut oauth.private_key_pem) {
            *secret = secret.masked();
        }
        for (name, value) in oauth.extra_params.iter_mut().chain(&mut oauth.extra_token_params).flatten() {
            if mask::is_secret_name(name) {
                *value = mask::value(value);
            }
        }
    }
    shown
}

/// Whether a variable or header is plainly no secret: by its name, and by a value such as `debug`, `8080`
/// or `/srv/data`. Any doubt counts as a secret.
pub(crate) fn is_plain(name: &str, value: &str) -> bool {
    const TELLING: [&str; 7] = ["key", "token", "secret", "pass", "auth", "cred", "pin"];
    let lower = name.to_ascii_lowercase();
    let only =
        |longest, allowed: fn(&u8) -> bool| value.len() <= longest && value.as_bytes().iter().all(allowed);
    let is_path = value.starts_with('/')
        && std::path::Path::new(value).parent().is_some_and(|it| it.parent().is_some() && it.exists());
    !mask::is_secret_name(name)
        && !TELLING.iter().any(|word| lower.contains(word))
        && (only(10, u8::is_ascii_lowercase) || only(5, u8::is_ascii_digit) || is_path)
}

/// As JSON, without the fields that are not set.
pub fn without_nulls(value: &impl Serialize) -> Value {
    fn strip(value: &mut Value) {
        match value {
            Value::Object(map) => {
                map.retain(|_, field| !field.is_null());
                map.values_mut().for_each(strip);
            }
            Value::Array(items) => items.iter_mut().for_each(strip),
            _ => {}
        }
    }
    let mut value = serde_json::to_value(value).unwrap_or_default();
    strip(&mut value);
    value
}
