//! From the stored settings of a server or a service to what the OAuth library takes.

use std::sync::Arc;

use holdgate_api::{self as api, OAuthSettings, Secret};
use holdgate_oauth::{Challenge, Discovery, FlowError, GrantType, OAuth, Preset, Settings};
use holdgate_policy::{AccountRecord, ServerRecord, Subject};
use url::Url;

use super::coordinator::Trouble;
use super::{SignIns, errors};
use crate::error::{ApiError, Result};

/// How to sign in to one subject.
pub struct Setup {
    pub settings: Settings,
    /// Absent for a service, whose provider is named rather than discovered.
    pub server: Option<(Arc<ServerRecord>, Url)>,
    pub oauth: OAuth,
}

impl Setup {
    pub async fn of(sign_ins: &SignIns, account: &AccountRecord) -> std::result::Result<Self, Trouble> {
        let config = sign_ins.state.config();
        let service = match account.subject {
            Subject::Server(id) => {
                return Self::of_server(sign_ins, config.servers.get(id).ok_or_else(errors::server_changed)?)
                    .await;
            }
            Subject::Service(id) => config.services.get(id).ok_or_else(errors::server_changed)?,
        };
        let provider = config.providers.get(service.provider).ok_or_else(errors::server_changed)?;
        if !service.is_enabled || !provider.is_enabled {
            let message =
                format!("The service '{}' or its provider '{}' is disabled", service.name, provider.name);
            return Err(
                errors::of_flow(&FlowError::failed(message, "Enable both, then sign in again.")).into()
            );
        }
        let client = config.client_for(&provider.name, &account.workspace);
        let client =
            client.ok_or_else(|| errors::no_client(&provider.name, &sign_ins.redirects.loopback_uri()))?;
        let settings = Settings {
            client_id: Some(client.client_id.clone()),
            client_secret: Some(sign_ins.state.reveal(&client.client_secret).await?.expose().into()),
            redirect_uri: client.redirect_uri.clone(),
            authorization_url: Some(provider.auth_url.clone()),
            token_url: Some(provider.token_url.clone()),
            preset: Preset::named(&provider.name).map(|preset| preset.name.to_owned()),
            scopes: service.scopes.clone(),
            ..Settings::default()
        };
        Ok(Self { settings, server: None, oauth: sign_ins.network.oauth().await? })
    }

    pub async fn of_server(
        sign_ins: &SignIns,
        server: &Arc<ServerRecord>,
    ) -> std::result::Result<Self, Trouble> {
        let target = sign_ins.state.reveal(&server.target).await?;
        let url: Url =
            target.url.as_deref().and_then(|url| url.parse().ok()).ok_or_else(|| errors::no_oauth(server))?;
        let headers = target.headers.iter().map(|(name, value)| (name.as_str(), value.expose()));
        let client_metadata_url = Some(sign_ins.state.config().settings().client_metadata_url.clone());
        let oauth = sign_ins.network.oauth().await?;
        Ok(Self {
            settings: Settings { client_metadata_url, ..convert(&target.oauth) },
            oauth: oauth.with_server_headers(&url, headers),
            server: Some((server.clone(), url)),
        })
    }

    /// Without a challenge, the server is asked for one.
    pub async fn discover(
        &self,
        sign_ins: &Arc<SignIns>,

        challenge: Option<Challenge>,
    ) -> std::result::Result<Discovery, FlowError> {
        let Some((server, url)) = &self.server else {
            return Discovery::without_server(&self.settings, challenge.as_ref());
        };
        let challenge = match challenge {
            Some(challenge) => Some(challenge),
            None => sign_ins.upstreams.challenge_of(server).await,
        };
        self.oauth.discover(url, challenge.as_ref(), &self.settings).await
    }
}

pub fn validate_settings(settings: &OAuthSettings) -> Result<()> {
    convert(settings).validate().map_err(|error| {
        let field = format!("oauth.{}", error.field);
        ApiError::invalid(&field, format!("The setting {error}."), "Correct it, or leave it empty.")
    })
}

fn convert(own: &OAuthSettings) -> Settings {
    let secret = |secret: &Option<Secret>| secret.as_ref().map(|secret| secret.expose().into());
    Settings {
        client_id: own.client_id.clone(),
        client_secret: secret(&own.client_secret),
        private_key_pem: secret(&own.private_key_pem),
        signing_algorithm: own.signing_algorithm.clone(),
        key_id: own.key_id.clone(),
        send_secret_in_header: own.send_secret_in_header,
        client_metadata_url: None,
        grant: match own.grant.unwrap_or_default() {
            api::GrantType::AuthorizationCode => GrantType::AuthorizationCode,
            api::GrantType::DeviceCode => GrantType::DeviceCode,
            api::GrantType::ClientCredentials => GrantType::ClientCredentials,
            api::GrantType::JwtBearer => GrantType::JwtBearer,
            api::GrantType::Enterprise => GrantType::Enterprise,
        },
        scopes: own.scopes.clone().unwrap_or_default(),
        authorization_url: own.authorization_url.clone(),
        token_url: own.token_url.clone(),
        device_authorization_url: own.device_authorization_url.clone(),
        revocation_url: own.revocation_url.clone(),
        redirect_uri: own.redirect_uri.clone(),
        extra_params: own.extra_params.clone().unwrap_or_default(),
        extra_token_params: own.extra_token_params.clone().unwrap_or_default(),
        preset: own.preset.clone(),
        tenant: own.tenant.clone(),
        prompt_consent: own.prompt_consent,
        dpop: own.dpop,
        assertion_file: own.assertion_file.clone(),
        idp_issuer: own.idp_issuer.clone(),
        idp_token_url: own.idp_token_url.clone(),
        idp_client_id: own.idp_client_id.clone(),
        idp_client_secret: secret(&own.idp_client_secret),
        idp_id_token: secret(&own.idp_id_token),
        pinned_issuer: own.pinned_issuer.clone(),
        allow_tenant_issuer: own.allow_tenant_issuer.unwrap_or_default(),
        allow_unadvertised_pkce: own.allow_unadvertised_pkce.unwrap_or_default(),
        resource: own.resource.clone(),
        omit_resource: own.omit_resource.unwrap_or_default(),
    }
}
