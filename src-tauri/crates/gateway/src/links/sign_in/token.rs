//! The token that a request takes.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use futures_util::future::BoxFuture;
use holdgate_mcp::upstream::Authorizer;
use holdgate_oauth::Prover;
use holdgate_policy::AccountRecord;
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue, Method, StatusCode};
use parking_lot::Mutex;
use url::Url;

use super::SignIns;
use super::account::Held;
use super::context::AccountContext;
use super::coordinator::{self, TroubleKind};
use crate::links::upstreams::{SessionToken, Unusable};

#[derive(Clone)]
pub struct Token {
    context: AccountContext,
    pub(super) held: Arc<Held>,
}

impl Token {
    /// The value of `Authorization`.
    pub fn header(&self) -> HeaderValue {
        self.held.header.clone()
    }

    /// What was asked for, and what was granted.
    pub fn scopes(&self) -> Vec<String> {
        [&self.held.grant.held_scopes(), self.held.grant.scopes()].concat()
    }

    pub fn note_turned_away(&self, is_turned_away: bool) {
        self.held.is_turned_away.store(is_turned_away, Ordering::Relaxed);
    }
}

impl SessionToken for Token {
    fn sign_in(&self) -> u64 {
        self.held.sign_in
    }

    fn authorizer(&self) -> Arc<dyn Authorizer> {
        let (context, newest) = (self.context.clone(), Mutex::new(self.held.clone()));
        Arc::new(LiveToken { context, newest, dpop_nonce: Mutex::default() })
    }
}

/// A token from memory, refreshed first if it is near its end or was `refused`. All who were refused the same
/// token share one refresh.
pub async fn token(
    sign_ins: &Arc<SignIns>,
    account: &AccountRecord,
    refused: Option<&Token>,
) -> Result<Token, Unusable> {
    let context = AccountContext::of(sign_ins, account).ok_or(Unusable::Missing)?;
    match coordinator::token(&context, refused.map(|token| &token.held)).await {
        Ok(Some(held)) => Ok(Token { context, held }),
        Ok(None) => Err(Unusable::Missing),
        Err(trouble) if trouble.kind == TroubleKind::Locked => Err(Unusable::Locked),
        Err(trouble) if trouble.kind == TroubleKind::Unwritable => Err(Unusable::Unwritable(trouble.error)),
        Err(trouble) => Err(Unusable::Failed(trouble.error)),
    }
}

/// Follows one sign-in through its refreshes. A later sign-in may be another person's, so its tokens never
/// reach these sessions.
struct LiveToken {
    context: AccountContext,
    newest: Mutex<Arc<Held>>,
    dpop_nonce: Mutex<Option<String>>,
}

impl LiveToken {
    fn held(&self) -> Arc<Held> {
        let saved = self.context.account.coordinator.saved_grant();
        let mut newest = self.newest.lock();
        if let Some(saved) = saved.filter(|saved| saved.sign_in == newest.sign_in) {
            *newest = saved;
        }
        newest.clone()
    }
}

impl Authorizer for LiveToken {
    fn sign(&self, method: &Method, url: &Url, headers: &mut HeaderMap) {
        let held = self.held();
        headers.insert(AUTHORIZATION, held.header.clone());
        if let Some(prover) = &held.prover {
            prover.sign(method, url, self.dpop_nonce.lock().as_deref(), headers);
        }
    }

    fn observe(&self, status: StatusCode, headers: &HeaderMap) -> bool {
        let Some(nonce) = Prover::nonce_in(headers) else { return false };
        *self.dpop_nonce.lock() = Some(nonce);
        Prover::is_asked_for_nonce(status, headers)
    }

    fn renew(&self, refused: HeaderValue) -> BoxFuture<'_, bool> {
        Box::pin(async move {
            let held = self.held();
            if held.header == refused {
                let _ = coordinator::token(&self.context, Some(&held)).await;
            }
            self.held().header != refused
        })
    }
}
