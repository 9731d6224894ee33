use std::sync::Arc;

use holdgate_api::{Provider, ProviderInput, Time};
use holdgate_oauth::Preset;
use holdgate_policy::{Config, ProviderRecord, Subject};

use super::fields::{check_text, check_url, missing, required, set, taken};
use crate::error::{ApiError, Result};
use crate::state::config::{Draft, check_name};

pub fn find(config: &Config, id_or_name: &str) -> Result<Arc<ProviderRecord>> {
    let by_id = id_or_name.parse().ok().and_then(|id| config.providers.get(id));
    let found = by_id.or_else(|| config.providers.find(|provider| provider.name == id_or_name));
    found
        .cloned()
        .ok_or_else(|| missing("provider", id_or_name, config.providers.iter().map(|one| &one.name)))
}

pub fn add(draft: &mut Draft, input: ProviderInput) -> Result<Arc<ProviderRecord>> {
    let name =
        check_name("name", required("name", input.name.as_deref(), "Name the provider, such as google.")?)?;
    let preset = Preset::named(&name);
    let endpoint = |field, given: Option<String>, known: Option<&str>| {
        let url = given.or(known.map(|url| url.replace("{tenant}", "common")));
        required(field, url, "Give it, or name the provider after one of 'holdgate presets'.")
    };
    let input = ProviderInput {
        auth_url: Some(endpoint("auth_url", input.auth_url, preset.map(|preset| preset.authorization_url))?),
        token_url: Some(endpoint("token_url", input.token_url, preset.map(|preset| preset.token_url))?),
        ..input
    };
    let blank = ProviderRecord {
        id: draft.providers.next_id(),
        display_name: preset.map_or(name.as_str(), |preset| preset.title).to_owned(),
        name,
        auth_url: String::new(),
        token_url: String::new(),
        is_enabled: true,
        created_at: Time::now(),
        updated_at: Time::now(),
    };
    update(draft, &blank, input)
}

pub fn update(draft: &mut Draft, old: &ProviderRecord, input: ProviderInput) -> Result<Arc<ProviderRecord>> {
    let mut provider = ProviderRecord { updated_at: Time::now(), ..old.clone() };
    set(&mut provider.name, input.name.map(|name| check_name("name", &name)).transpose()?);
    set(
        &mut provider.display_name,
        input.display_name.map(|text| check_text("display_name", text)).transpose()?,
    );
    set(&mut provider.auth_url, input.auth_url.map(|url| check_endpoint("auth_url", &url)).transpose()?);
    set(&mut provider.token_url, input.token_url.map(|url| check_endpoint("token_url", &url)).transpose()?);
    set(&mut provider.is_enabled, input.is_enabled);
    if draft.providers.find(|other| other.name == provider.name && other.id != old.id).is_some() {
        return Err(taken("a provider", &provider.name));
    }
    if provider.name != old.name {
        if draft.clients.find(|client| client.provider == provider.name).is_some() {
            return Err(taken("a credential", &format!("auth_{}", provider.name)));
        }
        draft.clients.change_where(
            |client| client.provider == old.name,
            |client| client.provider.clone_from(&provider.name),
        );
    }
    if provider.token_url != old.token_url {
        let own = draft.services.iter().filter(|service| service.provider == old.id);
        let subjects: Vec<Subject> = own.map(|service| Subject::Service(service.id)).collect();
        draft.remove_accounts(|account| subjects.contains(&account.subject));
    }
    Ok(draft.providers.put(provider))
}

fn check_endpoint(field: &str, text: &str) -> Result<String> {
    let url = check_url(field, text.trim(), &["https", "http"])?;
    if url.scheme() == "http" && !holdgate_net::is_loopback(&url) {
        return Err(ApiError::invalid(field, format!("'{field}' is not encrypted."), "Use https."));
    }
    if url.password().is_some() {
        return Err(ApiError::invalid(field, format!("'{field}' holds a password."), "Leave it out."));
    }
    Ok(text.trim().to_owned())
}

pub fn view(provider: &ProviderRecord) -> Provider {
    let ProviderRecord { id, name, display_name, auth_url, token_url, is_enabled, created_at, updated_at } =
        provider.clone();
    Provider { id, name, display_name, auth_url, token_url, is_enabled, created_at, updated_at }
}
