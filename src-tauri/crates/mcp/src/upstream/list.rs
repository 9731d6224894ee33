//! Fetches a list whole, and remembers what calling each tool takes.

use std::{
    collections::{HashMap, HashSet},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use http::HeaderMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Error, error::excerpt, exchange::Outgoing, session::Session};
use crate::{Call, Json, ListKind, Object, code, wire::mirror::Mark};

const MAX_PAGES: usize = 10_000;
const MAX_SKIPPED: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// The name, URI or URI template.
    pub key: String,
    pub definition: Json,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Listing {
    pub items: Vec<Item>,
    /// A sentence for each entry that was left out.
    pub skipped: Vec<String>,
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
) -> Result<Listing, Error> {
    // Small servers often have tools and forget to say so.
    let is_declared = !session.capabilities()[kind.capability()].is_null();
    if !is_declared && kind != ListKind::Tools {
        return Ok(Listing::default());
    }
    let entries = match pages(session, kind, headers).await {
        Err(Error::Rpc(error)) if error.code() == code::METHOD_NOT_FOUND || !is_declared => Vec::new(),
        entries => entries?,
    };
    let (mut listing, mut traits, mut seen) = (Listing::default(), HashMap::new(), HashSet::new());
    for entry in entries {
        match read_item(kind, entry, mirrors_params(session), &mut seen) {
            Ok((item, found)) => {
                traits.extend(found.map(|found| (item.key.clone(), Arc::new(found))));
                listing.items.push(item);
            }
            Err(reason) if listing.skipped.len() < MAX_SKIPPED => listing.skipped.push(reason),
            Err(_) => {}
        }
    }
    if kind == ListKind::Tools {
        *session.server.tools.by_name.lock() = traits;
        session.server.tools.is_known.store(true, Ordering::Relaxed);
    }
    Ok(listing)
}

async fn pages(session: &Arc<Session>, kind: ListKind, headers: &HeaderMap) -> Result<Vec<Json>, Error> {
    let (method, limit) = (kind.method(), session.server.options.limit.get());
    let (mut entries, mut cursors, mut bytes) = (Vec::new(), HashSet::new(), 0);
    let mut params = Object::new();
    while cursors.len() < MAX_PAGES {
        let page = session.request(Outgoing::own(method, params), headers).await?.0;
        let items = page
            .get(kind.field())
            .and_then(|items| if items.is_null() { Some(Vec::new()) } else { items.items() });
        entries.extend(items.ok_or_else(|| {
            Error::Protocol(format!("the reply to {method} has no list of {}", kind.field()))
        })?);
        bytes += page.encoded_len();
        if bytes > limit {
            return Err(Error::TooLarge { limit });
        }
        let Some(cursor) =
            page.get("nextCursor").filter(|cursor| !matches!(cursor.as_bytes(), b"null" | b"\"\""))
        else {
            return Ok(entries);
        };
        if !cursors.insert(cursor.clone()) {
            break;
        }
        params = Object::new().with("cursor", cursor.clone());
    }
    Err(Error::Protocol(format!("the pages of {method} never end")))
}

/// One bad entry would make a client reject the whole list, so it is left out.
fn read_item(
    kind: ListKind,
    entry: Json,
    mirrors_params: bool,
    seen: &mut HashSet<String>,
) -> Result<(Item, Option<Traits>), String> {
    let mut members = entry.object().unwrap_or_default();
    let key = members.text(kind.key()).filter(|key| !key.is_empty()).map(String::from);
    let key =
        key.ok_or_else(|| format!("An entry of {} was left out: it has no {}.", kind.method(), kind.key()))?;
    let left_out =
        |reason| format!("\"{}\" was left out of {}: {reason}.", excerpt(key.as_bytes(), 80), kind.method());
    if !seen.insert(key.clone()) {
        return Err(left_out("it is listed twice"));
    }
    let mut is_mended = false;
    for optional in ["description", "title", "annotations", "outputSchema", "mimeType", "arguments", "_meta"]
    {
        is_mended |= members.get(optional).is_some_and(Json::is_null) && members.remove(optional).is_some();
    }
    if members.has("description") && members.text("description").is_none() {
        return Err(left_out("its description is not text"));
    }
    let mut traits = None;
    if kind == ListKind::Tools {
        let schema = members
            .get("inputSchema")
            .filter(|schema| !schema.is_null())
            .cloned()
            .unwrap_or(Json::EMPTY_OBJECT);
        let keywords = schema.object().ok_or_else(|| left_out("its inputSchema is not an object"))?;
        if !keywords.has("type") {
            members.set("inputSchema", keywords.with("type", json!("object")));
            is_mended = true;
        } else if keywords.text("type").as_deref() != Some("object") {
            return Err(left_out("its inputSchema does not describe an object"));
        }
        let marks = Mark::all_in(&schema)
            .or_else(|reason| if mirrors_params { Err(left_out(reason)) } else { Ok(Vec::new()) })?;
        let needs_task = members
            .object("execution")
            .is_some_and(|how| how.text("taskSupport").as_deref() == Some("required"));
        traits = (needs_task || !marks.is_empty()).then_some(Traits { marks, needs_task });
    } else if kind != ListKind::Prompts && members.text("name").is_none() {
        members.set("name", key.as_str());
        is_mended = true;
    }
    Ok((Item { key, definition: if is_mended { members.into() } else { entry } }, traits))
}
