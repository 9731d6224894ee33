//! Codes and tokens.

use std::collections::VecDeque;
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use ring::digest;
use tokio::time::Instant;
use url::Url;

pub(crate) const ACCESS_TOKEN_LIFE: Duration = Duration::from_secs(3600);
const CODE_LIFE: Duration = Duration::from_secs(600);
/// Past this many codes or grants, the oldest is forgotten.
const CAPACITY: usize = 256;

/// What a person consented to.
pub(crate) struct Consent {
    pub(crate) client_id: String,
    pub(crate) redirect_uri: Url,
    pub(crate) code_challenge: String,
}

#[derive(Clone)]
pub(crate) struct Tokens {
    pub(crate) access: String,
    pub(crate) refresh: String,
}

struct Code {
    code: String,
    consent: Consent,
    expires: Instant,
}

struct Grant {
    client_id: String,
    tokens: Tokens,
    access_expires: Instant,
}

#[derive(Default)]
pub(crate) struct Grants {
    codes: VecDeque<Code>,
    grants: VecDeque<Grant>,
}

impl Grants {
    pub(crate) fn issue_code(&mut self, consent: Consent) -> String {
        let code = random_token();
        push(&mut self.codes, Code { code: code.clone(), consent, expires: Instant::now() + CODE_LIFE });
        code
    }

    /// A code is spent by the first try, even a wrong one.
    pub(crate) fn redeem(
        &mut self,
        client_id: &str,
        code: &str,
        uri: &Url,
        verifier: &str,
    ) -> Option<Tokens> {
        let Code { consent, expires, .. } = take(&mut self.codes, |issued| issued.code == code)?;
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(digest::digest(&digest::SHA256, verifier.as_bytes()));
        let is_good = Instant::now() < expires
            && consent.client_id == client_id
            && consent.redirect_uri == *uri
            && consent.code_challenge == challenge;
        is_good.then(|| self.issue_tokens(consent.client_id))
    }

    /// Both tokens are replaced, so a refresh token works once.
    pub(crate) fn refresh(&mut self, client_id: &str, token: &str) -> Option<Tokens> {
        let grant =
            take(&mut self.grants, |grant| grant.client_id == client_id && grant.tokens.refresh == token)?;
        Some(self.issue_tokens(grant.client_id))
    }

    pub(crate) fn revoke(&mut self, token: &str) {
        self.grants.retain(|grant| grant.tokens.access != token && grant.tokens.refresh != token);
    }

    pub(crate) fn accepts(&self, token: &str) -> bool {
        self.grants.iter().any(|grant| grant.tokens.access == token && Instant::now() < grant.access_expires)
    }

    pub(crate) fn expire_access_tokens(&mut self) {
        self.grants.iter_mut().for_each(|grant| grant.access_expires = Instant::now());
    }

    fn issue_tokens(&mut self, client_id: String) -> Tokens {
        let tokens = Tokens { access: random_token(), refresh: random_token() };
        let access_expires = Instant::now() + ACCESS_TOKEN_LIFE;
        push(&mut self.grants, Grant { client_id, tokens: tokens.clone(), access_expires });
        tokens
    }
}

fn push<T>(queue: &mut VecDeque<T>, item: T) {
    if queue.len() == CAPACITY {
        queue.pop_front();
    }
    queue.push_back(item);
}

fn take<T>(queue: &mut VecDeque<T>, is_wanted: impl FnMut(&T) -> bool) -> Option<T> {
    queue.remove(queue.iter().position(is_wanted)?)
}

fn random_token() -> String {
    BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>())
}
