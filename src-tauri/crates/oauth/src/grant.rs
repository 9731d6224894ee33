//! A sign-in's result, and its life after that: refresh and revocation.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::{
    Client, FlowError, ListedScopes, OAuth, Prover, Secret, Settings, enterprise::IdentityProof,
    reply::Fields, request::TokenRequest, settings::given, token::TokenSource,
};

const REVOKE_DEADLINE: Duration = Duration::from_secs(5);

/// Serializes with its tokens, so it belongs in the vault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    access_token: Secret,
    pub(crate) refresh_token: Option<Secret>,
    /// By this machine's clock, so that the provider's does not matter.
    received_at_ms: u64,
    lifetime_seconds: Option<u64>,
    scopes: Vec<String>,
    /// The access token works only with a proof of the source's key.
    #[serde(default)]
    is_bound: bool,
    pub(crate) identity: Option<Box<IdentityProof>>,
    pub(crate) source: TokenSource,
}

pub(crate) fn unix_millis(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64)
}

impl Grant {
    /// `None` if the fields hold no token that can go into a header.
    pub(crate) fn read(fields: &Fields, source: &TokenSource) -> Option<Self> {
        let holder = fields.holding("access_token")?;
        let token =
            holder.text("access_token").filter(|text| text.chars().all(|c| matches!(c, ' '..='~')))?;
        Some(Self {
            access_token: token.into(),
            refresh_token: holder.text("refresh_token").map(Secret::from),
            received_at_ms: unix_millis(SystemTime::now()),
            lifetime_seconds: holder.seconds("expires_in"),
            scopes: holder.scopes("scope"),
            is_bound: source.proof_key.is_some()
                && holder.text("token_type").is_some_and(|kind| kind.eq_ignore_ascii_case("dpop")),
            identity: None,
            source: source.clone(),
        })
    }

    /// What stands before the token in `Authorization`, however the provider spelled it.
    pub fn scheme(&self) -> &'static str {
        if self.is_bound { "DPoP" } else { "Bearer" }
    }

    /// What must sign each request, if the token is bound to a key.
    pub fn prover(&self) -> Option<Prover> {
        self.source.proof_key.as_ref().filter(|_| self.is_bound)?.prover(Some(&self.access_token))
    }

    pub fn access_token(&self) -> &Secret {
        &self.access_token
    }

    pub fn client(&self) -> &Client {
        &self.source.client
    }

    /// What the provider granted. If it did not say, that is what was asked for.
    pub fn scopes(&self) -> &[String] {
        if self.scopes.is_empty() { &self.source.scopes } else { &self.scopes }
    }

    /// What was asked for: the next sign-in's `held_scopes`. A provider may grant scopes that it would not be
    /// asked for.
    pub fn held_scopes(&self) -> Vec<String> {
        self.source.scopes.clone()
    }

    /// For [`crate::Discovery::still_offered`].
    pub fn listed_scopes(&self) -> &ListedScopes {
        &self.source.listed_scopes
    }

    /// What a refresh may name: no more than was granted, in the words in which it was asked for.
    pub(crate) fn refresh_scopes(&self) -> Vec<String> {
        // Entra reports what `.default` stands for, and refuses a mix of the two.
        let is_kept = |scope: &&String| self.scopes().contains(scope) || scope.ends_with("/.default");
        let kept: Vec<String> = self.source.scopes.iter().filter(is_kept).cloned().collect();
        if kept.is_empty() { self.scopes.clone() } else { kept }
    }

    pub fn received_at(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.received_at_ms)
    }

    /// `None` if the provider named no lifetime: the token then serves until a server refuses it.
    pub fn expires_at(&self) -> Option<SystemTime> {
        self.refresh_at(Duration::ZERO)
    }

    /// `margin` before the end, but never in the first half of the token's life.
    pub fn refresh_at(&self, margin: Duration) -> Option<SystemTime> {
        let lifetime = Duration::from_secs(self.lifetime_seconds?);
        self.received_at().checked_add(lifetime - margin.min(lifetime / 2))
    }

    /// Whether [`OAuth::refresh`] has anything to ask with.
    pub fn can_refresh(&self) -> bool {
        self.refresh_token.is_some() || self.identity.is_some() || self.source.grant.needs_no_person()
    }

    /// The grant with the secret or key that the settings now hold for its client, which may have been rotated.
    pub fn with_proof_from(&self, settings: &Settings) -> Self {
        let mut grant = self.clone();
        let update = |client: &mut Client, settings: &Settings| {
            if given(&settings.client_id) == Some(&client.id) {
                client.secret = settings.secret().or(client.secret.take());
                client.key = settings.signing_key().or(client.key.take());
            }
        };
        update(&mut grant.source.client, settings);
        if let Some(proof) = &mut grant.identity {
            update(&mut proof.source.client, &settings.of_identity_provider());
        }
        grant
    }

    pub(crate) fn vouched_for_by(self, proof: IdentityProof) -> Self {
        Self { identity: Some(proof.into()), ..self }
    }

    pub(crate) fn renewed_as(&self, mut new: Self) -> Self {
        new.refresh_token = new.refresh_token.or_else(|| self.refresh_token.clone());
        if new.scopes.is_empty() {
            new.scopes.clone_from(&self.scopes);
        }
        new
    }
}

impl OAuth {
    /// Tells the provider to end the grant (RFC 7009). `Ok(false)` if it has no endpoint for that.
    pub async fn revoke(&self, grant: &Grant) -> Result<bool, FlowError> {
        let Some(endpoint) = &grant.source.revocation else { return Ok(false) };
        let revoke = async |ask| self.post(endpoint, &mut grant.source.clone(), ask, REVOKE_DEADLINE).await;
        let access = revoke(TokenRequest::RevokeAccess(&grant.access_token));
        // The refresh token is what matters, but not every provider ends its access tokens with it.
        match &grant.refresh_token {
            Some(token) => tokio::join!(revoke(TokenRequest::RevokeRefresh(token)), access).0?,
            None => access.await?,
        };
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{Discovery, client::ClientSource, reply::tests::fields};

    fn grant(reply: Value) -> Option<Grant> {
        let settings = Settings { preset: Some("github".into()), ..Settings::default() };
        let discovery = Discovery::without_server(&settings, None).unwrap();
        let client = Client::public("id", ClientSource::Typed, &discovery, None);
        Grant::read(&fields(reply), &TokenSource::new(&discovery, &settings, client, vec!["read".into()]))
    }

    #[test]
    fn the_margin_never_takes_more_than_half_of_a_short_life() {
        let due = |lifetime: u64| {
            let grant = grant(json!({"access_token": "a", "expires_in": lifetime})).unwrap();
            grant.refresh_at(Duration::from_secs(60)).unwrap().duration_since(grant.received_at()).unwrap()
        };
        assert_eq!(due(3600), Duration::from_secs(3540));
        assert_eq!(due(10), Duration::from_secs(5));
    }

    #[test]
    fn a_renewal_keeps_what_the_provider_did_not_repeat() {
        let old = grant(json!({"access_token": "a", "refresh_token": "r", "scope": "read extra"})).unwrap();
        let new = old.renewed_as(grant(json!({"access_token": "b"})).unwrap());
        assert_eq!((new.access_token.expose(), new.refresh_token.as_ref().unwrap().expose()), ("b", "r"));
        assert_eq!(new.scopes(), ["read", "extra"]);
        assert_eq!(new.held_scopes(), ["read"]);
    }

    #[test]
    fn a_refresh_names_nothing_wider_than_the_grant() {
        for (asked, granted, named) in [
            ("read write", "read", "read"),
            ("read", "read extra", "read"),
            ("read", "", "read"),
            ("", "read", "read"),
            ("api/.default openid", "api/read openid", "api/.default openid"),
        ] {
            let mut grant = grant(json!({"access_token": "a", "scope": granted})).unwrap();
            grant.source.scopes = crate::reply::split_scopes(asked);
            assert_eq!(grant.refresh_scopes().join(" "), named);
        }
    }

    #[test]
    fn it_survives_storage_and_prints_no_token() {
        let grant = grant(json!({"access_token": "hunter2", "refresh_token": "hunter3"})).unwrap();
        assert_eq!(serde_json::from_str::<Grant>(&serde_json::to_string(&grant).unwrap()).unwrap(), grant);
        assert!(!format!("{grant:?}").contains("hunter"));
    }

    #[test]
    fn a_token_that_would_break_a_header_is_no_token() {
        assert!(grant(json!({"access_token": "a\r\nX-Other: b"})).is_none());
    }
}
