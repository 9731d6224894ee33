use std::ops::RangeInclusive;
use std::sync::Arc;

use holdgate_api::{Settings, mask};
use holdgate_net::{Http, NetSettings};
use holdgate_policy::{ProxyUrl, SettingsRecord, Target, host_outside_allowlist};
use serde_json::{Map, Value, json};
use url::{Host, Url};

use super::fields::{LONGEST_HOLD_SECONDS, check_text, check_url};
use super::input::{echo, read_fields};
use super::secrets::only_a_mask;
use crate::error::{ApiError, Result};

use crate::state::config::Draft;

/// Below this, the request that raises a limit again might not fit.
const SMALLEST_LIMIT: u32 = 1024;

pub fn update(draft: &mut Draft, changes: Map<String, Value>) -> Result<()> {
    let old = draft.settings.clone();
    let mut fields = json!(old.values).as_object().cloned().unwrap_or_default();
    fields.extend(changes.into_iter().filter(|(_, value)| !value.is_null()));
    let mut values: Settings = read_fields(fields)?;

    check_numbers(&values)?;
    values.allowlist = values.allowlist.iter().map(|entry| check_domain(entry)).collect::<Result<_>>()?;
    values.no_proxy = check_text("no_proxy", values.no_proxy)?;
    values.ca_file = check_text("ca_file", values.ca_file)?;
    values.client_metadata_url = check_text("client_metadata_url", values.client_metadata_url)?;
    if !values.client_metadata_url.is_empty() {
        check_url("client_metadata_url", &values.client_metadata_url, &["https"])?;
    }
    values.registry_url = check_text("registry_url", values.registry_url)?;
    if values.registry_url.is_empty() {
        values.registry_url = holdgate_api::OFFICIAL_REGISTRY.to_owned();
    }
    let registry = check_url("registry_url", &values.registry_url, &["https", "http"])?;
    if registry.password().is_some() || registry.query().is_some() {
        let message = "'registry_url' would show its password or query to whoever reads the settings.";
        return Err(ApiError::invalid("registry_url", message, "Give the registry's address alone."));
    }
    let proxy = match check_text("proxy", values.proxy)? {
        same if same == old.values.proxy => old.proxy.clone(),
        masked if masked.contains(mask::MASK) => return Err(only_a_mask("proxy")),
        given => draft.guard(ProxyUrl(given), Some(&old.proxy)),
    };
    values.proxy = proxy.shown().0.clone();
    let new = SettingsRecord { values, proxy };
    check_network(&old.values, &new.values)?;
    draft.settings = Arc::new(new);
    Ok(())
}

fn check_numbers(values: &Settings) -> Result<()> {
    let limits: [(&str, u32, RangeInclusive<u32>); 8] = [
        ("hold_seconds", values.hold_seconds, 1..=LONGEST_HOLD_SECONDS),
        ("max_message_bytes", values.max_message_bytes, SMALLEST_LIMIT..=u32::MAX),
        ("max_body_bytes", values.max_body_bytes, SMALLEST_LIMIT..=u32::MAX),
        ("max_import_bytes", values.max_import_bytes, SMALLEST_LIMIT..=u32::MAX),
        ("max_calls_in_flight", values.max_calls_in_flight, 1..=u32::MAX),
        ("max_copies", values.max_copies, 1..=u32::MAX),
        ("history_days", values.history_days, 1..=36_500),
        ("history_rows", values.history_rows, 1..=u32::MAX),
    ];
    match limits.into_iter().find(|(_, value, range)| !range.contains(value)) {
        None => Ok(()),
        Some((field, value, range)) => {
            let suggestion = format!("Give a number from {} to {}.", range.start(), range.end());
            Err(ApiError::invalid(field, format!("'{field}' cannot be {value}."), suggestion))
        }
    }
}

/// Only what changes is judged, so that one bad value does not stand in the way of mending another.
fn check_network(old: &Settings, new: &Settings) -> Result<()> {
    let changed = |field: fn(&Settings) -> &String| if field(old) == field(new) { "" } else { field(new) };
    let chosen = NetSettings::from_text(
        changed(|it| &it.proxy),
        changed(|it| &it.no_proxy),
        changed(|it| &it.ca_file),
    );
    if chosen.ca_file.as_ref().is_some_and(|path| path.is_relative()) {
        return Err(ApiError::invalid(
            "ca_file",
            "'ca_file' is a relative path.",
            "Give the full path of a PEM file.",
        ));
    }
    let refusal = Http::new(&chosen).err();
    refusal
        .map_or(Ok(()), |it| Err(ApiError::invalid(it.setting().unwrap_or("proxy"), it.sentence(), it.fix())))
}

/// Takes `Example.com`, `*.example.com` and `https://example.com/` as `example.com`.
fn check_domain(entry: &str) -> Result<String> {
    let from_url = Url::parse(entry.trim()).ok().and_then(|url| url.host_str().map(String::from));
    let bare = from_url.as_deref().unwrap_or(entry).trim().trim_start_matches("*.").trim_matches('.');
    let host = Host::parse(bare).ok().filter(|_| !bare.contains('*')).ok_or_else(|| {
        let message = format!("'{}' is not a domain.", echo(entry));
        ApiError::invalid(
            "allowlist",
            message,
            "Give a name such as example.com, with no port. Its subdomains are included.",
        )
    })?;
    Ok(host.to_string())
}

pub fn check_allowed(settings: &Settings, target: &Target) -> Result<()> {
    let Some(host) = host_outside_allowlist(settings, target) else { return Ok(()) };
    let suggestion =
        format!("To allow it: holdgate settings set allowlist {} {host}", settings.allowlist.join(" "));
    let mut error = ApiError::forbidden(format!("{host} is not on the allowlist."), suggestion);
    error.body.field = Some("url".to_owned());
    Err(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_allowlist_covers_a_domain_and_its_subdomains_only() {
        let allowlist =
            ["*.Good.example", "https://bücher.example/x"].map(|entry| check_domain(entry).unwrap());
        let settings = Settings { allowlist: allowlist.into(), ..Settings::default() };
        let is_allowed = |host| {
            check_allowed(
                &settings,
                &Target { url: Some(format!("https://{host}/mcp")), ..Target::default() },
            )
            .is_ok()
        };
        for host in ["good.example", "a.b.GOOD.example.:8443", "bücher.example"] {
            assert!(is_allowed(host), "{host}");
        }
        for host in [
            "notgood.example",
            "good.example.bad.example",
            "good.example@bad.example",
            "bad.example/good.example",
        ] {
            assert!(!is_allowed(host), "{host}");
        }
    }
}
