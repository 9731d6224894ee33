//! A window's own lists. Its copy may offer what no other does, for its folder, its capabilities or its state.
//!
//! They stay in memory for as long as the window is open, and only where they differ from the saved ones.

use std::sync::Arc;

use holdgate_api::Id;
use holdgate_mcp::{Call, CopyKey, ListKind, Method, Object};
use holdgate_policy::{Holder, ServerRecord};

use super::Lists;
use super::slot::ListSlot;
use super::sync::{freshen, sync, sync_behind};
use crate::links::exchanges::ExchangeError;

/// `None` unless the call goes to its window's own copy.
pub fn window_slot(lists: &Arc<Lists>, server: Id, holder: Holder, call: &Call) -> Option<Arc<ListSlot>> {
    let (CopyKey::Window(id), Some(window)) = (call.copy, call.window()) else { return None };
    let (key, mut is_new) = ((server, holder, Some(id)), false);
    let create = || {
        is_new = true;
        ListSlot::new(server, holder, Some(call.sibling(Method::List(ListKind::Tools), Object::new())), None)
    };
    let slot = lists.slots.lock().entry(key).or_insert_with(create).clone();
    if is_new {
        let (window, later) = (window.clone(), lists.clone());
        lists.state.background.spawn(async move {
            window.ended().await;
            later.slots.lock().remove(&key);
        });
    }
    Some(slot)
}

/// After a call has been answered. A command's lists are asked of the copy that has just run.
pub fn follow_call(lists: &Arc<Lists>, saved: &Arc<ListSlot>, own: Option<Arc<ListSlot>>) {
    match own {
        Some(own) if std::mem::take(&mut own.state().was_displaced) => sync_behind(lists, own),
        Some(own) => freshen(lists, &own),
        None => freshen(lists, saved),
    }
}

/// For a call by a name that no list has.
pub async fn sync_for_call(
    lists: &Arc<Lists>,
    server: &ServerRecord,
    saved: &Arc<ListSlot>,
    call: &Call,
) -> Result<(), ExchangeError> {
    let own = window_slot(lists, server.id, saved.holder, call);
    let has_failed = || saved.state().has_failed;
    match own.filter(|_| saved.listing().is_some() || has_failed()) {
        Some(own) if server.is_stdio() => sync(lists, &own).await,
        Some(own) => sync(lists, saved).await.and(sync(lists, &own).await),
        None => sync(lists, saved).await,
    }
}

/// For a sync that the person asks for, which is to show the program that is on disk now.
pub fn renew_copies(lists: &Arc<Lists>, saved: &ListSlot) {
    lists.upstreams.each(|key| key.server == saved.server, |upstream| upstream.end_unused_processes());
    lists.windows_that_differ(saved).into_iter().for_each(|own| sync_behind(lists, own));
}
