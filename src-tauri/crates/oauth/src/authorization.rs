//! The authorization code grant: the link for the browser, and the checks on what comes back.

use std::collections::BTreeMap;

use oauth2::{
    AuthUrl, ClientId, CsrfToken, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, Scope, basic::BasicClient,
};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    Callback, Client, Discovery, ErrorKind, FlowError, Grant, OAuth, Preset, Secret, Settings, SignIn,
    discovery::issuer_fits, enterprise::ServerTrade, reply::clip, request::TokenRequest,
    scopes::OFFLINE_ACCESS, settings::is_reserved, token::TokenSource,
};

/// A sign-in that waits for the browser. The caller lets each be answered only once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Authorization {
    url: Url,
    state: Secret,
    verifier: Secret,
    issuer_is_exact: bool,
    promises_iss: bool,
    source: TokenSource,
    /// Present if this is the sign-in at a company's identity provider.
    server_trade: Option<Box<ServerTrade>>,
}

impl Authorization {
    pub(crate) fn begin(
        discovery: &Discovery,
        sign_in: SignIn<'_>,
        source: TokenSource,
        server_trade: Option<ServerTrade>,
    ) -> Result<Self, FlowError> {
        let provider = &discovery.provider;
        let endpoint = provider.authorization.as_ref().ok_or_else(|| {
            let message = "The provider has no authorization endpoint";
            FlowError::new(ErrorKind::MetadataInvalid, message, "Set oauth.authorization_url.")
        })?;
        let redirect = source.client.redirect_uri.clone().and_then(|uri| RedirectUrl::new(uri).ok());
        let redirect = redirect
            .ok_or_else(|| FlowError::failed("There is no redirect URI", "Set oauth.redirect_uri."))?;
        let (challenge, verifier) = pkce(sign_in.code_verifier)?;

        let mut extra = extra_params(discovery, sign_in.settings, &endpoint.url, &source.scopes);
        extra.extend(source.resource.clone().map(|resource| ("resource".to_owned(), resource)));
        extra.extend(
            server_trade.as_ref().map(|server_trade| ("nonce".to_owned(), server_trade.nonce.clone())),
        );
        let mut base = endpoint.url.clone();
        base.set_query(None);
        let client = BasicClient::new(ClientId::new(source.client.id.clone()))
            .set_auth_uri(AuthUrl::from_url(base))
            .set_redirect_uri(redirect);
        let request = client
            .authorize_url(|| CsrfToken::new_random_len(32))
            .set_pkce_challenge(challenge)
            .add_scopes(source.scopes.iter().cloned().map(Scope::new));
        let (url, state) =
            extra.iter().fold(request, |request, (name, value)| request.add_extra_param(name, value)).url();
        Ok(Self {
            url,
            state: state.into_secret().into(),
            verifier: verifier.into_secret().into(),
            issuer_is_exact: provider.issuer_is_exact,
            promises_iss: provider.promises_iss,
            source,
            server_trade: server_trade.map(Box::new),
        })
    }

    pub fn url(&self) -> &Url {
        &self.url
    }

    pub fn state(&self) -> &Secret {
        &self.state
    }

    pub fn client(&self) -> &Client {
        &self.for_server().client
    }

    pub fn redirect_uri(&self) -> &str {
        self.source.client.redirect_uri.as_deref().unwrap_or_default()
    }

    pub fn scopes(&self) -> &[String] {
        &self.for_server().scopes
    }

    fn for_server(&self) -> &TokenSource {
        self.server_trade.as_ref().map_or(&self.source, |server_trade| &server_trade.source)
    }

    /// RFC 9207: an answer from another provider is not believed, not even its error.
    fn check_issuer(&self, named: Option<&str>) -> Result<(), FlowError> {
        let expected = &self.source.client.issuer;
        let problem = match named {
            None if !self.promises_iss => return Ok(()),
            None => format!("The answer does not name its issuer, though {} promises to", clip(expected)),
            Some(named) if self.is_issuer(named) => return Ok(()),
            Some(named) => {
                format!("The answer came from the issuer {}, but {} was asked", clip(named), clip(expected))
            }
        };
        let fix = "The answer was not used, as it may be another provider's. Tell the server's owner.";
        Err(FlowError::failed(problem, fix))
    }

    fn is_issuer(&self, named: &str) -> bool {
        let expected = &self.source.client.issuer;
        if self.issuer_is_exact {
            return issuer_fits(expected, named);
        }
        let same_origin = Url::parse(named).is_ok_and(|url| url.origin() == self.url.origin());
        same_origin
            || Preset::for_issuer(named).is_some_and(|preset| Preset::for_issuer(expected) == Some(preset))
    }
}

impl OAuth {
    /// Checks `state` and `iss`, and trades the callback's code for a grant.
    pub async fn complete(
        &self,
        authorization: &Authorization,
        callback: &Callback,
    ) -> Result<Grant, FlowError> {
        if callback.state != authorization.state {
            return Err(FlowError::failed(
                "The answer belongs to another sign-in",
                "Use the newest sign-in link.",
            ));
        }
        authorization.check_issuer(callback.issuer.as_deref())?;
        self.exchange(authorization, callback.answer.clone()?.expose()).await
    }

    /// Trades a code that the person pasted. It has no `state` or `iss`; PKCE ties it to this sign-in.
    pub async fn exchange(&self, authorization: &Authorization, code: &str) -> Result<Grant, FlowError> {
        let ask = TokenRequest::Code { code: code.trim(), verifier: &authorization.verifier };
        match &authorization.server_trade {
            Some(server_trade) => self.finish_enterprise(&authorization.source, ask, server_trade).await,
            None => Ok(self.token(&authorization.source, ask).await?),
        }
    }
}

fn pkce(given: Option<&Secret>) -> Result<(PkceCodeChallenge, PkceCodeVerifier), FlowError> {
    let Some(text) = given.map(Secret::expose) else { return Ok(PkceCodeChallenge::new_random_sha256()) };
    if !(43..=128).contains(&text.len()) {
        return Err(FlowError::failed(
            "The code verifier must have 43 to 128 characters",
            "Leave it out to get a new one.",
        ));
    }
    let verifier = PkceCodeVerifier::new(text.to_owned());
    Ok((PkceCodeChallenge::from_code_verifier_sha256(&verifier), verifier))
}

/// Each source overrides the one before: our defaults, the preset's, the endpoint's own query, the person's.
fn extra_params(
    discovery: &Discovery,
    settings: &Settings,
    endpoint: &Url,
    scopes: &[String],
) -> BTreeMap<String, String> {
    let preset = settings.named_preset().or(discovery.preset());
    let wants_consent = discovery.provider.is_openid
        && scopes.iter().any(|scope| scope == OFFLINE_ACCESS)
        && !preset.is_some_and(Preset::is_entra);
    let mut params = BTreeMap::new();
    if settings.prompt_consent.unwrap_or(wants_consent) {
        params.insert("prompt".to_owned(), "consent".to_owned());
    }
    let known = preset.iter().flat_map(|preset| preset.params);
    let known = known.filter(|(name, _)| *name != "prompt" || settings.prompt_consent != Some(false));
    params.extend(known.map(|&(name, value)| (name.to_owned(), value.to_owned())));
    params.extend(endpoint.query_pairs().into_owned());
    params.extend(settings.extra_params.clone());
    params.retain(|name, _| !is_reserved(name));
    params
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{ClientSource, PRESETS, scopes};

    fn begin(settings: Value) -> Authorization {
        let settings: Settings = serde_json::from_value(settings).unwrap();
        let discovery = Discovery::without_server(&settings, None).unwrap();
        let client = Client::public("id", ClientSource::Typed, &discovery, Some("http://127.0.0.1:1/cb"));
        let source =
            TokenSource::new(&discovery, &settings, client, scopes::select(&discovery, &settings, &[]));
        Authorization::begin(&discovery, SignIn::new(&settings, &[]), source, None).unwrap()
    }

    fn param(authorization: &Authorization, name: &str) -> Vec<String> {
        authorization
            .url
            .query_pairs()
            .filter(|(key, _)| key == name)
            .map(|(_, value)| value.into())
            .collect()
    }

    #[test]
    fn every_preset_gives_an_https_link_with_pkce() {
        for preset in &PRESETS {
            let link = begin(json!({"preset": preset.name, "tenant": "t1"}));
            assert!(link.url.as_str().starts_with(&preset.authorization_url.replace("{tenant}", "t1")));
            assert_eq!((link.url.scheme(), link.source.token.url.scheme()), ("https", "https"));
            assert_eq!(param(&link, "code_challenge_method"), ["S256"]);
        }
    }

    #[test]
    fn each_preset_asks_for_a_refresh_token_in_its_own_way() {
        let [google, entra, atlassian] =
            ["google", "entra", "atlassian"].map(|name| begin(json!({"preset": name, "scopes": ["a"]})));
        assert_eq!(
            [param(&google, "access_type"), param(&google, "prompt"), param(&google, "scope")],
            [["offline"], ["consent"], ["a"]]
        );
        assert_eq!(param(&entra, "scope"), ["a offline_access"]);
        assert!(param(&entra, "prompt").is_empty());
        assert_eq!(param(&atlassian, "audience"), ["api.atlassian.com"]);
    }

    #[test]
    fn nothing_overrides_a_security_parameter() {
        let link = begin(json!({
            "authorization_url": "https://as.example/auth?state=x&policy=p", "token_url": "https://as.example/token",
            "extra_params": {"code_challenge_method": "plain", "Redirect_URI": "x", "login_hint": "me"},
        }));
        assert_eq!(param(&link, "state"), [link.state.expose()]);
        assert_eq!(param(&link, "code_challenge_method"), ["S256"]);
        assert!(param(&link, "Redirect_URI").is_empty());
        assert_eq!([param(&link, "policy"), param(&link, "login_hint")], [["p"], ["me"]]);
    }
}
