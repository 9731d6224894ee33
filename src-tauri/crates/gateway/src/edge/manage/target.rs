//! How a server is reached: its URL or command, and the secrets that go with it.

use std::collections::BTreeMap;

use holdgate_api::{OAuthSettings, Secret, ServerInput, mask};
use holdgate_policy::Target;
use serde_json::{Value, json};

use super::fields::{check_url, non_empty, set};
use super::input::{echo, read_fields};
use super::secrets::{
    check_headers, only_a_mask, refuse_mask, refuse_masked_part, unmask, unmask_args, unmask_text,
    unmask_values,
};
use crate::error::{ApiError, Result};

pub fn is_named_in(input: &ServerInput) -> bool {
    let ServerInput { url, headers, credentials, oauth, command, args, env, cwd, .. } = input;
    url.is_some()
        || headers.is_some()
        || credentials.is_some()
        || oauth.is_some()
        || command.is_some()
        || args.is_some()
        || env.is_some()
        || cwd.is_some()
}

/// `old` with the changes in `input`, checked.
pub fn merge(old: &Target, input: &ServerInput) -> Result<Target> {
    let (url, command) = (input.url.clone().map(non_empty), input.command.clone().map(non_empty));
    let url = url.map(|url| unmask_text(url, &old.url));
    let is_moved = old.url.is_some() && url.as_ref().is_some_and(|url| *url != old.url);
    let mut target = match (&url, &command) {
        (Some(Some(_)), Some(Some(_))) => {
            return Err(ApiError::invalid(
                "command",
                "A server has a URL or a command, not both.",
                "Leave one out.",
            ));
        }
        (Some(Some(_)), _) if old.command.is_some() => Target::default(),
        (_, Some(Some(_))) if old.url.is_some() => Target::default(),
        _ if is_moved => without_secrets(old),
        _ => old.clone(),
    };
    set(&mut target.url, url);
    set(&mut target.command, command.map(|command| unmask_text(command, &old.command)));
    set(&mut target.cwd, input.cwd.clone().map(non_empty));
    set(&mut target.args, input.args.clone().map(|args| unmask_args(args, &old.args)));
    if let Some(env) = input.env.clone() {
        target.env = unmask_values(env, &target.env);
    }
    if let Some(mut headers) = input.headers.clone() {
        headers.retain(|_, value| !(is_moved && mask::is_mask(value.expose())));
        target.headers = unmask_values(headers, &target.headers);
    }
    if let Some(value) = input.credentials.clone().filter(|value| !mask::is_mask(value.expose())) {
        target.headers.retain(|name, _| !name.eq_ignore_ascii_case("authorization"));
        target.headers.extend((!value.is_empty()).then(|| ("Authorization".to_owned(), value)));
    }
    if let Some(oauth) = input.oauth.clone() {
        target.oauth = merge_oauth(&target.oauth, if is_moved { without_masks(oauth) } else { oauth })?;
    }
    target.headers = check_headers("headers", target.headers)?;
    check(&target)?;
    Ok(target)
}

/// What was entrusted to one address is not handed to the next.
fn without_secrets(old: &Target) -> Target {
    let harmless = |params: &Option<BTreeMap<String, String>>| {
        params
            .clone()
            .map(|params| params.into_iter().filter(|(name, _)| !mask::is_secret_name(name)).collect())
    };
    let mut oauth = OAuthSettings {
        client_id: None,
        assertion_file: None,
        extra_params: harmless(&old.oauth.extra_params),
        extra_token_params: harmless(&old.oauth.extra_token_params),
        ..old.oauth.clone()
    };
    oauth.secrets_mut().into_iter().for_each(|(_, secret)| *secret = None);
    Target { oauth, ..Target::default() }
}

fn without_masks(mut oauth: OAuthSettings) -> OAuthSettings {
    for (_, secret) in oauth.secrets_mut() {
        secret.take_if(|secret| mask::is_mask(secret.expose()));
    }
    for params in [&mut oauth.extra_params, &mut oauth.extra_token_params].into_iter().flatten() {
        params.retain(|_, value| !mask::is_mask(value));
    }
    oauth
}

/// Field by field: an absent one keeps its value, and an empty one clears it.
fn merge_oauth(old: &OAuthSettings, mut given: OAuthSettings) -> Result<OAuthSettings> {
    for ((_, secret), (_, old)) in given.secrets_mut().into_iter().zip(old.clone().secrets_mut()) {
        *secret = secret.take().map(|secret| unmask(secret, old.as_ref()));
    }
    for (params, old) in [
        (&mut given.extra_params, &old.extra_params),
        (&mut given.extra_token_params, &old.extra_token_params),
    ] {
        for (name, value) in params.iter_mut().flatten() {
            let old = old.as_ref().and_then(|old| old.get(name)).map(|old| Secret::from(old.as_str()));
            *value = unmask(value.as_str().into(), old.as_ref()).expose().to_owned();
        }
    }
    for (given, old) in given.endpoints_mut().into_iter().zip(old.clone().endpoints_mut()) {
        *given = unmask_text(given.take(), old);
    }
    let fields_of = |settings| json!(settings).as_object().cloned().unwrap_or_default();
    let mut merged = fields_of(old);
    for (name, value) in fields_of(&given).into_iter().filter(|(_, value)| !value.is_null()) {
        let value = value.as_str().map(|text| text.trim().into()).unwrap_or(value);
        let is_empty = [json!(""), json!([]), json!({})].contains(&value);
        merged.insert(name, if is_empty { Value::Null } else { value });
    }
    read_fields(merged)
}

fn check(target: &Target) -> Result<()> {
    let misplaced = |field: &str, owner: &str| {
        ApiError::invalid(field, format!("'{field}' is only for a server with {owner}."), "Leave it out.")
    };
    match (&target.url, &target.command) {
        (None, None) => {
            let suggestion = "Give 'url' for a remote server, or 'command' for a local one.";
            Err(ApiError::invalid("url", "A server needs a URL or a command.", suggestion))
        }
        (Some(_), _) if !target.args.is_empty() => Err(misplaced("args", "a command")),
        (Some(_), _) if !target.env.is_empty() => Err(misplaced("env", "a command")),
        (Some(_), _) if target.cwd.is_some() => Err(misplaced("cwd", "a command")),
        (Some(url), _) => check_remote(url, &target.oauth),
        (None, Some(_)) if !target.headers.is_empty() => Err(misplaced("headers", "a URL")),
        (None, Some(_)) if target.oauth != OAuthSettings::default() => Err(misplaced("oauth", "a URL")),
        (None, Some(_)) => check_local(target),
    }
}

fn check_remote(url: &str, oauth: &OAuthSettings) -> Result<()> {
    check_url("url", url, &["https", "http", "wss", "ws"])?;
    if url.contains(mask::MASK) {
        return Err(only_a_mask("url"));
    }
    oauth
        .clone()
        .endpoints_mut()
        .into_iter()
        .flatten()
        .try_for_each(|url| refuse_masked_part("oauth", url))?;
    for (field, secret) in oauth.clone().secrets_mut() {
        refuse_mask(&format!("oauth.{field}"), secret.as_ref().map_or("", Secret::expose))?;
    }
    for (field, params) in
        [("oauth.extra_params", &oauth.extra_params), ("oauth.extra_token_params", &oauth.extra_token_params)]
    {
        params.iter().flatten().try_for_each(|(_, value)| refuse_mask(field, value))?;
    }
    crate::links::sign_in::validate_settings(oauth)
}

fn check_local(target: &Target) -> Result<()> {
    let passable = |field: &str, text: &str| match text.contains('\0') {
        true => Err(ApiError::invalid(field, format!("'{field}' holds a NUL character."), "Remove it.")),
        false => Ok(()),
    };
    passable("command", target.command.as_deref().unwrap_or_default())?;
    refuse_masked_part("command", target.command.as_deref().unwrap_or_default())?;
    passable("cwd", target.cwd.as_deref().unwrap_or_default())?;
    for (at, arg) in target.args.iter().enumerate() {
        let field = format!("args[{at}]");
        passable(&field, arg)?;
        refuse_masked_part(&field, arg)?;
    }
    for (name, value) in &target.env {
        let field = format!("env.{}", echo(name));
        if name.is_empty() || name.contains(['=', '\0']) {
            let message = format!("'{}' is not a variable's name.", echo(name));
            return Err(ApiError::invalid(
                &field,
                message,
                "Give a name such as API_KEY, and its value apart.",
            ));
        }
        passable(&field, value.expose())?;
        refuse_mask(&field, value.expose())?;
    }
    Ok(())
}
