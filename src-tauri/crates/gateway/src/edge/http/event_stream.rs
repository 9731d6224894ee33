//! Events as they happen, over SSE and WebSocket.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::State;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::response::sse::{self, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use holdgate_api::{Event, EventRecord, Id};
use holdgate_policy::Identity;
use http::HeaderMap;
use serde::Deserialize;
use tokio::sync::{broadcast, watch};

use crate::edge::extract::{Query, Who};
use crate::edge::parts::Part;
use crate::error::Result;
use crate::json::to_json;
use crate::state::GatewayState;

/// A reader has nothing to say, so it needs no room to say it in.
const LARGEST_INCOMING: usize = 4096;

#[derive(Deserialize)]
pub struct StreamQuery {
    #[serde(default)]
    hints: bool,
    /// `Last-Event-ID`, for readers that cannot set a header.
    last_event_id: Option<Id>,
}

struct Reader {
    state: Arc<GatewayState>,
    identity: Identity,
    wants_hints: bool,
    missed: VecDeque<EventRecord>,
    /// Live events up to this id were among the missed ones.
    replayed_to: Id,
    live: broadcast::Receiver<Arc<EventRecord>>,
    config_changed: watch::Receiver<()>,
}

impl Reader {
    async fn open(
        state: Arc<GatewayState>,
        Who(caller): Who,
        headers: &HeaderMap,
        query: StreamQuery,
    ) -> Result<Self> {
        let identity = caller.identity;
        let (live, config_changed) = (state.events.subscribe(), state.keeper.watch());
        let header = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.trim().parse().ok());
        let missed = match header.or(query.last_event_id) {
            Some(id) => state.history.events_after(id).await.unwrap_or_default(),
            None => Vec::new(),
        };
        let replayed_to = missed.last().map_or(0, |record| record.event_id);
        Ok(Self {
            state,
            identity,
            wants_hints: query.hints,
            missed: missed.into(),
            replayed_to,
            live,
            config_changed,
        })
    }

    /// `None` once the key is revoked, the gateway stops, or the reader has fallen too far behind.
    async fn next(&mut self) -> Option<Arc<EventRecord>> {
        loop {
            let record = match self.missed.pop_front() {
                Some(record) => Some(Arc::new(record)),
                None => tokio::select! {
                    biased;
                    record = self.live.recv() => Some(record.ok()?).filter(|r| is_hint(r) || r.event_id > self.replayed_to),
                    _ = self.config_changed.changed() => None,
                    () = self.state.background.stopping.cancelled() => return None,
                },
            };
            let config = self.state.config();
            let caller = self.identity.caller(&config)?;
            let is_wanted = |record: &Arc<EventRecord>| self.wants_hints || !is_hint(record);
            if let Some(record) = record.filter(is_wanted).filter(|record| caller.sees_event(&config, record))
            {
                return Some(record);
            }
        }
    }
}

fn is_hint(record: &EventRecord) -> bool {
    matches!(record.event, Event::Changed { .. })
}

pub async fn sse(
    State(state): Part<GatewayState>,
    who: Who,
    headers: HeaderMap,
    Query(query): Query<StreamQuery>,
) -> Result<Response> {
    let reader = Reader::open(state, who, &headers, query).await?;
    let events = stream::unfold(reader, |mut reader| async {
        let record = reader.next().await?;
        let block = match record.event {
            Event::Changed { .. } => sse::Event::default(),
            Event::ServersChanged { .. } => {
                sse::Event::default().id(record.event_id.to_string()).event("servers.changed")
            }
            _ => sse::Event::default().id(record.event_id.to_string()),
        };
        Some((block.data(to_json(&record)), reader))
    });
    // Some clients and proxies hold the headers back until the body begins.
    let opening = stream::iter([sse::Event::default().comment("open")]);
    Ok(Sse::new(opening.chain(events).map(Ok::<_, Infallible>))
        .keep_alive(KeepAlive::default())
        .into_response())
}

pub async fn websocket(
    State(state): Part<GatewayState>,
    who: Who,
    headers: HeaderMap,
    Query(query): Query<StreamQuery>,
    upgrade: std::result::Result<WebSocketUpgrade, axum::extract::ws::rejection::WebSocketUpgradeRejection>,
) -> Result<Response> {
    let reader = Reader::open(state, who, &headers, query).await?;
    Ok(match upgrade {
        Ok(upgrade) => upgrade.max_message_size(LARGEST_INCOMING).on_upgrade(|socket| relay(reader, socket)),
        Err(rejection) => rejection.into_response(),
    })
}

async fn relay(mut reader: Reader, mut socket: WebSocket) {
    loop {
        let record = tokio::select! {
            record = reader.next() => record,
            incoming = socket.recv() => match incoming {
                Some(Ok(_)) => continue,
                _ => return,
            },
        };
        let message = record.as_ref().map_or(Message::Close(None), |record| Message::text(to_json(record)));
        if socket.send(message).await.is_err() || record.is_none() {
            return;
        }
    }
}
