//! Keeps the accounts in step with the configuration.

use std::sync::Arc;

use holdgate_api::{Id, SignInReason};
use holdgate_policy::{ConfigChange, ServerRecord};

use super::context::AccountContext;
use super::flow::Round;
use super::prompt::{Need, Prompt, prompt};
use super::{SignIns, errors, login, outcome, restore};

/// Reads every grant in the background, and keeps it fresh from then on.
pub fn start(sign_ins: &Arc<SignIns>) {
    for record in sign_ins.state.config().accounts.iter() {
        if let Some(context) = AccountContext::of(sign_ins, record) {
            sign_ins.state.background.spawn(restore::once_readable(context));
        }
    }
}

/// Ends what a change of the configuration has left without a purpose.
pub fn follow_config(sign_ins: &Arc<SignIns>, change: &ConfigChange) {
    let ConfigChange { old, new } = change;
    for record in new.accounts.changed_since(&old.accounts) {
        AccountContext::of(sign_ins, record);
    }
    let has_other_client = |(old, new): (&ServerRecord, &ServerRecord)| {
        old.target != new.target && (old.needs_no_person() || new.needs_no_person())
    };
    for account in sign_ins.all() {
        let context = AccountContext { sign_ins: sign_ins.clone(), account };
        if new.accounts.get(context.account.id).is_none() {
            sign_ins.accounts.lock().remove(&context.account.id);
            login::retire(context);
            continue;
        }
        let is_outdated =
            |round: &Arc<Round>| round.flow.server.is_some_and(|server| change.outdates_sign_in(server));
        if let Some(round) = context.round().filter(is_outdated) {
            outcome::fail(&context, &round, errors::server_changed());
        }
        if context
            .account
            .server_in(new)
            .and_then(|server| change.edit(server.id))
            .is_some_and(has_other_client)
        {
            sign_ins.state.background.spawn(async move { login::sign_out(&context).await });
        }
    }
}

/// The grant died while nothing waited. The person is told now, so that no call has to wait later.
pub async fn offer_again(sign_ins: Arc<SignIns>, account: Id) -> Option<Prompt> {
    let config = sign_ins.state.config();
    let account = config.accounts.get(account)?.clone();
    let server = config.servers_of(&account).into_iter().find(|server| config.is_usable(server))?;
    let need =
        Need { server, account, challenge: None, refused: None, tool: None, reason: SignInReason::Lapsed };
    prompt(&sign_ins, need).await.ok()
}
