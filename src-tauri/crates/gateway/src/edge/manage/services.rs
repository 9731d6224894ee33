use std::sync::Arc;

use holdgate_api::{Id, Service, ServiceInput, Time};
use holdgate_policy::{Config, ProviderRecord, ServiceRecord, Subject};

use super::fields::{check_text, in_field, missing, non_empty, required, set, taken};
use super::providers;
use crate::error::{ApiError, Result};
use crate::state::config::{Draft, check_name};

/// Looks among the services that pass `among`.
pub fn find(
    config: &Config,
    id_or_name: &str,
    among: impl Fn(&ServiceRecord) -> bool,
) -> Result<Arc<ServiceRecord>> {
    let candidates: Vec<_> = config.services.iter().filter(|service| among(service)).collect();
    if let Some(&service) = candidates.iter().find(|service| id_or_name.parse() == Ok(service.id)) {
        return Ok(service.clone());
    }
    let mut named = candidates.iter().filter(|service| service.name == id_or_name);
    match (named.next(), named.next()) {
        (Some(&service), None) => Ok(service.clone()),
        (None, _) => Err(missing("service", id_or_name, candidates.iter().map(|service| &service.name))),
        (Some(_), Some(_)) => {
            let message = format!("Several providers have a service '{id_or_name}'.");
            Err(ApiError::invalid("service", message, "Give its id, from 'holdgate services'."))
        }
    }
}

pub fn add(draft: &mut Draft, input: ServiceInput) -> Result<Arc<ServiceRecord>> {
    let name =
        check_name("name", required("name", input.name.as_deref(), "Name the service, such as drive.")?)?;
    let provider =
        required("oauth_provider", input.oauth_provider.as_deref(), "Give the provider's name or id.")?;
    let blank = ServiceRecord {
        provider: providers::find(draft, provider).map_err(in_field("oauth_provider"))?.id,
        id: draft.services.next_id(),
        display_name: name.clone(),
        name,
        description: String::new(),
        scopes: Vec::new(),
        image: None,
        is_enabled: true,
        created_at: Time::now(),
        updated_at: Time::now(),
    };
    update(draft, &blank, input)
}

pub fn update(draft: &mut Draft, old: &ServiceRecord, input: ServiceInput) -> Result<Arc<ServiceRecord>> {
    let mut service = ServiceRecord { updated_at: Time::now(), ..old.clone() };
    if let Some(provider) = input.oauth_provider
        && providers::find(draft, &provider).map_err(in_field("oauth_provider"))?.id != old.provider
    {
        return Err(ApiError::invalid(
            "oauth_provider",
            "A service cannot move to another provider.",
            "Add one there.",
        ));
    }
    set(&mut service.name, input.name.map(|name| check_name("name", &name)).transpose()?);
    set(
        &mut service.display_name,
        input.display_name.map(|text| check_text("display_name", text)).transpose()?,
    );
    set(&mut service.description, input.description.map(|text| check_text("description", text)).transpose()?);
    set(&mut service.image, input.image.map(|text| check_text("image", text).map(non_empty)).transpose()?);
    set(&mut service.is_enabled, input.is_enabled);
    if let Some(scope) = input.scopes.map(|scopes| scopes.join(" ")).or(input.scope) {
        service.scopes = check_text("scope", scope)?.split_whitespace().map(String::from).collect();
    }
    let is_namesake =
        |other: &ServiceRecord| other.provider == service.provider && other.name == service.name;
    if draft.services.find(|other| other.id != service.id && is_namesake(other)).is_some() {
        return Err(taken("a service", &service.name));
    }
    Ok(draft.services.put(service))
}

/// Its servers stay, and go back to a sign-in of their own.
pub fn remove(draft: &mut Draft, id: Id) {
    draft.remove_accounts(|account| account.subject == Subject::Service(id));
    draft
        .servers
        .change_where(|server| server.oauth_service == Some(id), |server| server.oauth_service = None);
    draft.services.remove(id);
}

/// With its services and its clients.
pub fn remove_provider(draft: &mut Draft, provider: &ProviderRecord) {
    for id in draft.services.remove_where(|service| service.provider == provider.id) {
        remove(draft, id);
    }
    draft.clients.remove_where(|client| client.provider == provider.name);
    draft.providers.remove(provider.id);
}

pub fn view(config: &Config, service: &ServiceRecord) -> Service {
    let ServiceRecord {
        id,
        provider,
        name,
        display_name,
        description,
        scopes,
        image,
        is_enabled,
        created_at,
        updated_at,
    } = service.clone();
    let oauth_provider =
        config.providers.get(provider).map(|provider| provider.name.clone()).unwrap_or_default();
    Service {
        id,
        oauth_provider,
        name,
        display_name,
        description,
        scope: scopes.join(" "),
        image,
        is_enabled,
        created_at,
        updated_at,
    }
}
