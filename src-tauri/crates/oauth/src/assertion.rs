//! A client that proves itself with a signed JWT in place of a secret (RFC 7523).

use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use ring::{
    rand::SystemRandom,
    signature::{self, EcdsaKeyPair, Ed25519KeyPair, RsaEncoding, RsaKeyPair},
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{FlowError, InvalidSetting, Secret, jwt, reply::clip};

const LIFETIME_SECONDS: u64 = 300;
const UNREADABLE: &str = "must be an unencrypted RSA, P-256, P-384 or Ed25519 private key in PKCS#8 PEM form \
                          (convert one with: openssl pkcs8 -topk8 -nocrypt -in KEY)";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SigningKey {
    pub pem: Secret,
    pub algorithm: Option<String>,
    pub id: Option<String>,
}

enum Signer {
    Rsa(RsaKeyPair, &'static dyn RsaEncoding),
    Ecdsa(EcdsaKeyPair),
    Ed25519(Ed25519KeyPair),
}

impl SigningKey {
    pub fn check(&self) -> Result<(), String> {
        self.signer().map(|_| ())
    }

    pub fn assertion(&self, client_id: &str, audience: &str) -> Result<String, FlowError> {
        let unusable = |problem| InvalidSetting { field: "private_key_pem", problem };
        let (algorithm, signer) = self.signer().map_err(unusable)?;
        let mut header = json!({"alg": algorithm, "typ": "JWT"});
        if let Some(id) = &self.id {
            header["kid"] = json!(id);
        }
        let now = jwt::seconds(SystemTime::now());
        let claims = json!({
            "iss": client_id, "sub": client_id, "aud": audience, "iat": now, "exp": now + LIFETIME_SECONDS,
            "jti": jwt::new_id(),
        });
        let signed = [header, claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let signature = signer.sign(signed.as_bytes()).ok_or_else(|| unusable("cannot sign".to_owned()))?;
        Ok(format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature)))
    }

    fn signer(&self) -> Result<(&'static str, Signer), String> {
        let der = der_of(self.pem.expose()).ok_or(UNREADABLE)?;
        let names = ["RS256", "RS384", "RS512", "PS256", "ES256", "ES384", "EdDSA"];
        let mut fitting =
            names.into_iter().filter_map(|name| Some((name, Signer::new(name, &der)?))).peekable();
        let usual = fitting.peek().ok_or(UNREADABLE)?.0;
        let wanted = self.algorithm.as_deref().unwrap_or(usual);
        let found = fitting.find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.ok_or_else(|| format!("cannot sign with {}; it is a key for {usual}", clip(wanted)))
    }
}

/// Also reads a key whose line breaks a form or a variable turned into spaces or `\n`.
fn der_of(pem: &str) -> Option<Vec<u8>> {
    let (_, rest) = pem.split_once("PRIVATE KEY-----")?;
    let (body, _) = rest.split_once("-----END")?;
    let body: String = body.replace("\\r", "").replace("\\n", "").split_whitespace().collect();
    BASE64_STANDARD.decode(body).ok()
}

impl Signer {
    fn new(algorithm: &str, der: &[u8]) -> Option<Self> {
        let rsa = |padding| {
            let key = RsaKeyPair::from_pkcs8(der).or_else(|_| RsaKeyPair::from_der(der));
            Some(Self::Rsa(key.ok()?, padding))
        };
        let ecdsa = |curve| EcdsaKeyPair::from_pkcs8(curve, der, &SystemRandom::new()).ok().map(Self::Ecdsa);
        match algorithm {
            "RS256" => rsa(&signature::RSA_PKCS1_SHA256),
            "RS384" => rsa(&signature::RSA_PKCS1_SHA384),
            "RS512" => rsa(&signature::RSA_PKCS1_SHA512),
            "PS256" => rsa(&signature::RSA_PSS_SHA256),
            "ES256" => ecdsa(&signature::ECDSA_P256_SHA256_FIXED_SIGNING),
            "ES384" => ecdsa(&signature::ECDSA_P384_SHA384_FIXED_SIGNING),
            _ => Ed25519KeyPair::from_pkcs8_maybe_unchecked(der).ok().map(Self::Ed25519),
        }
    }

    fn sign(&self, message: &[u8]) -> Option<Vec<u8>> {
        let random = SystemRandom::new();
        match self {
            Self::Rsa(key, padding) => {
                let mut signature = vec![0; key.public().modulus_len()];
                key.sign(*padding, &random, message, &mut signature).ok().map(|()| signature)
            }
            Self::Ecdsa(key) => Some(key.sign(&random, message).ok()?.as_ref().to_vec()),
            Self::Ed25519(key) => Some(key.sign(message).as_ref().to_vec()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(line_break: &str, algorithm: Option<&str>) -> SigningKey {
        let der = Ed25519KeyPair::generate_pkcs8(&SystemRandom::new()).unwrap();
        let lines =
            ["-----BEGIN PRIVATE KEY-----", &BASE64_STANDARD.encode(der), "-----END PRIVATE KEY-----"];
        SigningKey { pem: lines.join(line_break).into(), algorithm: algorithm.map(str::to_owned), id: None }
    }

    #[test]
    fn a_key_is_read_however_its_lines_were_broken() {
        for line_break in ["\n", "\r\n", " ", "\\n"] {
            assert_eq!(key(line_break, None).signer().unwrap().0, "EdDSA");
        }
    }

    #[test]
    fn an_algorithm_that_does_not_fit_the_key_is_named() {
        assert_eq!(
            key("\n", Some("RS256")).check().unwrap_err(),
            "cannot sign with RS256; it is a key for EdDSA"
        );
    }
}
