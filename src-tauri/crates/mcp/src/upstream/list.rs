//! Fetches a list whole, and remembers what calling each tool takes.

use std::{
    collections::{HashMap, HashSet},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use http::HeaderMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Error, error::excerpt, exchange::Outgoing, mend::mend, session::Session};
use crate::{Call, CopyKey, Json, ListKind, Object, code, wire::mirror::Mark};

const MAX_PAGES: usize = 10_000;
const MAX_WARNINGS: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// The name, URI or URI template.
    pub key: String,
    pub definition: Json,
    /// What the server sent, if it had to be mended.
    pub unmended: Option<Json>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FetchedList {
    pub items: Vec<Item>,
    /// A sentence for each entry that was mended or left out.
    pub warnings: Vec<String>,
    /// For how long the server says that the list holds.
    pub ttl: Option<Duration>,
}

pub(super) struct Traits {
    pub marks: Vec<Mark>,
    pub needs_task: bool,
}

/// The traits of those few tools that have any.
#[derive(Default)]
pub(super) struct ToolTraits {
    by_name: Mutex<HashMap<String, Arc<Traits>>>,
    is_known: AtomicBool,
    learning: tokio::sync::Mutex<()>,
}

impl ToolTraits {
    pub fn is_known(&self) -> bool {
        self.is_known.load(Ordering::Relaxed)
    }

    pub fn forget(&self, changed: ListKind) {
        if changed == ListKind::Tools {
            self.is_known.store(false, Ordering::Relaxed);
        }
    }

    /// A list that is broken does not stop the call.
    pub async fn learn(&self, session: &Arc<Session>, headers: &HeaderMap) -> Result<(), Error> {
        let _alone = self.learning.lock().await;
        if !self.is_known() {
            match fetch(session, ListKind::Tools, headers).await {
                Err(error) if error.did_not_run() => return Err(error),
                _ => self.is_known.store(true, Ordering::Relaxed),
            }
        }
        Ok(())
    }

    pub fn of(&self, call: &Call) -> Option<Arc<Traits>> {
        self.by_name.lock().get(&*call.name()?).cloned()
    }
}

pub(super) fn mirrors_params(session: &Session) -> bool {
    session.link.is_http() && session.revision().is_modern()
}

pub(super) async fn fetch(
    session: &Arc<Session>,
    kind: ListKind,
    headers: &HeaderMap,
) -> Result<FetchedList, Error> {
    // Small servers often have tools and forget to say so.
    let is_declared = !session.capabilities()[kind.capability()].is_null();
    if !is_declared && kind != ListKind::Tools {
        return Ok(FetchedList::default());
    }
    let (entries, ttl) = match pages(session, kind, headers).await {
        Err(Error::Rpc(error)) if error.code() == code::METHOD_NOT_FOUND || !is_declared => {
            (Vec::new(), None)
        }
        entries => entries?,
    };
    let (mut list, mut traits, mut seen) =
        (FetchedList { ttl, ..FetchedList::default() }, HashMap::new(), HashSet::new());
    for entry in entries {
        tokio::task::coop::consume_budget().await;
        let warning = match read_item(kind, entry, mirrors_params(session), &mut seen) {
            Ok((item, found, warning)) => {
                traits.extend(found.map(|found| (item.key.clone(), Arc::new(found))));
                list.items.push(item);
                warning
            }
            Err(warning) => Some(warning),
        };
        list.warnings.extend(warning.filter(|_| list.warnings.len() < MAX_WARNINGS));
    }
    if kind == ListKind::Tools {
        // Another copy may have tools that this one lacks.
        let mut known = session.server.tools.by_name.lock();
        known.retain(|name, _| session.copy.key != CopyKey::Lists && !seen.contains(name));
        known.extend(traits);
        session.server.tools.is_known.store(true, Ordering::Relaxed);
    }
    Ok(list)
}

/// An empty cursor is a cursor. But many servers mean the end by it, and then refuse it or start over.
async fn pages(
    session: &Arc<Session>,
    kind: ListKind,
    headers: &HeaderMap,
) -> Result<(Vec<Json>, Option<Duration>), Error> {
    let (method, limit) = (kind.method(), session.server.options.limit.get());
    let (mut entries, mut cursors, mut bytes, mut ttls) = (Vec::<Json>::new(), HashSet::new(), 0, Vec::new());
    let (mut params, mut is_after_empty) = (Object::new(), false);
    loop {
        let page = match session.request(Outgoing::own(method, params), headers).await {
            Err(Error::Rpc(_) | Error::Status { status: 400, .. }) if is_after_empty => break,
            page => page?.0,
        };
        let items = page
            .get(kind.field())
            .and_then(|items| if items.is_null() { Some(Vec::new()) } else { items.items() });
        let items = items.ok_or_else(|| {
            Error::Protocol(format!("the reply to {method} has no list of {}", kind.field()))
        })?;
        let is_known = |item: &Json| entries.iter().any(|known| key_of(kind, known) == key_of(kind, item));
        if is_after_empty && items.first().is_some_and(is_known) {
            break;
        }
        entries.extend(items);
        ttls.extend(
            page.get("ttlMs")
                .and_then(|ttl| ttl.decode::<f64>().ok())
                .map(|ttl| Duration::from_millis(ttl as u64)),
        );
        bytes += page.encoded_len();
        if bytes > limit {
            return Err(Error::TooLarge { limit });
        }
        let Some(cursor) = page.get("nextCursor").filter(|cursor| !cursor.is_null()) else { break };
        is_after_empty = cursor.as_bytes() == b"\"\"";
        match cursors.insert(cursor.detached()) && cursors.len() < MAX_PAGES {
            true => params = Object::new().with("cursor", cursor.clone()),
            false if is_after_empty => break,
            false => return Err(Error::Protocol(format!("the pages of {method} never end"))),
        }
    }
    Ok((entries, ttls.into_iter().min()))
}

fn key_of(kind: ListKind, entry: &Json) -> Option<Json> {
    entry.object()?.remove(kind.key())
}

/// One bad entry would make a client reject the whole list, so it is mended or left out, with a warning.
fn read_item(
    kind: ListKind,
    entry: Json,
    mirrors_params: bool,
    seen: &mut HashSet<String>,
) -> Result<(Item, Option<Traits>, Option<String>), String> {
    let mut members = entry.object().unwrap_or_default();
    let key = members.text(kind.key()).filter(|key| !key.is_empty()).map(String::from);
    let key =
        key.ok_or_else(|| format!("An entry of {} was left out: it has no {}.", kind.method(), kind.key()))?;
    let shown = || excerpt(key.as_bytes(), 80);
    let left_out = |reason| format!("\"{}\" was left out of {}: {reason}.", shown(), kind.method());
    if !seen.insert(key.clone()) {
        return Err(left_out("it is listed twice"));
    }
    let mended = mend(kind, &mut members).map_err(left_out)?;
    let mut traits = None;
    if let Some(schema) = members.get("inputSchema").filter(|_| kind == ListKind::Tools) {
        let marks = Mark::all_in(schema)
            .or_else(|reason| if mirrors_params { Err(left_out(reason)) } else { Ok(Vec::new()) })?;
        let needs_task = members
            .object("execution")
            .is_some_and(|how| how.text("taskSupport").as_deref() == Some("required"));
        traits = (needs_task || !marks.is_empty()).then_some(Traits { marks, needs_task });
    }
    let warning = (!mended.is_empty()).then(|| {
        format!(
            "\"{}\" in {} was mended, since clients reject its {}.",
            shown(),
            kind.method(),
            mended.join(", ")
        )
    });
    let (definition, unmended) =
        if mended.is_empty() { (entry, None) } else { (members.into(), Some(entry)) };
    Ok((Item { key, definition, unmended }, traits, warning))
}
