//! When lists are fetched: on request, after a change, when they are old, and again after a failure.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use holdgate_api::{DEFAULT_USER, Event, Id, SignInReason};
use holdgate_mcp::ListKind;
use tokio::time::{Instant, sleep, timeout_at};

use super::{Health, ListSlot, Listing, SavedLists};
use crate::Core;
use crate::caller::Caller;
use crate::credential::{Credential, Holder, Unusable};
use crate::error::Result;
use crate::links::sign_in::{self, Need};
use crate::links::upstreams::ExchangeError;
use crate::state::config::ServerRecord;
use crate::state::events::About;

const QUICK_RETRY_SECONDS: [u64; 3] = [1, 2, 4];
/// After those, a server that cannot be reached is tried this often, so that its status mends by itself.
const SLOW_RETRY: Duration = Duration::from_secs(60);
const LOCKED_RETRY: Duration = Duration::from_secs(5);
const FRESH_FOR: Duration = Duration::from_secs(300);
/// How long after it was first needed a list that was never fetched is waited for.
const FIRST_LIST_WAIT: Duration = Duration::from_secs(2);

/// Fetches once. Callers that ask together share one fetch, which begins after they asked.
pub async fn sync(core: &Arc<Core>, slot: &Arc<ListSlot>) -> std::result::Result<(), ExchangeError> {
    let begun_before = slot.state().fetches_begun;
    let (core, slot) = (core.clone(), slot.clone());
    // A task of its own, since others may be counting on this fetch when its caller leaves.
    let fetch = core.stopping.clone().run_until_cancelled_owned(async move {
        let mut last = slot.turn.lock().await;
        if slot.state().fetches_begun == begun_before {
            *last = fetch_now(&core, &slot).await;
            slot.state().changes.note_fetch_ended(begun_before + 1);
            slot.fetched.notify_waiters();
        }
        last.clone()
    });
    tokio::spawn(fetch).await.ok().flatten().ok_or_else(ExchangeError::stopping)?
}

async fn fetch_now(core: &Arc<Core>, slot: &Arc<ListSlot>) -> std::result::Result<(), ExchangeError> {
    slot.is_queued.store(false, Ordering::Relaxed);
    {
        let mut state = slot.state();
        state.fetches_begun += 1;
        state.fetch_began_at = Some(Instant::now());
    }
    let Some((server, credential)) = subject(core, slot) else { return Ok(()) };
    let outcome = super::fetch::fetch(core, slot, &server, &credential).await;
    let health = outcome.as_ref().map_or_else(|error| error.health(&server), |()| Health::Ready);
    crate::links::upstreams::note_health(core, &server, slot, health);
    let has_recovered = outcome.is_ok() && {
        let mut state = slot.state();
        (state.has_warned, state.prompted_for) = (false, Vec::new());
        std::mem::take(&mut state.has_failed)
    };
    if has_recovered {
        let (server_name, session_id) = (server.name.clone(), uuid::Uuid::new_v4().to_string());
        let event = Event::McpToolsRetrieved {
            server_name,
            server_id: server.id,
            session_id,
            mentor_id: credential.agent_id(),
        };
        core.events.send(credential.about(), event);
    }
    outcome
}

fn subject(core: &Core, slot: &Arc<ListSlot>) -> Option<(Arc<ServerRecord>, Credential)> {
    let config = core.config();
    let server =
        config.servers.get(slot.server).filter(|server| server.is_usable() && core.lists.holds(slot))?;
    Some((server.clone(), Credential::of(&config, slot.holder)?))
}

/// Fetches with no call waiting. A sign-in that turns out to have lapsed is reported, quietly.
pub async fn sync_now(core: &Arc<Core>, slot: &Arc<ListSlot>) -> std::result::Result<(), ExchangeError> {
    let account = subject(core, slot).and_then(|(_, credential)| credential.account);
    let signed_in = account.filter(|account| core.sign_ins.standing(account.id).has_grant);
    let outcome = sync(core, slot).await;
    let (challenge, refused) = match &outcome {
        Err(ExchangeError::Refused { challenge, token }) => (Some(challenge.clone()), token.clone()),
        Err(ExchangeError::Unusable(Unusable::Missing)) => (None, None),
        _ => return outcome,
    };
    // The person may have signed out meanwhile.
    let signed_in = signed_in.filter(|account| {
        let standing = core.sign_ins.standing(account.id);
        standing.has_grant || standing.has_lapsed
    });
    let server = subject(core, slot).map(|(server, _)| server).filter(|server| !server.needs_no_person());
    let scopes = challenge.as_ref().map(|challenge| challenge.scopes.clone()).unwrap_or_default();
    // A server that refuses each new token must not be able to ask for ever.
    let is_new_demand = !slot.state().prompted_for.contains(&scopes) && slot.state().prompted_for.len() < 2;
    if let (Some(account), Some(server), true) = (signed_in, server, is_new_demand) {
        slot.state().prompted_for.push(scopes);
        let need = Need { server, account, challenge, refused, tool: None, reason: SignInReason::Lapsed };
        let _ = sign_in::prompt(core, need).await;
    }
    outcome
}

pub fn sync_behind(core: &Arc<Core>, slot: Arc<ListSlot>) {
    if !slot.is_queued.swap(true, Ordering::Relaxed) {
        core.spawn(sync_with_retries(core.clone(), slot));
    }
}

async fn sync_with_retries(core: Arc<Core>, slot: Arc<ListSlot>) {
    let round = {
        let mut state = slot.state();
        state.round += 1;
        state.round
    };
    let mut quick_retries = QUICK_RETRY_SECONDS.map(Duration::from_secs).into_iter();
    while let (Err(error), Some((server, credential))) = (sync_now(&core, &slot).await, subject(&core, &slot))
    {
        let (problem, may_return) = match error.health(&server) {
            Health::Unreachable(problem) => (Some(problem), true),
            Health::Broken(problem) => (Some(problem), false),
            Health::Locked => (None, true),
            _ => return,
        };
        slot.state().has_failed |= problem.is_some();
        let pause = match problem.map(|problem| (problem, quick_retries.next())) {
            None => LOCKED_RETRY,
            Some((_, Some(pause))) => pause,
            Some((problem, None)) => {
                warn_once(&core, &slot, &server, &credential, problem.message);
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
    core: &Core,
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
    core.events.send(
        credential.about(),
        Event::Warning { message, developer_error, code: 503, server_name, server_id },
    );
}

/// Fetches behind if the lists are old.
pub fn freshen(core: &Arc<Core>, slot: &Arc<ListSlot>) {
    if !slot.was_fetched_within(FRESH_FOR) {
        sync_behind(core, slot.clone());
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

/// Fetches as the default user of the server's own workspace, whose view the tray and the CLI show.
pub fn sync_for_owner(core: &Arc<Core>, server: &Arc<ServerRecord>) {
    let (core, server) = (core.clone(), server.clone());
    core.clone().spawn(async move {
        if server.needs_no_person()
            && crate::credential::open_account(&core, &server, &server.workspace, DEFAULT_USER).await.is_err()
        {
            return;
        }
        let credential = Credential::resolve(
            &core,
            &core.config(),
            &server,
            &Caller::admin(&server.workspace, DEFAULT_USER),
        );
        if !credential.is_missing(&server) && core.config().servers.get(server.id).is_some() {
            sync_behind(&core, core.lists.slot(server.id, credential.holder()));
        }
    });
}

/// After a sign-in, fetches the lists that the account can see. After its end, closes the account's sessions.
pub fn account_changed(core: &Arc<Core>, account: Id) {
    let config = core.config();
    let Some(account) = config.accounts.get(account) else { return };
    let connections = config.connections.iter().filter(|c| c.is_active && c.account == Some(account.id));
    let mut uses: Vec<(Id, Holder)> = connections.map(|c| (c.server, Holder::Connection(c.id))).collect();
    let linked = config.servers_of(account).into_iter().filter(|server| server.subject() == account.subject);
    uses.extend(linked.map(|server| (server.id, Holder::Account(account.id))));
    if !core.sign_ins.standing(account.id).has_grant {
        return core.upstreams.retire(|key| uses.contains(&(key.server, key.holder)));
    }
    for (server, holder) in uses {
        let slot = core.lists.slot(server, holder);
        if slot.state().health == Health::Refused {
            slot.state().health = Health::Unknown;
        }
        sync_behind(core, slot);
    }
}

/// Takes the server's tools as they are now for the approved ones.
pub async fn approve_changes(core: &Arc<Core>, server: &ServerRecord) -> Result<()> {
    let listings =
        core.lists.slots_of(server.id).into_iter().filter_map(|slot| Some((slot.listing()?, slot)));
    let changed: Vec<_> = listings.filter(|(listing, _)| !listing.saved.superseded.is_empty()).collect();
    for (old, slot) in changed {
        let approved =
            Arc::new(SavedLists { superseded: Default::default(), ..SavedLists::clone(&old.saved) });
        core.store.commit(vec![super::row(&slot, &approved)]).await?;
        // A list that arrived meanwhile has not been seen by the person.
        if let Some(listing) = slot.state().listing.as_mut().filter(|listing| listing.serial == old.serial) {
            *listing = Listing::new(approved, &old.prefix);
        }
        crate::edge::endpoint::list_changed(core, ListKind::Tools, server, slot.holder);
    }
    core.events.server_changed(About::default(), server, "approved");
    Ok(())
}
