//! The record of calls and events.
//!
//! It has a database and a thread of its own, so that nothing that goes wrong here can stop a call.

mod query;
mod rows;
#[cfg(test)]
mod tests;
mod writer;

use std::sync::Arc;

use holdgate_api::{CallPage, CallRecord, CallStats, Event, EventPage, EventRecord, Home, Id, Problem, Time};
use rusqlite::Connection;
use tokio::sync::oneshot;

pub use self::query::{Filter, Viewer};
use self::writer::{BATCH_CALLS, Job, Shared, Writer};
use super::store::StoreError;

/// While the disk takes no writes, records beyond this many are dropped.
const MAX_WAITING: usize = 10_000;
const MAX_TEXT_BYTES: usize = 1024;

#[derive(Debug, Clone, thiserror::Error)]
pub enum HistoryError {
    #[error(transparent)]
    Database(#[from] StoreError),
    #[error("The history is closed.")]
    Closed,
}

impl HistoryError {
    pub fn problem(&self) -> Problem {
        match self {
            Self::Database(error) => error.problem(),
            Self::Closed => Problem { message: self.to_string(), suggestion: "Restart Holdgate.".into() },
        }
    }
}

#[derive(Clone)]
pub struct History {
    shared: Arc<Shared>,
    last_event_id: Id,
}

impl History {
    /// Blocks while the file opens. A history that cannot be opened says so when it is read.
    pub fn start(home: &Home) -> Self {
        let shared = Arc::new(Shared::default());
        let mut writer = Writer::new(home.path().join("history.db"), shared.clone());
        let last_event_id = writer.read(query::last_event_id).unwrap_or_default();
        if let Err(error) = std::thread::Builder::new().name("history".into()).spawn(|| writer.run()) {
            tracing::error!(%error, "The history's thread did not start");
            shared.inbox.lock().is_closed = true;
        }
        Self { shared, last_event_id }
    }

    /// The record's `id` is assigned when it is written.
    pub fn record_call(&self, mut call: CallRecord) {
        // A client or a server chose these, and may have made them huge.
        [&mut call.tool, &mut call.method].into_iter().chain(&mut call.error).for_each(shorten);
        let mut inbox = self.shared.inbox.lock();
        if inbox.calls.len() >= MAX_WAITING {
            inbox.dropped += 1;
            return;
        }
        inbox.calls.push(call);
        if matches!(inbox.calls.len(), 1 | BATCH_CALLS) {
            self.shared.has_work.notify_one();
        }
    }

    /// Hints are not kept, nor are the arguments of a call that awaits approval.
    pub fn record_event(&self, record: &EventRecord) {
        let mut record = record.clone();
        match &mut record.event {
            Event::Changed { .. } => return,
            Event::ApprovalRequired(approval) => approval.arguments = serde_json::json!({}),
            _ => {}
        }
        let mut inbox = self.shared.inbox.lock();
        if inbox.events.len() >= MAX_WAITING {
            inbox.dropped += 1;
            return;
        }
        inbox.events.push(record);
        self.shared.has_work.notify_one();
    }

    /// Nothing is pruned until this has been called.
    pub fn set_retention(&self, days: u32, rows: u32) {
        self.send(Box::new(move |writer| writer.set_retention(days, rows)));
    }

    /// The highest event id of any earlier run.
    pub fn last_event_id(&self) -> Id {
        self.last_event_id
    }

    /// `listener` runs on the history's thread, after each batch.
    pub fn on_calls_written(&self, listener: impl Fn() + Send + Sync + 'static) {
        *self.shared.on_calls_written.lock() = Some(Box::new(listener));
    }

    pub async fn calls(&self, filter: Filter) -> Result<CallPage, HistoryError> {
        self.read(move |database| query::calls(database, &filter)).await
    }

    pub async fn events(&self, filter: Filter) -> Result<EventPage, HistoryError> {
        self.read(move |database| query::events(database, &filter)).await
    }

    pub async fn stats(&self, filter: Filter) -> Result<CallStats, HistoryError> {
        self.read(move |database| query::stats(database, &filter)).await
    }

    /// Oldest first. Of a very long gap, only the end.
    pub async fn events_after(&self, id: Id) -> Result<Vec<EventRecord>, HistoryError> {
        self.read(move |database| query::events_after(database, id)).await
    }

    /// Workspace, agent, and when that agent last called.
    pub async fn last_calls(&self) -> Result<Vec<(String, String, Time)>, HistoryError> {
        self.read(query::last_calls).await
    }

    /// Writes what is waiting, and closes the file.
    pub async fn close(&self) {
        let (reply, closed) = oneshot::channel::<()>();
        self.send(Box::new(move |writer| {
            writer.close();
            drop(reply);
        }));
        let _ = closed.await;
    }

    async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, HistoryError> {
        let (reply, answer) = oneshot::channel();
        self.send(Box::new(move |writer| {
            if !reply.is_closed() {
                let _ = reply.send(writer.read(read));
            }
        }));
        Ok(answer.await.map_err(|_| HistoryError::Closed)??)
    }

    fn send(&self, job: Job) {
        let mut inbox = self.shared.inbox.lock();
        if !inbox.is_closed {
            inbox.jobs.push(job);
            self.shared.has_work.notify_one();
        }
    }
}

fn shorten(text: &mut String) {
    if text.len() > MAX_TEXT_BYTES {
        *text = format!("{}…", &text[..text.floor_char_boundary(MAX_TEXT_BYTES)]);
    }
}
