//! Takes a server's lists in, and tells those whom a change concerns.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use holdgate_api::{Event, OnToolChange, Time};
use holdgate_mcp::ListKind;
use holdgate_policy::{Credential, Name, ServerRecord};

use super::Lists;
use super::definition::Definition;
use super::listing::{Contents, Listing};
use super::read::{ListRequest, ReadLists, read_lists};
use super::slot::{FIRST_LIST_WAIT, ListSlot};
use crate::links::exchanges::ExchangeError;
use crate::state::Change;
use crate::state::events::About;

/// Returns the slots that are to be fetched because of what this one has shown.
pub(super) async fn fetch(
    lists: &Arc<Lists>,
    slot: &Arc<ListSlot>,
    server: &Arc<ServerRecord>,
    credential: &Credential,
) -> Result<Vec<Arc<ListSlot>>, ExchangeError> {
    let announced = std::mem::take(&mut slot.state().changes.kinds);
    let known = shown_from(lists, slot);
    let request = ListRequest {
        reader: slot.reader.as_ref(),
        is_command: server.is_stdio(),
        known: known.as_ref().map(|known| known.contents()),
    };
    let take_part = |part: &Contents, has_tools| {
        // A first list without its tools would end the wait of a client that lists only once.
        if has_tools || known.is_some() || slot.made_at.elapsed() > FIRST_LIST_WAIT || slot.state().has_failed
        {
            put(lists, slot, part.clone(), has_tools);
            slot.state().changes.awaited.take_if(|_| has_tools);
            slot.fetched.notify_waiters();
        }
    };
    let read = |upstream, headers| read_lists(&request, upstream, headers, take_part);
    let fetched = lists.exchanges.exchange(server, credential, read).await;
    if let Err(error) = &fetched {
        lists.exchanges.learn_from(server, slot.holder, error).await?;
    }
    let ReadLists { contents, ttl } = fetched?;
    slot.state().ttl = ttl;
    slot.state().synced_at = Some(Time::now());
    let has_changed = known.as_ref().is_none_or(|known| !known.contents().lists_like(&contents));
    if put(lists, slot, contents, true) && slot.reader.is_none() {
        // Whoever asked for this fetch is answered once it is on disk.
        drop(lists.state.store.commit(Vec::new()).await);
    }
    for kind in announced.into_iter().filter(|_| !has_changed) {
        tell(lists, server, slot, kind, false);
    }
    Ok(match slot.reader {
        None if has_changed => lists.windows_that_differ(slot),
        None => Vec::new(),
        Some(_) => Vec::from_iter(outdated_saved(lists, slot)),
    })
}

/// What the slot's clients are shown now.
fn shown_from(lists: &Lists, slot: &ListSlot) -> Option<Arc<Listing>> {
    slot.listing().or_else(|| slot.reader.as_ref().and_then(|_| lists.listing(slot.server, slot.holder)))
}

/// Returns whether anything was new.
fn put(lists: &Lists, slot: &Arc<ListSlot>, contents: Contents, has_tools: bool) -> bool {
    let old = shown_from(lists, slot);
    let saved = slot.reader.as_ref().and_then(|_| lists.listing(slot.server, slot.holder));
    let taken = match saved.filter(|saved| saved.contents().lists_like(&contents)) {
        Some(saved) if slot.state().listing.take().is_some() => {
            lists.version.fetch_add(1, Ordering::Release);
            lists.config().servers.get(slot.server).map(|server| (server.clone(), saved))
        }
        Some(_) => None,
        None if old.as_ref().is_some_and(|old| *old.contents() == contents) => None,
        None => lists.take_in(slot, contents, has_tools),
    };
    taken.map(|(server, new)| announce(lists, &server, slot, old.as_deref(), &new)).is_some()
}

/// The saved lists, if a new window's command has shown what they lack.
fn outdated_saved(lists: &Lists, own: &ListSlot) -> Option<Arc<ListSlot>> {
    let is_new_window = std::mem::take(&mut own.state().checks_saved);
    let listing = own.listing().filter(|_| is_new_window)?;
    let saved = lists.slot(own.server, own.holder);
    if saved.listing().is_none() {
        // It runs only with a window's variables or folder. The resources are that window's business.
        let contents = Contents { resources: Vec::new(), ..listing.contents().clone() };
        put(lists, &saved, contents, true);
        return None;
    }
    let is_in_use = lists.upstreams.running(own.server).iter().any(|copy| copy.is_in_use);
    let is_in_step = saved.listing()?.contents().tools == listing.contents().tools;
    (!is_in_use && !is_in_step).then_some(saved)
}

fn tell(lists: &Lists, server: &Arc<ServerRecord>, slot: &ListSlot, kind: ListKind, differs: bool) {
    let (server, holder, window) = (server.clone(), slot.holder, slot.window());
    lists.state.changes.send(Change::List { server, holder, window, kind, differs });
}

fn announce(
    lists: &Lists,
    server: &Arc<ServerRecord>,
    slot: &ListSlot,
    old: Option<&Listing>,
    new: &Listing,
) {
    let differs = |kind: &ListKind| match old {
        Some(old) => old.contents().of(*kind) != new.contents().of(*kind),
        None => *kind == ListKind::Tools || !new.contents().of(*kind).is_empty(),
    };
    ListKind::ALL.into_iter().filter(differs).for_each(|kind| tell(lists, server, slot, kind, true));
    let was_known = |tool: &Definition| {
        let before = old.and_then(|old| old.tool(&Name::Own(tool.name.clone())));
        before.is_some_and(|before| before.listed.is_changed && before.definition.fields() == tool.fields())
    };
    let tools: Vec<String> =
        new.changed_tools().filter(|tool| !was_known(tool)).map(|tool| tool.name.clone()).collect();
    if !tools.is_empty() {
        let blocked = lists.state.config().settings().on_tool_change == OnToolChange::Block;
        let event =
            Event::ToolsChanged { server_name: server.name.clone(), server_id: server.id, tools, blocked };
        lists.state.events.send(About::default(), event);
    }
    lists.state.events.server_changed(About::default(), server, "tools");
}
