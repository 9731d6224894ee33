//! Asks a server for its lists, and takes the answer in.

use std::sync::Arc;
use std::time::Duration;

use holdgate_api::{Event, OnToolChange, Time, Transport};
use holdgate_mcp::ListKind;
use holdgate_mcp::upstream::{self, Error, Upstream};
use holdgate_oauth::Challenge;
use http::HeaderMap;

use super::listing::Contents;
use super::pins::{Superseded, supersede};
use super::{Definition, ListSlot, Listing, SavedLists};
use crate::Core;
use crate::credential::{Credential, Holder};
use crate::links::upstreams::{self, ExchangeError};
use crate::state::config::ServerRecord;
use crate::state::events::About;

const REMOTE_DEADLINE: Duration = Duration::from_secs(30);
/// A command such as `npx` may first have to download itself.
const COMMAND_DEADLINE: Duration = Duration::from_secs(120);
const PROBE_DEADLINE: Duration = Duration::from_secs(10);

/// Only a failure to list the tools is a failure: many servers announce prompts or resources that they lack.
pub async fn read_contents(
    server: &ServerRecord,
    upstream: Upstream,
    headers: HeaderMap,
) -> Result<Contents, Error> {
    let read = async {
        let description = upstream.describe(&headers).await?;
        let mut contents = Contents {
            profile: description.profile,
            transport: transport(description.transport),
            revision: description.revision.as_str().to_owned(),
            ..Contents::default()
        };
        for kind in ListKind::ALL {
            match upstream.list(kind, &headers).await {
                Ok(list) => {
                    let definition =
                        |item: upstream::Item| Definition { name: item.key, json: item.definition };
                    *contents.of_mut(kind) = list.items.into_iter().map(definition).collect();
                    contents.warnings.extend(list.skipped);
                }
                Err(error) if kind == ListKind::Tools => return Err(error),
                Err(error) => contents.warnings.push(format!("{} failed: {error}.", kind.method())),
            }
        }
        Ok(contents)
    };
    let deadline = if server.is_stdio() { COMMAND_DEADLINE } else { REMOTE_DEADLINE };
    tokio::time::timeout(deadline, read).await.unwrap_or(Err(Error::Timeout(deadline)))
}

pub(super) async fn fetch(
    core: &Arc<Core>,
    slot: &Arc<ListSlot>,
    server: &Arc<ServerRecord>,
    credential: &Credential,
) -> Result<(), ExchangeError> {
    let read = |upstream, headers| read_contents(server, upstream, headers);
    let (announced, agent) = slot.state().changes.take();
    let contents = upstreams::exchange(core, server, credential, agent, read).await?;
    // The server may have been renamed, changed or removed meanwhile.
    let Some(server) = core.config().servers.get(server.id).filter(|_| core.lists.holds(slot)).cloned()
    else {
        return Ok(());
    };
    slot.state().synced_at = Some(Time::now());
    let old = slot.listing();
    if old.as_ref().is_some_and(|old| *old.contents() == contents) {
        // At the server's own endpoint, clients hear what they would hear from it.
        for kind in announced {
            crate::edge::endpoint::list_announced(core, kind, &server, slot.holder);
        }
        return Ok(());
    }
    let saved = Arc::new(SavedLists {
        server: server.id,
        generation: server.generation,
        holder: slot.holder,
        superseded: unapproved(core, slot, &contents.tools),
        contents,
        changed_at: Time::now(),
    });
    let written = core.store.commit(vec![super::row(slot, &saved)]);
    let new = Listing::new(saved, &server.prefix);
    slot.state().listing = Some(new.clone());
    announce(core, &server, old.as_deref(), &new);
    if let Err(error) = written.await {
        tracing::warn!(server = server.name, "The tool list is not saved: {}", error.problem().message);
    }
    Ok(())
}

/// A list is held against those of all credentials: a new credential approves no change, and one approval
/// serves them all.
fn unapproved(core: &Core, slot: &ListSlot, tools: &[Definition]) -> Superseded {
    let others = core.lists.slots_of(slot.server).into_iter().filter(|other| other.holder != slot.holder);
    let listings: Vec<_> =
        slot.listing().into_iter().chain(others.filter_map(|other| other.listing())).collect();
    let earlier: Vec<_> =
        listings.iter().map(|listing| (&listing.contents().tools[..], &listing.saved.superseded)).collect();
    let mut superseded = supersede(tools, &earlier);
    // The list from before the first sign-in may well be shorter, so a tool that it lacks is not new.
    if let ([open], Holder::Account(_)) = (&listings[..], slot.holder)
        && open.saved.holder == Holder::Nobody
    {
        superseded.retain(|name, approved| approved.is_some() || open.saved.superseded.contains_key(name));
    }
    superseded
}

fn announce(core: &Core, server: &ServerRecord, old: Option<&Listing>, new: &Listing) {
    let differs = |kind: &ListKind| match old {
        Some(old) => old.contents().of(*kind) != new.contents().of(*kind),
        None => *kind == ListKind::Tools || !new.contents().of(*kind).is_empty(),
    };
    for kind in ListKind::ALL.into_iter().filter(differs) {
        crate::edge::endpoint::list_changed(core, kind, server, new.saved.holder);
    }
    let was_known = |tool: &super::Tool<'_>| {
        let before = old.and_then(|old| old.tool(&super::Name::Own(tool.definition.name.clone())));
        before.is_some_and(|before| before.definition.is_same_as(tool.definition))
    };
    let changed = new.tools().filter(|tool| tool.is_changed && !was_known(tool));
    let tools: Vec<String> = changed.map(|tool| tool.definition.name.clone()).collect();
    if !tools.is_empty() {
        let blocked = core.config().settings().on_tool_change == OnToolChange::Block;
        let event =
            Event::ToolsChanged { server_name: server.name.clone(), server_id: server.id, tools, blocked };
        core.events.send(About::default(), event);
    }
    core.events.server_changed(About::default(), server, "tools");
}

/// The server's last challenge. If there has been none, it is asked without a token.
pub async fn challenge_of(core: &Arc<Core>, server: &Arc<ServerRecord>) -> Option<Challenge> {
    if let Some(known) =
        core.lists.find(server.id, Holder::Nobody).and_then(|slot| slot.state().challenge.clone())
    {
        return Some(known);
    }
    let headers = Credential::default().fixed_headers(core, server).await.ok()?;
    let upstream = upstreams::connect(core, server).await.ok()?;
    match tokio::time::timeout(PROBE_DEADLINE, upstream.list(ListKind::Tools, &headers)).await {
        Ok(Err(Error::Unauthorized { challenges, .. })) => Some(Challenge::parse(challenges)),
        _ => None,
    }
}

fn transport(transport: upstream::Transport) -> Transport {
    match transport {
        upstream::Transport::StreamableHttp => Transport::StreamableHttp,
        upstream::Transport::Sse => Transport::Sse,
        upstream::Transport::WebSocket => Transport::Websocket,
        upstream::Transport::JsonPost => Transport::JsonPost,
        upstream::Transport::Stdio => Transport::Stdio,
    }
}
