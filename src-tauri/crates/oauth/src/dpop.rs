//! Tokens that are bound to a key, and the proofs that go with each request (RFC 9449).

use std::time::SystemTime;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use reqwest::{
    Method, StatusCode,
    header::{HeaderMap, HeaderName, HeaderValue},
};
use ring::{
    digest::{SHA256, digest},
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, KeyPair},
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use url::{Position, Url};

use crate::{Challenge, FlowError, Secret, jwt};

pub(crate) const ALGORITHM: &str = "ES256";
pub(crate) const USE_NONCE: &str = "use_dpop_nonce";
const PROOF: HeaderName = HeaderName::from_static("dpop");

/// The key of one sign-in. A public client's refresh token is bound to it too, so it is saved with the grant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProofKey {
    pkcs8: Secret,
    /// The provider's newest.
    pub nonce: Option<String>,
}

impl ProofKey {
    pub fn generate() -> Result<Self, FlowError> {
        let pkcs8 = EcdsaKeyPair::generate_pkcs8(&ES256, &SystemRandom::new())
            .map_err(|_| FlowError::failed("No key could be made for DPoP", "Try again."))?;
        Ok(Self { pkcs8: BASE64.encode(pkcs8).into(), nonce: None })
    }

    /// `token` is the access token that the proofs go with. A request for a token has none.
    pub fn prover(&self, token: Option<&Secret>) -> Option<Prover> {
        let pkcs8 = BASE64.decode(self.pkcs8.expose()).ok()?;
        let key = EcdsaKeyPair::from_pkcs8(&ES256, &pkcs8, &SystemRandom::new()).ok()?;
        let (x, y) = key.public_key().as_ref().get(1..)?.split_at_checked(32)?;
        let jwk = json!({"kty": "EC", "crv": "P-256", "x": BASE64.encode(x), "y": BASE64.encode(y)});
        Some(Prover {
            header: BASE64.encode(json!({"typ": "dpop+jwt", "alg": ALGORITHM, "jwk": jwk}).to_string()),
            token_hash: token.map(|token| BASE64.encode(digest(&SHA256, token.expose().as_bytes()))),
            key,
        })
    }
}

/// Signs the requests that carry one bound token.
pub struct Prover {
    key: EcdsaKeyPair,
    header: String,
    token_hash: Option<String>,
}

impl Prover {
    /// Adds a proof that serves this one request. `nonce` is the newest from the origin of `url`.
    pub fn sign(&self, method: &Method, url: &Url, nonce: Option<&str>, headers: &mut HeaderMap) {
        let mut claims = json!({
            "jti": jwt::new_id(),
            "iat": jwt::seconds(SystemTime::now()),
            "htm": method.as_str(),
            "htu": format!("{}://{}", url.scheme(), &url[Position::BeforeHost..Position::AfterPath]),
        });
        for (name, value) in [("nonce", nonce), ("ath", self.token_hash.as_deref())] {
            if let Some(value) = value {
                claims[name] = value.into();
            }
        }
        let signed = format!("{}.{}", self.header, BASE64.encode(claims.to_string()));
        let signature = self.key.sign(&SystemRandom::new(), signed.as_bytes()).ok();
        let proof = signature.map(|signature| format!("{signed}.{}", BASE64.encode(signature)));
        // Without a proof the request is refused, which is all that can be done about it.
        headers.extend(proof.and_then(|proof| Some((PROOF, HeaderValue::try_from(proof).ok()?))));
    }

    /// The nonce that a response gives for the next proofs.
    pub fn nonce_in(headers: &HeaderMap) -> Option<String> {
        headers.get("dpop-nonce")?.to_str().ok().map(str::to_owned)
    }

    /// Whether a server has nothing against the token, and only wants a proof with the nonce that it gives.
    pub fn is_asked_for_nonce(status: StatusCode, headers: &HeaderMap) -> bool {
        let challenges = headers.iter().filter(|(name, _)| name.as_str().ends_with("www-authenticate"));
        let challenges = challenges.filter_map(|(_, value)| value.to_str().ok());
        status == StatusCode::UNAUTHORIZED && Challenge::parse(challenges).error.as_deref() == Some(USE_NONCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_names_its_request_without_what_may_be_secret_in_the_url() {
        let prover = ProofKey::generate().unwrap().prover(Some(&"abc".into())).unwrap();
        let claims = || {
            let (url, mut headers) =
                ("https://me:pw@a.example:8/mcp?key=k#f".parse().unwrap(), HeaderMap::new());
            prover.sign(&Method::GET, &url, Some("n"), &mut headers);
            jwt::claims(headers[PROOF].to_str().unwrap()).unwrap()
        };
        let named = ["htm", "htu", "nonce", "ath"].map(|name| claims().text(name).unwrap());
        let sha256_of_abc = "ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0";
        assert_eq!(named, ["GET", "https://a.example:8/mcp", "n", sha256_of_abc]);
        assert_ne!(claims().text("jti"), claims().text("jti"));
    }
}
