//! Keeps the lists in step with a server that changes them, with a word or without.

use std::sync::Arc;
use std::time::Duration;

use holdgate_api::Id;
use holdgate_mcp::{Call, CopyKey, ListKind, Method};
use holdgate_policy::{Holder, ServerRecord};
use tokio::time::{Instant, sleep, timeout_at};

use super::Lists;
use super::health::Health;
use super::slot::{FIRST_LIST_WAIT, ListSlot, WINDOW};
use super::sync::{freshen, sync_behind};
use super::windows::window_slot;

/// How long a client's list waits for a change that is known to be on its way.
const PATIENCE: Duration = Duration::from_secs(1);
/// How long after its start a window waits for its commands to say whether the saved lists still hold.
const NEW_WINDOW_PATIENCE: Duration = Duration::from_millis(600);
/// A server that announces more often than this in one window is followed once a window.
const MOST_PER_WINDOW: u32 = 20;
/// For a shorter `ttlMs`, and for resources that change without a word.
const SHORTEST_AGE: Duration = Duration::from_millis(250);

/// With no `kind`, the server has announced nothing, but its lists may have changed unseen.
pub fn follow_change(lists: &Arc<Lists>, server: Id, holder: Holder, copy: CopyKey, kind: Option<ListKind>) {
    let (saved, is_remote) =
        (lists.find(server, holder), lists.config().servers.get(server).is_some_and(|it| !it.is_stdio()));
    let CopyKey::Window(id) = copy else {
        return saved.into_iter().for_each(|saved| follow(lists, saved, kind));
    };
    lists.find_in(server, holder, Some(id)).into_iter().for_each(|own| follow(lists, own, kind));
    // A remote server may tell only the session that caused a change which is for all.
    saved.into_iter().filter(|_| is_remote).for_each(|saved| follow(lists, saved, None));
}

fn follow(lists: &Arc<Lists>, slot: Arc<ListSlot>, kind: Option<ListKind>) {
    let count = {
        let changes = &mut slot.state().changes;
        changes.kinds.extend(kind.filter(|kind| !changes.kinds.contains(kind)));
        changes.count()
    };
    if count <= MOST_PER_WINDOW {
        fetch_awaited(lists, &slot, Instant::now() + PATIENCE);
    } else if count == MOST_PER_WINDOW + 1 {
        let later = lists.clone();
        lists.state.background.spawn(async move {
            sleep(WINDOW).await;
            sync_behind(&later, slot);
        });
    }
}

fn fetch_awaited(lists: &Arc<Lists>, slot: &Arc<ListSlot>, until: Instant) {
    {
        let state = &mut *slot.state();
        let deadline = state.changes.awaited.map_or(until, |(deadline, _)| deadline);
        state.changes.awaited = Some((deadline, state.fetches_begun + 1));
    }
    sync_behind(lists, slot.clone());
}

/// For a client's list: has what may be out of date fetched, and returns the slots to wait for.
pub fn refresh(lists: &Arc<Lists>, server: &ServerRecord, holder: Holder, call: &Call) -> Vec<Arc<ListSlot>> {
    let (saved, own) = (lists.slot(server.id, holder), window_slot(lists, server.id, holder, call));
    let asked = own.as_ref().filter(|own| server.is_stdio() || own.listing().is_some()).unwrap_or(&saved);
    let began_at = asked.state().fetch_began_at;
    let ttl = asked.state().ttl;
    let introduced_at = call.window().map(|window| window.introduced_at()).filter(|_| server.is_stdio());
    if let Some(introduced_at) = introduced_at.filter(|at| began_at < Some(*at)) {
        // The program may have been upgraded, or have other lists in this folder.
        asked.state().checks_saved = true;
        let for_first_list = saved.listing().is_none().then_some(saved.made_at + FIRST_LIST_WAIT);
        fetch_awaited(
            lists,
            asked,
            (introduced_at + NEW_WINDOW_PATIENCE).max(for_first_list.unwrap_or(introduced_at)),
        );
    } else if ttl.is_some_and(|ttl| !asked.was_fetched_within(ttl.max(SHORTEST_AGE)))
        || has_old_silent_resources(&saved, asked, call)
    {
        let is_running =
            || lists.upstreams.running(server.id).iter().any(|copy| copy.key == call.copy && copy.is_in_use);
        if saved.state().health == Health::Ready && (!server.is_stdio() || is_running()) {
            fetch_awaited(lists, asked, Instant::now() + PATIENCE);
        } else if call.window().is_some() && server.is_stdio() {
            freshen(lists, asked);
        }
    }
    own.into_iter().chain([saved]).collect()
}

/// Resources are data, and change without a word where the server has not promised one.
fn has_old_silent_resources(saved: &ListSlot, asked: &ListSlot, call: &Call) -> bool {
    let is_silent = || {
        saved.listing().is_some_and(|listing| {
            let profile = &listing.contents().profile;
            profile.offers("resources") && profile.capabilities["resources"]["listChanged"] != true
        })
    };
    call.method == Method::List(ListKind::Resources) && is_silent() && !asked.was_fetched_within(SHORTEST_AGE)
}

/// Gives the lists that are on their way a moment to arrive.
pub async fn await_current(slots: Vec<Arc<ListSlot>>) {
    for slot in slots {
        loop {
            let fetched = slot.fetched.notified();
            let Some((deadline, _)) = slot.state().changes.awaited else { break };
            if timeout_at(deadline, fetched).await.is_err() {
                break;
            }
        }
    }
}
