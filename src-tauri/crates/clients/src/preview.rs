//! A server as it may be shown.

use std::path::Path;

use holdgate_api::{Secret, ServerInput, mask};
use serde::Serialize;
use serde_json::Value;

/// `secrets` were filled in from elsewhere, and may stand where no mask would look for them.
pub(crate) fn masked(server: &ServerInput, secrets: &[Secret]) -> ServerInput {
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
        for secret in oauth.secrets_mut().into_iter().filter_map(|(_, secret)| secret.as_mut()) {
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

/// Whether a variable or header is plainly no secret: by its name, and by a value such as `debug`, a port,
/// or a path in a folder that exists. Any doubt counts as a secret.
pub(crate) fn is_plain(name: &str, value: &str) -> bool {
    const TELLING: [&str; 6] = ["key", "token", "secret", "pass", "auth", "cred"];
    const MEASURES: [&str; 7] = ["port", "timeout", "limit", "size", "max", "count", "version"];
    const WORDS: &str = "0 1 true false yes no on off none trace debug info warn warning error dev development \
                         test staging prod production stdio http sse json localhost 127.0.0.1";
    let lower = name.to_ascii_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| lower.contains(word));
    let is_word = WORDS.split(' ').any(|word| word.eq_ignore_ascii_case(value));
    let is_measure = has(&MEASURES) && value.parse::<u32>().is_ok();
    let is_path =
        || Path::new(value).parent().is_some_and(|it| it.has_root() && it.parent().is_some() && it.exists());
    !mask::is_secret_name(name) && !has(&TELLING) && (value.is_empty() || is_word || is_measure || is_path())
}

/// Whether a secret was filled in where Holdgate cannot tell it from the rest, and so cannot protect it.
pub(crate) fn leaves_secret_bare(server: &ServerInput, secrets: &[Secret]) -> bool {
    let mut shown = mask::args(server.args.as_deref().unwrap_or_default());
    shown.extend(server.url.as_deref().map(mask::url));
    secrets.iter().any(|secret| !secret.is_empty() && shown.iter().any(|text| text.contains(secret.expose())))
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
