//! The body of an HTTP response: one message, or a stream that is kept alive.

use std::{
    collections::VecDeque,
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http_body::{Frame, SizeHint};
use tokio::time::{Instant, Sleep, sleep};

use super::resumable::Backlog;
use crate::client::Outbox;

const KEEP_ALIVE: Duration = Duration::from_secs(5);
/// How long a client waits before it takes up a stream that broke.
const RETRY_MILLIS: u32 = 1000;
/// Past this size a message is sent as it is, between its event's head and tail.
const COPY_LIMIT: usize = 16 << 10;

pub struct Body(Content);

enum Content {
    Whole(Option<Bytes>),
    Stream(Box<Stream>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Events,
    /// For a client that takes no events: white space, then the one response.
    Json,
}

pub(super) struct Stream {
    format: Format,
    outbox: Arc<Outbox>,
    backlog: Option<Arc<Backlog>>,
    reader: u64,
    /// Gives the last message, if any. Dropping the stream drops it.
    work: Option<BoxFuture<'static, Option<Bytes>>>,
    chunks: VecDeque<Bytes>,
    quiet: Pin<Box<Sleep>>,
}

impl Stream {
    pub fn new(format: Format, outbox: Arc<Outbox>, work: BoxFuture<'static, Option<Bytes>>) -> Self {
        let reader = outbox.replace_reader();
        Self {
            format,
            outbox,
            backlog: None,
            reader,
            work: Some(work),
            chunks: VecDeque::new(),
            quiet: Box::pin(sleep(KEEP_ALIVE)),
        }
    }

    /// Numbers the events, and starts with those after `last_event`. Older clients cannot read the empty event
    /// that lets a stream be resumed before its first message.
    pub fn resumable(
        mut self,
        backlog: Arc<Backlog>,
        last_event: Option<u64>,
        takes_empty_event: bool,
    ) -> Self {
        if takes_empty_event {
            let id = backlog.id(last_event.unwrap_or_else(|| backlog.last()));
            self.chunks.push_back(format!("id: {id}\nretry: {RETRY_MILLIS}\ndata: \n\n").into());
        }
        let missed = last_event.map(|event| backlog.after(event)).unwrap_or_default();
        missed.into_iter().for_each(|(event, message)| self.queue_event(Some(backlog.id(event)), message));
        Self { backlog: Some(backlog), ..self }
    }

    pub fn starting_with(mut self, first: Bytes) -> Self {
        self.chunks.push_back(first);
        self
    }

    pub fn format(&self) -> Format {
        self.format
    }

    fn filler(&self) -> Bytes {
        Bytes::from_static(if self.format == Format::Events { b":\n\n" } else { b"\n" })
    }

    fn queue(&mut self, message: Bytes) {
        match self.format {
            Format::Json => self.chunks.push_back(message),
            Format::Events => self.queue_event(
                self.backlog.as_ref().map(|backlog| backlog.id(backlog.record(&message))),
                message,
            ),
        }
    }

    fn queue_event(&mut self, id: Option<String>, message: Bytes) {
        const HEAD: &str = "event: message\ndata: ";
        let head = id.map_or(Bytes::from_static(HEAD.as_bytes()), |id| format!("id: {id}\n{HEAD}").into());
        let event = [head, message, Bytes::from_static(b"\n")];
        if event[1].len() > COPY_LIMIT {
            self.chunks.extend(event)
        } else {
            self.chunks.push_back(event.concat().into())
        }
    }

    fn poll_chunk(&mut self, cx: &mut Context<'_>) -> Poll<Option<Bytes>> {
        if self.chunks.is_empty() {
            if let Some(Poll::Ready(last)) = self.work.as_mut().map(|work| work.as_mut().poll(cx)) {
                self.work = None;
                match (last, self.format) {
                    (Some(last), Format::Events) => self.outbox.push(last),
                    (Some(last), Format::Json) => self.queue(last),
                    (None, _) => {}
                }
                self.outbox.close();
            }
            match self.outbox.poll_next(self.reader, cx) {
                Poll::Ready(Some(message)) => self.queue(message),
                Poll::Ready(None) if self.format == Format::Events || self.work.is_none() => {
                    self.backlog.as_ref().inspect(|backlog| backlog.note_read_to_end());
                }
                _ => {
                    ready!(self.quiet.as_mut().poll(cx));
                    self.quiet.as_mut().reset(Instant::now() + KEEP_ALIVE);
                    self.chunks.push_back(self.filler());
                }
            }
        }
        Poll::Ready(self.chunks.pop_front())
    }
}

impl Body {
    pub(super) fn whole(message: Option<Bytes>) -> Self {
        Self(Content::Whole(message))
    }

    pub(super) fn stream(mut stream: Stream) -> Self {
        // Some clients and proxies hold back the headers until the body starts.
        if stream.chunks.is_empty() {
            stream.chunks.push_back(stream.filler());
        }
        Self(Content::Stream(Box::new(stream)))
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let chunk = match &mut self.get_mut().0 {
            Content::Whole(message) => message.take(),
            Content::Stream(stream) => ready!(stream.poll_chunk(cx)),
        };
        Poll::Ready(chunk.map(|chunk| Ok(Frame::data(chunk))))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self.0, Content::Whole(None))
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Content::Whole(message) => SizeHint::with_exact(message.as_ref().map_or(0, Bytes::len) as u64),
            Content::Stream(_) => SizeHint::default(),
        }
    }
}
