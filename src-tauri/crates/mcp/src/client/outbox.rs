use std::{
    collections::VecDeque,
    task::{Context, Poll, Waker},
};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::Notify;

/// How many bytes may wait for a reader before those who can wait do.
const COMFORTABLE: usize = 256 << 10;
/// How many before notifications are dropped.
const FULL: usize = 4 << 20;
/// How many while nobody reads: the client may never come back.
const UNATTENDED: usize = 64 << 10;
/// How many before no more requests are read.
const UNBEARABLE: usize = 32 << 20;

/// Encoded messages that wait for one reader.
#[derive(Default)]
pub(crate) struct Outbox {
    state: Mutex<State>,
    room: Notify,
}

#[derive(Default)]
struct State {
    queue: VecDeque<Bytes>,
    bytes: usize,
    is_closed: bool,
    is_unattended: bool,
    /// Counts readers, so that a new one ends the one before it.
    reader: u64,
    waker: Option<Waker>,
}

impl State {
    fn wake(&mut self) {
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }
}

impl Outbox {
    /// For what must not be lost: responses and requests.
    pub fn push(&self, message: Bytes) {
        let mut state = self.state.lock();
        if !state.is_closed {
            state.bytes += message.len();
            state.queue.push_back(message);
            state.wake();
        }
    }

    /// For notifications from a source that must not wait for this reader.
    pub fn offer(&self, message: Bytes) {
        let state = self.state.lock();
        let has_room = match state.is_unattended {
            true => state.bytes + message.len() < UNATTENDED && !state.queue.contains(&message),
            false => state.bytes < FULL,
        };
        drop(state);
        if has_room {
            self.push(message);
        }
    }

    /// For a notification that says nothing new while its twin is still waiting.
    pub fn offer_once(&self, message: Bytes) {
        if !self.state.lock().queue.contains(&message) {
            self.offer(message);
        }
    }

    pub fn set_attended(&self, is_attended: bool) {
        self.state.lock().is_unattended = !is_attended;
    }

    pub fn is_attended(&self) -> bool {
        !self.state.lock().is_unattended
    }

    /// Nobody reads, and what is offered is about to be dropped.
    pub fn is_overflowing(&self) -> bool {
        let state = self.state.lock();
        state.is_unattended && state.bytes > UNATTENDED / 2
    }

    pub async fn room(&self) {
        self.until_under(COMFORTABLE).await;
    }

    pub async fn backlog_is_bearable(&self) {
        self.until_under(UNBEARABLE).await;
    }

    async fn until_under(&self, bytes: usize) {
        loop {
            let taken = self.room.notified();
            if self.is_under(bytes) {
                return;
            }
            taken.await;
        }
    }

    fn is_under(&self, bytes: usize) -> bool {
        let state = self.state.lock();
        state.is_closed || state.bytes < bytes
    }

    pub fn waiting_bytes(&self) -> usize {
        self.state.lock().bytes
    }

    pub fn is_empty(&self) -> bool {
        self.state.lock().queue.is_empty()
    }

    pub fn is_spent(&self) -> bool {
        let state = self.state.lock();
        state.is_closed && state.queue.is_empty()
    }

    /// Takes nothing more. What is waiting can still be read.
    pub fn close(&self) {
        let mut state = self.state.lock();
        state.is_closed = true;
        state.wake();
        self.room.notify_waiters();
    }

    /// Ends the present reader and numbers the next. The first reader is 0 and need not ask.
    pub fn replace_reader(&self) -> u64 {
        let mut state = self.state.lock();
        state.reader += 1;
        state.wake();
        state.reader
    }

    /// Ready when a message waits, which it leaves there.
    pub fn poll_filled(&self, cx: &Context<'_>) -> Poll<()> {
        let mut state = self.state.lock();
        state.waker = Some(cx.waker().clone());
        if state.queue.is_empty() { Poll::Pending } else { Poll::Ready(()) }
    }

    pub fn poll_next(&self, reader: u64, cx: &mut Context<'_>) -> Poll<Option<Bytes>> {
        let mut state = self.state.lock();
        if state.reader != reader {
            return Poll::Ready(None);
        }
        if let Some(message) = state.queue.pop_front() {
            if state.bytes >= COMFORTABLE {
                self.room.notify_waiters();
            }
            state.bytes -= message.len();
            return Poll::Ready(Some(message));
        }
        if state.is_closed {
            return Poll::Ready(None);
        }
        state.waker = Some(cx.waker().clone());
        Poll::Pending
    }
}
