//! How a browser gets in without seeing the admin token: a link that works once, traded for a session.

use std::collections::HashMap;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use holdgate_api::{Secret, Time, UiSession};
use holdgate_policy::digest;
use parking_lot::Mutex;
use ring::hmac;

const LINK_LIFETIME: Duration = Duration::from_secs(60);
const SESSION_LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);
const SESSION_PREFIX: &str = "ui.";

pub struct UiAccess {
    /// Sessions are signed with the admin token rather than stored, so they outlive a restart.
    key: hmac::Key,
    /// When each unused code ends, by its hash.
    codes: Mutex<HashMap<String, Time>>,
}

impl UiAccess {
    pub fn new(admin_token: &Secret) -> Self {
        Self {
            key: hmac::Key::new(hmac::HMAC_SHA256, admin_token.expose().as_bytes()),
            codes: Mutex::default(),
        }
    }

    pub fn new_code(&self) -> String {
        let (code, now) = (BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 24]>()), Time::now());
        let mut codes = self.codes.lock();
        codes.retain(|_, ends_at| *ends_at > now);
        codes.insert(digest(&code), now.after(LINK_LIFETIME));
        code
    }

    pub fn redeem(&self, code: &str) -> Option<UiSession> {
        self.codes.lock().remove(&digest(code)).filter(|ends_at| *ends_at > Time::now())?;
        let expires_at = Time::now().after(SESSION_LIFETIME);
        let claim = format!("{SESSION_PREFIX}{}", expires_at.millis());
        let signature = BASE64_URL_SAFE_NO_PAD.encode(hmac::sign(&self.key, claim.as_bytes()));
        Some(UiSession { token: format!("{claim}.{signature}").into(), expires_at })
    }

    pub fn accepts(&self, token: &str) -> bool {
        let check = || {
            let (claim, signature) = token.rsplit_once('.')?;
            let expires_at = Time::from_millis(claim.strip_prefix(SESSION_PREFIX)?.parse().ok()?);
            hmac::verify(&self.key, claim.as_bytes(), &BASE64_URL_SAFE_NO_PAD.decode(signature).ok()?)
                .ok()?;
            Some(expires_at > Time::now())
        };
        check().unwrap_or(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_works_once_and_its_session_only_for_this_home() {
        let access = UiAccess::new(&"admin".into());
        let code = access.new_code();
        let token = access.redeem(&code).unwrap().token;
        assert!(access.redeem(&code).is_none());
        assert!(UiAccess::new(&"admin".into()).accepts(token.expose()));
        assert!(!UiAccess::new(&"other".into()).accepts(token.expose()));
        assert!(!access.accepts(&token.expose().replacen("ui.1", "ui.9", 1)));
    }
}
