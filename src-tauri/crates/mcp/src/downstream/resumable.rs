//! Streams that a client can take up again with `Last-Event-ID`.

use std::{
    collections::{HashMap, VecDeque},
    future::poll_fn,
    sync::Arc,
    task::Poll,
    time::Duration,
};

use bytes::Bytes;
use futures_util::{FutureExt, task::AtomicWaker};
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

use super::exchange::{Exchange, MAX_UNATTENDED};
use crate::{RpcError, client::Outbox, code, wire};

/// How many bytes of what was sent are kept for a stream, beside its newest message.
const KEPT_BYTES: usize = 256 << 10;
/// How long a stream is kept after its response, and how many of those that were read to their end.
const KEPT_FOR: Duration = Duration::from_secs(120);
const KEPT_READ: usize = 16;

/// What a stream has sent, and what it has yet to send.
pub(super) struct Backlog {
    /// The start of its events' ids.
    name: String,
    pub outbox: Arc<Outbox>,
    reader_left: AtomicWaker,
    state: Mutex<Sent>,
}

#[derive(Default)]
struct Sent {
    last: u64,
    messages: VecDeque<(u64, Bytes)>,
    bytes: usize,
    readers: usize,
    was_read_to_end: bool,
}

impl Sent {
    fn trim(&mut self, keep: usize) {
        while self.bytes > KEPT_BYTES && self.messages.len() > keep {
            self.bytes -= self.messages.pop_front().map_or(0, |(_, message)| message.len());
        }
    }
}

/// Counts as the reader of a call's stream until it is dropped.
pub(super) struct Attendance(Arc<Backlog>);

impl Drop for Attendance {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.readers -= 1;
        self.0.outbox.set_attended(state.readers > 0);
        self.0.reader_left.wake();
    }
}

impl Backlog {
    fn new(name: String, outbox: Arc<Outbox>) -> Arc<Self> {
        Arc::new(Self { name, outbox, reader_left: AtomicWaker::new(), state: Mutex::default() })
    }

    pub fn attend(self: &Arc<Self>) -> Attendance {
        self.state.lock().readers += 1;
        self.outbox.set_attended(true);
        Attendance(self.clone())
    }

    pub fn id(&self, event: u64) -> String {
        format!("{}.{event}", self.name)
    }

    pub fn last(&self) -> u64 {
        self.state.lock().last
    }

    /// Numbers a message that is about to be sent.
    pub fn record(&self, message: &Bytes) -> u64 {
        let state = &mut *self.state.lock();
        state.last += 1;
        state.bytes += message.len();
        state.messages.push_back((state.last, message.clone()));
        state.trim(1);
        state.last
    }

    pub fn after(&self, event: u64) -> Vec<(u64, Bytes)> {
        self.state.lock().messages.iter().filter(|(number, _)| *number > event).cloned().collect()
    }

    pub fn note_read_to_end(&self) {
        let mut state = self.state.lock();
        state.was_read_to_end = true;
        state.trim(0);
    }

    /// Runs the call whether or not anyone reads. One that has not reached its server never does once nobody reads.
    async fn run(&self, mut exchange: Exchange) {
        let mut patience = None;
        let response = poll_fn(|cx| {
            self.reader_left.register(cx.waker());
            let is_attended = self.outbox.is_attended();
            if (is_attended || exchange.has_begun())
                && let Poll::Ready(response) = exchange.poll_unpin(cx)
            {
                return Poll::Ready(response.map(|response| response.message));
            }
            if is_attended {
                patience = None;
                return Poll::Pending;
            }
            let patience = patience.get_or_insert_with(|| Box::pin(tokio::time::sleep(MAX_UNATTENDED)));
            let error = match exchange.has_begun() {
                true if patience.poll_unpin(cx).is_pending() => return Poll::Pending,
                true => RpcError::new(
                    code::OUTCOME_UNKNOWN,
                    "Outcome unknown: nobody read the call's stream for too long.",
                ),
                false => RpcError::new(
                    code::REFUSED,
                    "The connection broke while the call waited, so it did not run.",
                ),
            };
            exchange.work = None;
            Poll::Ready(Some(wire::response(&exchange.id, &Err(error))))
        });
        response.await.into_iter().for_each(|message| self.outbox.push(message));
        self.outbox.close();
    }
}

pub(super) enum Resumption {
    Notifications(u64),
    Call(Arc<Backlog>, u64),
    /// The stream was ours, and has nothing more.
    Over,
    Unknown,
}

/// The streams of one session.
pub(super) struct ResumableStreams {
    pub notifications: Arc<Backlog>,
    prefix: String,
    calls: Arc<Mutex<CallStreams>>,
}

#[derive(Default)]
struct CallStreams {
    last: u64,
    by_number: HashMap<u64, (Arc<Backlog>, AbortOnDropHandle<()>)>,
    answered: VecDeque<u64>,
}

impl ResumableStreams {
    pub fn new(notifications: Arc<Outbox>) -> Self {
        let prefix = format!("{:x}", uuid::Uuid::new_v4().as_fields().0);
        Self {
            notifications: Backlog::new(format!("{prefix}.0"), notifications),
            prefix,
            calls: Arc::default(),
        }
    }

    pub fn begin(&self, outbox: Arc<Outbox>, exchange: Exchange) -> (Arc<Backlog>, Attendance) {
        let mut calls = self.calls.lock();
        calls.last += 1;
        let (number, table) = (calls.last, Arc::downgrade(&self.calls));
        let backlog = Backlog::new(format!("{}.{number}", self.prefix), outbox);
        let (running, attendance) = (backlog.clone(), backlog.attend());
        let call = tokio::spawn(async move { running.run(exchange).await });
        let task = tokio::spawn(async move {
            let _ = call.await;
            table.upgrade().inspect(|table| table.lock().note_answered(number));
            tokio::time::sleep(KEPT_FOR).await;
            table.upgrade().inspect(|table| drop(table.lock().by_number.remove(&number)));
        });
        calls.by_number.insert(number, (backlog.clone(), AbortOnDropHandle::new(task)));
        (backlog, attendance)
    }

    pub fn find(&self, last_event_id: &str) -> Resumption {
        let numbers =
            last_event_id.strip_prefix(&self.prefix).and_then(|rest| rest.strip_prefix('.')?.split_once('.'));
        let Some((Ok(stream), Ok(event))) = numbers.map(|(stream, event)| (stream.parse(), event.parse()))
        else {
            return Resumption::Unknown;
        };
        let calls = self.calls.lock();
        let has_more = |backlog: &Backlog| !backlog.outbox.is_spent() || !backlog.after(event).is_empty();
        match calls.by_number.get(&stream) {
            _ if stream == 0 => Resumption::Notifications(event),
            Some((backlog, _)) if has_more(backlog) => Resumption::Call(backlog.clone(), event),
            _ if stream <= calls.last => Resumption::Over,
            _ => Resumption::Unknown,
        }
    }
}

impl CallStreams {
    fn note_answered(&mut self, number: u64) {
        self.answered.push_back(number);
        while self.answered.len() > KEPT_READ
            && let Some(oldest) = self.answered.pop_front()
        {
            if self.by_number.get(&oldest).is_some_and(|(backlog, _)| backlog.state.lock().was_read_to_end) {
                self.by_number.remove(&oldest);
            }
        }
    }
}
