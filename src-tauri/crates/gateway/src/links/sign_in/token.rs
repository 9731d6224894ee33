//! The token that a request takes.

use std::sync::Arc;

use holdgate_policy::AccountRecord;
use http::HeaderValue;

use super::SignIns;
use super::account::Held;
use super::context::AccountContext;
use super::coordinator::{self, TroubleKind};
use crate::links::upstreams::Unusable;

#[derive(Clone)]
pub struct Token {
    /// The value of `Authorization`.
    pub header: HeaderValue,
    pub(super) held: Arc<Held>,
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
        Ok(Some(held)) => Ok(Token { header: held.header.clone(), held }),
        Ok(None) => Err(Unusable::Missing),
        Err(trouble) if trouble.kind == TroubleKind::Locked => Err(Unusable::Locked),
        Err(trouble) => Err(Unusable::Failed(trouble.error)),
    }
}
