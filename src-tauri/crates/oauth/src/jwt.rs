//! The little that is needed of JWTs besides signing them.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::reply::Fields;

pub(crate) fn seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

/// For `jti` and `nonce`.
pub(crate) fn new_id() -> String {
    oauth2::CsrfToken::new_random().into_secret()
}

/// What a signed JWT says. Its signature is for whoever it is shown to.
pub(crate) fn claims(token: &str) -> Option<Fields> {
    let [_, payload, _] = token.split('.').collect::<Vec<_>>()[..] else { return None };
    Fields::of_json(&BASE64_URL_SAFE_NO_PAD.decode(payload.trim_end_matches('=')).ok()?)
}
