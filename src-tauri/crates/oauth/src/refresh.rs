//! Renews a grant, in whichever form its provider takes, and tells the ways of failing apart.

use std::time::Duration;

use crate::{
    Cause, FlowError, Grant, GrantType, OAuth, Secret, Settings,
    request::TokenRequest,
    token::{TokenError, TokenSource},
};

#[derive(Clone, Debug, thiserror::Error)]
pub enum RefreshError {
    /// The grant is over. If the cause is [`Cause::DeadClient`], so is its client.
    #[error(transparent)]
    Refused(FlowError),
    /// Nothing says that the grant is over: keep it. The cause is [`Cause::Outage`], or [`Cause::Rejected`] if
    /// the provider says no in words that may or may not mean that.
    #[error("{error}")]
    Unavailable { error: FlowError, retry_after: Option<Duration> },
}

impl OAuth {
    /// The provider may spend the old refresh token at once: run this to its end, and save what it returns.
    pub async fn refresh(&self, grant: &Grant) -> Result<Grant, RefreshError> {
        let mut renewed = self.renew(grant, &grant.source).await;
        if let Err(error) = &renewed
            && may_have_moved(error, &grant.source)
            && let Some(moved) = self.moved(&grant.source).await
        {
            renewed = self.renew(grant, &moved).await;
        }
        renewed.map(|new| grant.renewed_as(new)).map_err(|error| RefreshError::of(error, grant.source.grant))
    }

    /// The grant with a new ID token, if it needs one before [`OAuth::refresh`]. This spends a refresh token
    /// of its own, so save what it returns first.
    pub async fn refresh_identity(&self, grant: &Grant) -> Result<Option<Grant>, RefreshError> {
        let Some(old) = grant.identity.as_deref().filter(|proof| proof.is_stale()) else { return Ok(None) };
        let Some(token) = &old.refresh_token else { return Ok(None) };
        let proof = self
            .renewed_proof(old, token)
            .await
            .map_err(|error| RefreshError::of(error, grant.source.grant))?;
        Ok(Some(grant.clone().vouched_for_by(proof)))
    }

    async fn renew(&self, grant: &Grant, source: &TokenSource) -> Result<Grant, TokenError> {
        match (source.grant, &grant.identity, &grant.refresh_token) {
            (GrantType::ClientCredentials, ..) => self.token(source, TokenRequest::ClientCredentials).await,
            (GrantType::JwtBearer, ..) => self.workload_token(source).await,
            (_, Some(proof), _) => self.enterprise_token(source, proof).await,
            (_, None, Some(token)) => self.spend(token, &grant.refresh_scopes(), source).await,
            (_, None, None) => {
                let message = "The sign-in has ended, and the provider gave no way to renew it";
                Err(FlowError::failed(message, "Sign in again.").caused_by(Cause::Expired).into())
            }
        }
    }

    /// Some providers need the scopes in a refresh and some refuse them, and few say which. The form that
    /// works is kept with the grant.
    async fn spend(
        &self,
        token: &Secret,
        scopes: &[String],
        source: &TokenSource,
    ) -> Result<Grant, TokenError> {
        let ask = |source: &TokenSource| TokenRequest::Refresh {
            token,
            scopes: if source.names_scope_in_refresh() { scopes } else { &[] },
        };
        let first = match self.token(source, ask(source)).await {
            Err(error)
                if error.is_rejection() && !error.ends_grant() && !is_gone(&error) && !scopes.is_empty() =>
            {
                error
            }
            outcome => return outcome,
        };
        let other =
            TokenSource { scope_in_refresh: Some(!source.names_scope_in_refresh()), ..source.clone() };
        // What is said of the form that used to work is the more telling.
        self.token(&other, ask(&other))
            .await
            .map_err(|second| if second.is_rejection() { first } else { second })
    }

    /// The source with the endpoints that its issuer names now, if they are others. No other issuer is asked.
    async fn moved(&self, source: &TokenSource) -> Option<TokenSource> {
        let settings = Settings {
            grant: GrantType::ClientCredentials,
            client_id: Some(source.client.id.clone()),
            ..Settings::default()
        };
        let found = self.discover_within(&source.client.issuer, source.token.reach, &settings).await.ok()?;
        let (token, revocation) = (found.provider.token, found.provider.revocation);
        (token != source.token).then(|| TokenSource { token, revocation, ..source.clone() })
    }
}

fn is_gone(error: &TokenError) -> bool {
    matches!(error.status(), Some(300..400 | 404 | 405 | 410))
}

fn may_have_moved(error: &TokenError, source: &TokenSource) -> bool {
    let is_discovered = source.assertion_audience == source.client.issuer && !source.has_typed_endpoint;
    is_discovered
        && !error.ends_grant()
        && match error.status() {
            Some(status) => status < 500 && !error.is_outage(),
            // An issuer on the silent host would be silent too.
            None => error.is_outage() && !source.client.issuer.starts_with(&source.token.origin()),
        }
}

impl RefreshError {
    fn of(error: TokenError, grant: GrantType) -> Self {
        let (ends_grant, is_rejection) = (error.ends_grant(), error.is_rejection());
        let (mut error, retry_after) = match error {
            TokenError::Refused(refusal) if ends_grant || is_rejection => {
                let verb = if ends_grant { "ended" } else { "refuses to renew" };
                let error = FlowError::failed(
                    format!("The provider {verb} the sign-in: {refusal}"),
                    "Sign in again.",
                );
                (error.caused_by(refusal.cause()).answered(refusal.status), None)
            }
            TokenError::Refused(refusal) => (refusal.into(), None),
            TokenError::Failed { error, retry_after } => (error, retry_after),
        };

        if is_rejection {
            error.suggestion = "Sign in again.".to_owned();
        }
        let error = error.under(grant);
        if ends_grant {
            return Self::Refused(error);
        }
        let error = error.caused_by(if is_rejection { Cause::Rejected } else { Cause::Outage });
        Self::Unavailable { error, retry_after }
    }
}
