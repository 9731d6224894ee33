//! Getting and keeping OAuth tokens. The [`coordinator`] holds the rules; the rest joins it to the vault, the
//! providers and the person.

mod account;
mod answer;
mod coordinator;
mod detect;
mod errors;
mod flow;
mod link;
mod login;
mod page;
mod prompt;
mod redirect;
mod settings;
mod views;

use std::collections::HashMap;
use std::sync::Arc;

use holdgate_api::{Id, SignIn};
use http::HeaderValue;
use parking_lot::Mutex;

pub use answer::complete;
pub use detect::{detect, discover};
pub use login::{Login, cancel, cancel_flow, login, logout, open_flow, redirect_flow};
pub use page::callback_page;
pub use prompt::{Need, Prompt, prompt};
pub use redirect::loopback_uri;
pub use settings::validate_settings;
pub use views::{connected_service, connected_service_summary, is_own, oauth_status};

use self::account::{Account, Context, Held};
use self::coordinator::TroubleKind;
use crate::Core;
use crate::error::ApiError;
use crate::state::config::{AccountRecord, Config, ServerRecord};

#[derive(Default)]
pub struct SignIns {
    accounts: Mutex<HashMap<Id, Arc<Account>>>,
    listeners: redirect::Listeners,
}

#[derive(Clone)]
pub struct Token {
    /// The value of `Authorization`.
    pub header: HeaderValue,
    held: Arc<Held>,
}

#[derive(Debug)]
pub enum NoToken {
    SignedOut,
    /// The keyring may answer later.
    Locked,
    Failed(ApiError),
}

impl SignIns {
    /// Oldest first.
    pub fn pending(&self) -> Vec<SignIn> {
        let views = self.all().into_iter().filter_map(|account| account.coordinator.round()?.flow.view());
        let mut views: Vec<SignIn> = views.collect();
        views.sort_by_key(|view| view.started_at);
        views
    }

    fn all(&self) -> Vec<Arc<Account>> {
        self.accounts.lock().values().cloned().collect()
    }
}

/// Reads every grant in the background, and keeps it fresh from then on.
pub fn start(core: &Arc<Core>) {
    for record in core.config().accounts.iter() {
        Context::of(core, record);
    }
}

/// Ends what a change of the configuration has left without a purpose.
pub fn reconcile(core: &Arc<Core>, old: &Config, new: &Config) {
    for (_, record) in new.accounts.changed_since(&old.accounts) {
        Context::of(core, record);
    }
    for record in new.accounts.removed_since(&old.accounts) {
        let account = core.sign_ins.accounts.lock().remove(&record.id);
        if let Some(account) = account {
            login::retire(Context { core: core.clone(), account });
        }
    }
    if new.servers.is_same_as(&old.servers) {
        return;
    }
    let is_unchanged = |id: Id| match (old.servers.get(id), new.servers.get(id)) {
        (Some(old), Some(new)) => {
            new.is_usable() && old.target == new.target && old.subject() == new.subject()
        }
        (old, _) => old.is_none(),
    };
    let has_other_client = |old: &ServerRecord, new: &ServerRecord| {
        old.target != new.target && (old.needs_no_person() || new.needs_no_person())
    };
    for account in core.sign_ins.all() {
        let context = Context { core: core.clone(), account };
        if let Some(round) = context.round().filter(|round| !round.flow.server().is_none_or(is_unchanged)) {
            answer::fail(&context, &round, errors::server_changed());
        }
        let server = context.account.server_in(old).zip(context.account.server_in(new));
        if server.is_some_and(|(old, new)| has_other_client(old, new)) {
            core.spawn(async move { drop(login::sign_out(&context).await) });
        }
    }
}

/// A token from memory, refreshed first if it is near its end.
pub async fn token(core: &Arc<Core>, account: &Arc<AccountRecord>) -> Result<Token, NoToken> {
    token_after(core, account, None).await
}

/// The token to try after a 401. All who were refused the same token share one refresh.
pub async fn renew(
    core: &Arc<Core>,
    account: &Arc<AccountRecord>,
    refused: &Token,
) -> Result<Token, NoToken> {
    token_after(core, account, Some(&refused.held)).await
}

async fn token_after(
    core: &Arc<Core>,
    account: &AccountRecord,
    refused: Option<&Arc<Held>>,
) -> Result<Token, NoToken> {
    let context = Context::of(core, account).ok_or(NoToken::SignedOut)?;
    match coordinator::token(&context, refused).await {
        Ok(Some(held)) => Ok(Token { header: held.header.clone(), held }),
        Ok(None) => Err(NoToken::SignedOut),
        Err(trouble) if trouble.kind == TroubleKind::Locked => Err(NoToken::Locked),
        Err(trouble) => Err(NoToken::Failed(trouble.error)),
    }
}
