//! Keeps the saved lists in step with a server that changes them.

use std::sync::Arc;
use std::time::Duration;

use holdgate_api::Id;
use holdgate_mcp::ListKind;
use holdgate_policy::ServerRecord;
use tokio::time::{Instant, sleep, timeout_at};

use super::Lists;
use super::health::Health;
use super::slot::{ListSlot, WINDOW};
use super::sync::sync_behind;

/// How long a client's list waits for a change that is known to be on its way.
const PATIENCE: Duration = Duration::from_secs(1);
/// A server that announces more often than this in one window is followed once a window.
const MOST_PER_WINDOW: u32 = 20;

/// Resources are data, and change without a word where the server has not promised one.
const SILENT_RESOURCES_AGE: Duration = Duration::from_millis(250);

/// With no `kind`, the server has announced nothing, but its lists may have changed unseen.
pub fn follow_change(lists: &Arc<Lists>, slot: Arc<ListSlot>, kind: Option<ListKind>, agent: Option<Id>) {
    let count = {
        let changes = &mut slot.state().changes;
        changes.agent = agent;
        changes.kinds.extend(kind.filter(|kind| !changes.kinds.contains(kind)));
        changes.count()
    };
    if count <= MOST_PER_WINDOW {
        fetch_awaited(lists, slot);
    } else if count == MOST_PER_WINDOW + 1 {
        let later = lists.clone();
        lists.state.background.spawn(async move {
            sleep(WINDOW).await;
            sync_behind(&later, slot);
        });
    }
}

fn fetch_awaited(lists: &Arc<Lists>, slot: Arc<ListSlot>) {
    {
        let state = &mut *slot.state();
        let deadline =
            state.changes.awaited.map_or_else(|| Instant::now() + PATIENCE, |(deadline, _)| deadline);
        state.changes.awaited = Some((deadline, state.fetches_begun + 1));
    }
    sync_behind(lists, slot);
}

/// Gives the lists of servers that are up a moment to become current. Returns whether it had to wait.
pub async fn await_current(
    lists: &Arc<Lists>,
    kind: ListKind,
    slots: Vec<(&ServerRecord, Arc<ListSlot>)>,
) -> bool {
    for (server, slot) in &slots {
        if kind == ListKind::Resources && has_old_silent_resources(server, slot) {
            fetch_awaited(lists, slot.clone());
        }
    }
    let mut has_waited = false;
    for (_, slot) in slots {
        loop {
            let fetched = slot.fetched.notified();
            let Some((deadline, _)) = slot.state().changes.awaited else { break };
            has_waited = true;
            if timeout_at(deadline, fetched).await.is_err() {
                break;
            }
        }
    }
    has_waited
}

fn has_old_silent_resources(server: &ServerRecord, slot: &ListSlot) -> bool {
    let may_be_asleep = server.is_stdio() && (server.idle_seconds > 0 || server.per_agent);
    let is_silent = slot.listing().is_some_and(|listing| {
        let profile = &listing.contents().profile;
        profile.offers("resources") && profile.capabilities["resources"]["listChanged"] != true
    });
    is_silent
        && !may_be_asleep
        && !slot.was_fetched_within(SILENT_RESOURCES_AGE)
        && slot.state().health == Health::Ready
}
