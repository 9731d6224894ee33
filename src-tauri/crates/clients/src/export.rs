//! Holdgate's own file: the configuration without its secrets.

use holdgate_api::{Export, ServerInput, Settings, mask};
use serde_json::{Map, Value, json};

use crate::preview::is_plain;

pub const EXPORT_VERSION: u32 = 1;
pub(crate) const OPENING: &str = "${secret:";

/// Puts `${secret:NAME}` in the place of each value that is, or may be, a secret.
pub fn without_secrets(mut server: ServerInput) -> ServerInput {
    let owner = server.name.clone().unwrap_or_default();
    let reference = |part: &str| {
        let name = format!("{owner}_{part}").to_uppercase().replace(|c: char| !c.is_alphanumeric(), "_");
        format!("{OPENING}{name}}}")
    };
    // Masking twice leaves a bare mask, whether or not the value came masked.
    let mut count = 0;
    let mut refer = |text: &str| {
        let mut parts = text.split(mask::MASK);
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |text, part| {
            count += 1;
            text + &reference(&format!("secret_{count}")) + part
        })
    };
    let endpoints = server.oauth.iter_mut().flat_map(|oauth| oauth.endpoints_mut());
    for text in [&mut server.url, &mut server.command].into_iter().chain(endpoints).flatten() {
        *text = refer(&mask::url(&mask::url(text)));
    }
    server.args =
        server.args.map(|args| mask::args(&mask::args(&args)).iter().map(|arg| refer(arg)).collect());
    for (name, value) in server.env.iter_mut().chain(&mut server.headers).flatten() {
        if !is_plain(name, value.expose()) {
            *value = reference(name).into();
        }
    }
    if let Some(oauth) = &mut server.oauth {
        for (name, secret) in oauth.secrets_mut() {
            *secret = secret.take().map(|_| reference(name.trim_end_matches("_pem")).into());
        }
        for (name, value) in oauth.extra_params.iter_mut().chain(&mut oauth.extra_token_params).flatten() {
            if mask::is_secret_name(name) {
                *value = reference(name);
            }
        }
    }
    server
}

/// What an export holds besides servers.
pub(crate) fn extras(export: &Export) -> Vec<String> {
    let named = |kind, name: &Option<String>| format!("{kind} {}", name.as_deref().unwrap_or_default());
    let settings = export.settings.iter().flat_map(changed_settings).map(|(key, _)| format!("setting {key}"));
    settings
        .chain(export.workspaces.iter().map(|it| named("workspace", &it.name)))
        .chain(export.providers.iter().map(|it| named("provider", &it.name)))
        .chain(export.services.iter().map(|it| named("service", &it.service.name)))
        .chain(export.agents.iter().map(|it| named("agent", &it.agent.name)))
        .collect()
}

/// The settings that are not at their defaults.
pub fn changed_settings(settings: &Settings) -> Map<String, Value> {
    let defaults = json!(Settings::default());
    let mut changed = json!(settings).as_object().cloned().unwrap_or_default();
    changed.retain(|key, value| defaults[key] != *value);
    changed
}
