//! When lists are fetched: on request, after a change, when they are old, and again after a failure.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::FutureExt;
use holdgate_api::{Event, SignInReason};
use holdgate_mcp::upstream::Error;
use holdgate_policy::{Credential, Owner, ServerRecord};
use tokio::time::{Instant, sleep, timeout_at};

use super::health::Health;
use super::slot::{FIRST_LIST_WAIT, ListSlot};
use super::{Lists, fetch};
use crate::links::exchanges::ExchangeError;
use crate::links::sign_in::{self, Need};
use crate::links::upstreams::Unusable;
use crate::state::events::About;

const QUICK_RETRY_SECONDS: [u64; 3] = [1, 2, 4];
/// After those, a server that cannot be reached is tried this often, so that its status mends by itself.
const SLOW_RETRY: Duration = Duration::from_secs(60);
const LOCKED_RETRY: Duration = Duration::from_secs(5);
const FRESH_FOR: Duration = Duration::from_secs(300);

/// Fetches once. Callers that ask together share one fetch, which begins after they asked.
pub async fn sync(lists: &Arc<Lists>, slot: &Arc<ListSlot>) -> Result<(), ExchangeError> {
    let begun_before = slot.state().fetches_begun;
    let (background, lists, slot) = (&lists.state.background, lists.clone(), slot.clone());
    // A task of its own, since others may be counting on this fetch when its caller leaves.
    let fetch = background.spawn(async move {
        let mut last = slot.turn.lock().await;
        if slot.state().fetches_begun == begun_before {
            *last = fetch_now(&lists, &slot).await;
            slot.state().changes.note_fetch_ended(begun_before + 1);
            slot.fetched.notify_waiters();
        }
        last.clone()
    });
    fetch.await.ok().flatten().ok_or_else(ExchangeError::stopping)?
}

async fn fetch_now(lists: &Arc<Lists>, slot: &Arc<ListSlot>) -> Result<(), ExchangeError> {
    slot.is_queued.store(false, Ordering::Relaxed);
    {
        let mut state = slot.state();
        state.fetches_begun += 1;
        state.fetch_began_at = Some(Instant::now());
    }
    let Some((server, credential)) = subject(lists, slot) else { return Ok(()) };
    let outcome = fetch::fetch(lists, slot, &server, &credential).await;
    let outcome = outcome.map(|outdated| outdated.into_iter().for_each(|other| sync_behind(lists, other)));
    // How one window's copy fares says nothing of the server.
    if slot.reader.is_some() {
        slot.state().was_displaced = matches!(outcome, Err(ExchangeError::Upstream(Error::Displaced)));
        return if slot.state().was_displaced { Ok(()) } else { outcome };
    }
    let health = outcome.as_ref().map_or_else(|error| Health::of(error, &server), |()| Health::Ready);
    lists.note_health(&server, slot, health);
    let has_recovered = outcome.is_ok() && {
        let mut state = slot.state();
        (state.has_warned, state.prompted_for) = (false, Vec::new());
        std::mem::take(&mut state.has_failed)
    };
    if has_recovered {
        let (server_name, session_id) = (server.name.clone(), uuid::Uuid::new_v4().to_string());
        let mentor_id = match credential.connection.as_ref().map(|connection| &connection.owner) {
            Some(Owner::Agent(id)) => id.to_string(),
            _ => String::new(),
        };
        let event = Event::McpToolsRetrieved { server_name, server_id: server.id, session_id, mentor_id };
        lists.state.events.send(About::from(&credential), event);
    }
    outcome
}

fn subject(lists: &Lists, slot: &Arc<ListSlot>) -> Option<(Arc<ServerRecord>, Credential)> {
    let config = lists.state.config();
    let server =
        config.servers.get(slot.server).filter(|server| config.is_usable(server) && lists.holds(slot))?;
    Some((server.clone(), Credential::of(&config, slot.holder)?))
}

/// Fetches with no call waiting. A sign-in that turns out to have lapsed is reported, quietly.
pub async fn sync_now(lists: &Arc<Lists>, slot: &Arc<ListSlot>) -> Result<(), ExchangeError> {
    let account = subject(lists, slot).and_then(|(_, credential)| credential.account);
    let signed_in = account.filter(|account| lists.sign_ins.standing(account.id).has_grant);
    let outcome = sync(lists, slot).await;
    let (challenge, refused) = match &outcome {
        Err(ExchangeError::Refused { challenge, token }) => (Some(challenge.clone()), token.clone()),
        Err(ExchangeError::Unusable(Unusable::Missing)) => (None, None),
        _ => return outcome,
    };
    // The person may have signed out meanwhile.
    let signed_in = signed_in.filter(|account| {
        let standing = lists.sign_ins.standing(account.id);
        standing.has_grant || standing.has_lapsed
    });
    let server = subject(lists, slot).map(|(server, _)| server).filter(|server| !server.needs_no_person());
    let scopes = challenge.as_ref().map(|challenge| challenge.scopes.clone()).unwrap_or_default();
    // A server that refuses each new token must not be able to ask for ever.
    let is_new_demand = !slot.state().prompted_for.contains(&scopes) && slot.state().prompted_for.len() < 2;
    if let (Some(account), Some(server), true) = (signed_in, server, is_new_demand) {
        slot.state().prompted_for.push(scopes);
        let need = Need { server, account, challenge, refused, tool: None, reason: SignInReason::Lapsed };
        let _ = sign_in::prompt(&lists.sign_ins, need).await;
    }
    outcome
}

pub fn sync_behind(lists: &Arc<Lists>, slot: Arc<ListSlot>) {
    if !slot.is_queued.swap(true, Ordering::Relaxed) {
        lists.state.background.spawn(sync_with_retries(lists.clone(), slot).boxed());
    }
}

async fn sync_with_retries(lists: Arc<Lists>, slot: Arc<ListSlot>) {
    if slot.reader.is_some() {
        return drop(sync(&lists, &slot).await);
    }
    let round = {
        let mut state = slot.state();
        state.round += 1;
        state.round
    };
    let mut quick_retries = QUICK_RETRY_SECONDS.map(Duration::from_secs).into_iter();
    while let (Err(error), Some((server, credential))) =
        (sync_now(&lists, &slot).await, subject(&lists, &slot))
    {
        let (problem, may_return) = match Health::of(&error, &server) {
            Health::Unreachable(problem) => (Some(problem), true),
            Health::Broken(problem) => (Some(problem), false),
            Health::Locked => (None, true),
            _ => return,
        };
        slot.state().has_failed |= problem.is_some();
        let pause = match problem.map(|problem| (problem, quick_retries.next().filter(|_| !error.is_final())))
        {
            None => LOCKED_RETRY,
            Some((_, Some(pause))) => pause,
            Some((problem, None)) => {
                warn_once(&lists, &slot, &server, &credential, problem.message);
                if may_return { SLOW_RETRY } else { return }
            }
        };
        sleep(pause).await;
        if slot.state().round != round {
            return;
        }
    }
}

fn warn_once(
    lists: &Lists,
    slot: &ListSlot,
    server: &ServerRecord,
    credential: &Credential,
    developer_error: String,
) {
    if std::mem::replace(&mut slot.state().has_warned, true) {
        return;
    }
    tracing::warn!(server = server.name, "The tools could not be fetched: {developer_error}");
    let message = "MCP tools temporarily unavailable for this session. Continuing without them.".to_owned();
    let (server_name, server_id) = (Some(server.name.clone()), Some(server.id));
    lists.state.events.send(
        About::from(credential),
        Event::Warning { message, developer_error, code: 503, server_name, server_id },
    );
}

/// Fetches behind if the lists are old.
pub fn freshen(lists: &Arc<Lists>, slot: &Arc<ListSlot>) {
    if !slot.was_fetched_within(FRESH_FOR) {
        sync_behind(lists, slot.clone());
    }
}

/// Gives lists that are being fetched for the first time a moment to arrive.
pub async fn await_first_lists(slots: Vec<Arc<ListSlot>>) {
    for slot in slots {
        let fetched = pin!(slot.fetched.notified());
        if slot.listing().is_none() && slot.state().health == Health::Unknown {
            let _ = timeout_at(slot.made_at + FIRST_LIST_WAIT, fetched).await;
        }
    }
}
