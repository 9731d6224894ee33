//! A sign-in that waits for the person is kept in its account's entry, so that its link outlives a restart.

use std::time::Duration;

use holdgate_api::{Redirect, Time};

use super::context::AccountContext;
use super::coordinator::{self, Trouble};
use super::flow::{Flow, FlowState, SavedFlow};
use super::link;

const UNLOCK_CHECK: Duration = Duration::from_secs(2);

/// At a start, the keyring may still be locked.
pub async fn once_readable(context: AccountContext) {
    while now(&context).await.is_err() && !context.account.removed.is_cancelled() {
        tokio::time::sleep(UNLOCK_CHECK).await;
    }
}

pub async fn now(context: &AccountContext) -> Result<(), Trouble> {
    coordinator::read(context).await?;
    let mut unrestored = context.account.unrestored.lock().await;
    if let Some(saved) = unrestored.take().and_then(|saved| serde_json::from_value(saved).ok()) {
        take_up(context, saved).await;
    }
    Ok(())
}

/// Keeps the links that are unused, not too old, and whose answers can still arrive.
async fn take_up(context: &AccountContext, saved: SavedFlow<FlowState>) -> Option<()> {
    let SavedFlow { id, server, started_at, mut state } = saved;
    let (redirects, mut links) = (&context.sign_ins.redirects, Vec::new());
    for mut link in state.links.drain(..).filter(|link| !link.is_answered && Time::now() < link.expires_at) {
        let uri = link.authorization().map_or("", |authorization| authorization.redirect_uri());
        let Ok(listener) = redirects.listen(context.state(), uri).await else { continue };
        link.listener = listener;
        links.push(link);
    }
    state.is_outdated |= links.last()?.kind() == Redirect::DeepLink && !redirects.takes_deep_links;
    state.is_restored = true;
    let flow = Flow::new(&context.state().config(), context.record().ok()?, server, state.reason);
    let round =
        context.account.coordinator.join(|| Flow { id, started_at, state: state.into(), ..flow }).round();
    round.flow.state.lock().links.splice(..0, links);
    link::resume(context, &round, context.oauth().await.ok());
    Some(())
}
