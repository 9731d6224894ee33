//! `auth_{provider}`: the OAuth client that a workspace registered with a provider.

use std::sync::Arc;

use holdgate_api::{ClientCredential, ClientCredentialInput, OAuthSettings, Secret, Time};
use holdgate_policy::{ClientRecord, Config};

use super::fields::{check_text, in_field, missing, non_empty, required, workspace_or_default};
use super::secrets::refuse_mask;
use crate::error::{ApiError, Result};
use crate::state::config::{Draft, check_name};

const PREFIX: &str = "auth_";

fn provider_of(name: &str) -> Result<String> {
    let provider = name.strip_prefix(PREFIX).and_then(|provider| check_name("name", provider).ok());
    provider.ok_or_else(|| {
        ApiError::not_found("That is not the name of a credential.", "Write auth_ and the provider's name.")
    })
}

fn own(config: &Config, provider: &str, workspace: &str) -> Option<Arc<ClientRecord>> {
    config.client_for(provider, workspace).filter(|client| client.workspace == workspace).cloned()
}

pub fn in_effect(config: &Config, name: &str, workspace: Option<&str>) -> Result<Arc<ClientRecord>> {
    let client = config.client_for(&provider_of(name)?, &workspace_or_default(workspace)?);
    client.cloned().ok_or_else(|| missing("credential", name, []))
}

pub fn save(draft: &mut Draft, name: &str, input: ClientCredentialInput) -> Result<Arc<ClientRecord>> {
    let (provider, workspace) = (provider_of(name)?, workspace_or_default(input.workspace.as_deref())?);
    let old = own(draft, &provider, &workspace);
    let client_id = input.client_id.or(old.as_ref().map(|old| old.client_id.clone())).and_then(non_empty);
    let client_id =
        check_text("client_id", required("client_id", client_id, "Give the id that the provider issued.")?)?;
    let redirect_uri =
        input.redirect_uri.or(old.as_ref().and_then(|old| old.redirect_uri.clone())).and_then(non_empty);
    let settings = OAuthSettings {
        client_id: Some(client_id.clone()),
        redirect_uri: redirect_uri.clone(),
        ..Default::default()
    };
    crate::links::sign_in::validate_settings(&settings).map_err(in_field("redirect_uri"))?;

    let kept = old.as_ref().map(|old| &old.client_secret);
    let client_secret =
        match input.client_secret.filter(|given| kept.is_none_or(|kept| kept.shown() != given)) {
            None => kept.cloned().unwrap_or_default(),
            Some(given) => {
                refuse_mask("client_secret", given.expose())?;
                draft.guard(Secret::from(given.expose().trim()), kept)
            }
        };
    draft.ensure_workspace(&workspace);
    let id = old.map_or_else(|| draft.clients.next_id(), |old| old.id);
    Ok(draft.clients.put(ClientRecord {
        id,
        provider,
        workspace,
        client_id,
        client_secret,
        redirect_uri,
        updated_at: Time::now(),
    }))
}

pub fn remove(draft: &mut Draft, name: &str, workspace: Option<&str>) -> Result<()> {
    let client = own(draft, &provider_of(name)?, &workspace_or_default(workspace)?);
    draft.clients.remove(client.ok_or_else(|| missing("credential", name, []))?.id);
    Ok(())
}

pub fn view(client: &ClientRecord) -> ClientCredential {
    ClientCredential {
        name: format!("{PREFIX}{}", client.provider),
        workspace: client.workspace.clone(),
        client_id: client.client_id.clone(),
        client_secret: client.client_secret.shown().clone(),
        redirect_uri: client.redirect_uri.clone(),
        updated_at: client.updated_at,
    }
}
