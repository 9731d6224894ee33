//! Asks a server for its lists, and takes the answer in.

use std::sync::Arc;
use std::time::Duration;

use holdgate_api::{Event, OnToolChange, Time, Transport};
use holdgate_mcp::ListKind;
use holdgate_mcp::upstream::{self, Error, Upstream};
use holdgate_policy::{Credential, Name, ServerRecord};
use http::HeaderMap;

use super::Lists;
use super::definition::Definition;
use super::listing::{Contents, Listing};
use super::slot::ListSlot;
use crate::links::exchanges::ExchangeError;
use crate::state::Change;
use crate::state::events::About;

const REMOTE_DEADLINE: Duration = Duration::from_secs(30);
/// A command such as `npx` may first have to download itself.
const COMMAND_DEADLINE: Duration = Duration::from_secs(120);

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
    lists: &Arc<Lists>,
    slot: &Arc<ListSlot>,
    server: &Arc<ServerRecord>,
    credential: &Credential,
) -> Result<(), ExchangeError> {
    let read = |upstream, headers| read_contents(server, upstream, headers);
    let (announced, agent) = slot.state().changes.take();
    let fetched = lists.exchanges.exchange(server, credential, agent, read).await;
    if let Err(error) = &fetched {
        lists.exchanges.learn_from(server, slot.holder, error).await?;
    }
    let (contents, old) = (fetched?, slot.listing());
    slot.state().synced_at = Some(Time::now());
    if old.as_ref().is_some_and(|old| *old.contents() == contents) {
        for kind in announced {
            lists.state.changes.send(Change::List {
                server: server.clone(),
                holder: slot.holder,
                kind,
                differs: false,
            });
        }
    } else if let Some((server, new)) = lists.take_in(slot, contents) {
        announce(lists, &server, old.as_deref(), &new);
        // Whoever asked for this fetch is answered once it is on disk.
        drop(lists.state.store.commit(Vec::new()).await);
    }
    Ok(())
}

fn announce(lists: &Lists, server: &Arc<ServerRecord>, old: Option<&Listing>, new: &Listing) {
    let differs = |kind: &ListKind| match old {
        Some(old) => old.contents().of(*kind) != new.contents().of(*kind),
        None => *kind == ListKind::Tools || !new.contents().of(*kind).is_empty(),
    };
    for kind in ListKind::ALL.into_iter().filter(differs) {
        lists.state.changes.send(Change::List {
            server: server.clone(),
            holder: new.saved.holder,
            kind,
            differs: true,
        });
    }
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

fn transport(transport: upstream::Transport) -> Transport {
    match transport {
        upstream::Transport::StreamableHttp => Transport::StreamableHttp,
        upstream::Transport::Sse => Transport::Sse,
        upstream::Transport::WebSocket => Transport::Websocket,
        upstream::Transport::JsonPost => Transport::JsonPost,
        upstream::Transport::Stdio => Transport::Stdio,
    }
}
