//! Enterprise-managed authorization. The company's identity provider trades a person's ID token for an
//! assertion (RFC 8693), and the server's provider trades that for a token (RFC 7523).

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::{
    Authorization, Cause, Discovery, FlowError, Grant, OAuth, Secret, SignIn, Start, jwt,
    reply::{Fields, clip},
    request::TokenRequest,
    scopes::OFFLINE_ACCESS,
    settings::given,
    token::{TOKEN_DEADLINE, TokenError, TokenSource, unusable},
};

/// An ID token this near its end might not last through both trades.
const MARGIN_SECONDS: f64 = 30.0;

/// Who the person is at the identity provider.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct IdentityProof {
    id_token: Secret,
    /// Gets the next ID token.
    pub refresh_token: Option<Secret>,
    pub source: TokenSource,
}

/// What follows an OpenID sign-in at the identity provider.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ServerTrade {
    pub source: TokenSource,
    pub nonce: String,
}

impl IdentityProof {
    pub fn is_stale(&self) -> bool {
        let end = jwt::claims(self.id_token.expose()).and_then(|claims| claims.number("exp"));
        end.is_some_and(|end| end - MARGIN_SECONDS < jwt::seconds(SystemTime::now()) as f64)
    }

    /// The token came straight from the provider over TLS, which vouches for it in place of its signature
    /// (OpenID Connect Core, 3.1.3.7).
    fn read(fields: &Fields, source: TokenSource, nonce: Option<&str>) -> Result<Self, FlowError> {
        let faulty = |problem: &str| {
            let fix = "Check that oauth.idp_client_id is an OpenID Connect client of oauth.idp_issuer.";
            FlowError::failed(format!("The identity provider {problem}"), fix)
        };
        let id_token = fields.text("id_token").ok_or_else(|| faulty("gave no ID token"))?;
        let claims = jwt::claims(&id_token).ok_or_else(|| faulty("gave an ID token that is no JWT"))?;
        let is_ours = claims.text("iss").as_ref() == Some(&source.client.issuer)
            && claims.list("aud").contains(&source.client.id)
            && nonce.is_none_or(|nonce| claims.text("nonce").as_deref() == Some(nonce));
        if !is_ours {
            return Err(faulty("gave an ID token of another issuer, client or sign-in"));
        }
        Ok(Self {
            id_token: id_token.into(),
            refresh_token: fields.text("refresh_token").map(Secret::from),
            source,
        })
    }
}

impl OAuth {
    /// With an ID token from the settings that still serves, no person is needed.
    pub(crate) async fn begin_enterprise(
        &self,
        sign_in: SignIn<'_>,
        source: TokenSource,
    ) -> Result<Start, FlowError> {
        let settings = sign_in.settings.of_identity_provider();
        let sign_in_there = SignIn::new(&settings, sign_in.redirects);
        let issuer = given(&sign_in.settings.idp_issuer);
        let mut refusal = None;
        if let Some(id_token) =
            sign_in.settings.idp_id_token.clone().filter(|token| !token.expose().is_empty())
        {
            // Like that grant, a trade needs no endpoint but the one for tokens.
            let trading = crate::Settings {
                client_id: settings.client_id.clone(),
                token_url: settings.token_url.clone(),
                grant: crate::GrantType::ClientCredentials,
                ..crate::Settings::default()
            };
            let discovery = match (given(&trading.token_url), issuer) {
                (None, Some(issuer)) => self.discover_issuer(issuer, &trading).await?,
                _ => Discovery::without_server(&trading, None)?,
            };
            let there = self.source_at(&discovery, sign_in_there, Vec::new()).await?;
            let proof = IdentityProof { id_token, refresh_token: None, source: there };
            match self.enterprise_token(&source, &proof).await.map_err(FlowError::from) {
                Ok(grant) => return Ok(Start::Granted(grant.into())),
                Err(error) if error.cause == Cause::Outage || issuer.is_none() => return Err(error),
                Err(error) => refusal = Some(error),
            }
        }
        let link = async {
            let missing = || FlowError::failed("No identity provider is set", "Set oauth.idp_issuer.");
            let discovery = self.discover_issuer(issuer.ok_or_else(missing)?, &settings).await?;
            let offline = discovery.provider.scopes.iter().find(|scope| *scope == OFFLINE_ACCESS);
            let scopes = ["openid".to_owned()].into_iter().chain(offline.cloned()).collect();
            let there = self.source_at(&discovery, sign_in_there, scopes).await?;
            Authorization::begin(
                &discovery,
                sign_in_there,
                there,
                Some(ServerTrade { source, nonce: jwt::new_id() }),
            )
        };
        link.await.map(|link| Start::Browser(link.into())).map_err(|error| refusal.unwrap_or(error))
    }

    /// Ends the OpenID sign-in, and makes both trades.
    pub(crate) async fn finish_enterprise(
        &self,
        there: &TokenSource,
        code: TokenRequest<'_>,
        server_trade: &ServerTrade,
    ) -> Result<Grant, FlowError> {
        let (fields, there) = self.ask_identity_provider(there, code).await?;
        let proof = IdentityProof::read(&fields, there, Some(&server_trade.nonce))?;
        Ok(self.enterprise_token(&server_trade.source, &proof).await?)
    }

    pub(crate) async fn enterprise_token(
        &self,
        source: &TokenSource,
        proof: &IdentityProof,
    ) -> Result<Grant, TokenError> {
        let there = TokenSource {
            resource: source.resource.clone(),
            scopes: source.scopes.clone(),
            ..proof.source.clone()
        };
        let trade =
            TokenRequest::IdentityAssertion { id_token: &proof.id_token, audience: &source.client.issuer };
        let (fields, _) = self.ask_identity_provider(&there, trade).await?;
        let assertion = Secret::from(fields.text("access_token").unwrap_or_default());
        Ok(self.token(source, TokenRequest::JwtBearer(&assertion)).await?.vouched_for_by(proof.clone()))
    }

    /// If the reply has no ID token, the old one stays, beside the new refresh token.
    pub(crate) async fn renewed_proof(
        &self,
        old: &IdentityProof,
        token: &Secret,
    ) -> Result<IdentityProof, TokenError> {
        let (fields, source) =
            self.ask_identity_provider(&old.source, TokenRequest::Refresh { token, scopes: &[] }).await?;
        let id_token = IdentityProof::read(&fields, source.clone(), None)
            .map_or(old.id_token.clone(), |new| new.id_token);
        let refresh_token = fields.text("refresh_token").map_or(token.clone(), Secret::from);
        Ok(IdentityProof { id_token, refresh_token: Some(refresh_token), source })
    }

    /// A refusal says whose it is, since two providers take part.
    async fn ask_identity_provider(
        &self,
        source: &TokenSource,
        ask: TokenRequest<'_>,
    ) -> Result<(Fields, TokenSource), TokenError> {
        let mut adapted = source.clone();
        let reply =
            self.post(&source.token, &mut adapted, ask, TOKEN_DEADLINE).await.map_err(|mut error| {
                if let TokenError::Refused(refusal) = &mut error {
                    let own = refusal.description.take().map(|text| format!(": {text}")).unwrap_or_default();
                    refusal.description =
                        Some(format!("from the identity provider {}{own}", clip(&source.client.issuer)));
                }
                error
            })?;
        let fields =
            reply.fields().filter(|fields| fields.first_text(&["access_token", "id_token"]).is_some());
        Ok((fields.ok_or_else(|| unusable(&source.token, &reply, &[]))?, adapted))
    }
}
