//! Gives every HTTP request of a session the token that is live as it goes out.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header::AUTHORIZATION};
use parking_lot::Mutex;
use url::Url;

use super::{Response, challenge};
use crate::upstream::Error;

/// The holder of a token that changes while sessions last.
pub trait Authorizer: Send + Sync {
    /// Sets `Authorization`, and whatever else proves this one request.
    fn sign(&self, method: &Method, url: &Url, headers: &mut HeaderMap);

    /// Sees each response. True if it only asks for the request to be signed again, as with a new nonce.
    fn observe(&self, status: StatusCode, headers: &HeaderMap) -> bool;

    /// Replaces a token that was refused outside a call. False if there is no other.
    fn renew(&self, refused: HeaderValue) -> BoxFuture<'_, bool>;
}

/// An [`Authorizer`], and what one session has made of its tokens.
#[derive(Clone, Default)]
pub(in crate::upstream) struct Signer(Option<Arc<Signing>>);

struct Signing {
    authorizer: Arc<dyn Authorizer>,
    verdicts: Mutex<Verdicts>,
}

#[derive(Default)]
struct Verdicts {
    accepted: Option<HeaderValue>,
    /// The last token that a message was refused with, if none has been accepted since.
    refused: Option<HeaderValue>,
    /// The last token that got a 401, be it for a message or for a stream.
    expired: Option<HeaderValue>,
}

impl Signer {
    pub fn new(authorizer: Option<&Arc<dyn Authorizer>>) -> Self {
        Self(authorizer.map(|authorizer| {
            Arc::new(Signing { authorizer: authorizer.clone(), verdicts: Mutex::default() })
        }))
    }

    /// One request to `url`, which `send` must not redirect.
    pub async fn send<Sent: Future<Output = Result<Response, Error>>>(
        &self,
        method: &Method,
        url: &Url,
        headers: impl Fn() -> HeaderMap,
        send: impl Fn(HeaderMap) -> Sent,
    ) -> Result<Response, Error> {
        let mut may_repeat = true;
        loop {
            let mut headers = headers();
            let signed = self.0.as_deref().map(|Signing { authorizer, verdicts }| {
                authorizer.sign(method, url, &mut headers);
                (authorizer, verdicts, headers.get(AUTHORIZATION).cloned())
            });
            let response = send(headers).await?;
            let Some((authorizer, verdicts, token)) = signed else { return Ok(response) };
            if authorizer.observe(response.status(), response.headers()) && std::mem::take(&mut may_repeat) {
                continue;
            }
            let is_tied = verdicts.lock().note(method, token, response.status(), response.headers());
            return if is_tied { Err(Error::SessionLost) } else { Ok(response) };
        }
    }

    /// Whether there is now another token than the one that was last refused.
    pub async fn renew(&self) -> bool {
        let Some(Signing { authorizer, verdicts }) = self.0.as_deref() else { return false };
        let Some(expired) = verdicts.lock().expired.take() else { return false };
        authorizer.renew(expired).await
    }
}

impl Verdicts {
    /// True if the session seems to take no token but the one that it knows. The request did not run.
    fn note(
        &mut self,
        method: &Method,
        token: Option<HeaderValue>,
        status: StatusCode,
        headers: &HeaderMap,
    ) -> bool {
        let is_expired = challenge::status(status, headers) == StatusCode::UNAUTHORIZED;
        if is_expired {
            self.expired.clone_from(&token);
        }
        if method != Method::POST {
            return false;
        }
        if status.is_success() {
            (self.accepted, self.refused) = (token, None);
            return false;
        }
        let is_new = self.accepted.is_some() && self.accepted != token;
        if is_expired {
            // One 401 is what any token gets at its end, and is not worth the session's state.
            let earlier = std::mem::replace(&mut self.refused, token);
            return is_new && earlier.is_some() && earlier != self.refused;
        }
        let names_scope = || challenge::values(headers).any(|value| value.contains("scope"));
        is_new && status == StatusCode::FORBIDDEN && !names_scope()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the last of these messages costs the session.
    fn loses_session(messages: &[(&'static str, u16)]) -> bool {
        let mut verdicts = Verdicts::default();
        messages.iter().fold(false, |_, &(token, status)| {
            let (token, status) = (HeaderValue::from_static(token), StatusCode::from_u16(status).unwrap());
            verdicts.note(&Method::POST, Some(token), status, &HeaderMap::new())
        })
    }

    #[test]
    fn a_session_is_given_up_only_when_it_refuses_tokens_that_it_has_never_taken() {
        assert!(loses_session(&[("a", 200), ("b", 403)]));
        assert!(loses_session(&[("a", 200), ("a", 401), ("b", 401)]));
        assert!(!loses_session(&[("a", 200), ("a", 403)]));
        assert!(!loses_session(&[("a", 200), ("b", 200), ("b", 403)]));
        assert!(!loses_session(&[("a", 200), ("b", 401), ("b", 401)]));
        assert!(!loses_session(&[("a", 401), ("b", 401)]));
    }
}
