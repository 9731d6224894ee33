use std::time::Duration;

use bytes::{Buf, Bytes};

use http_body_util::BodyExt;

use super::web::{Body, Response, drain};
use crate::{
    MessageLimit,
    upstream::Error,
    wire::{Event, EventDecoder},
};

/// How many bytes are read before other calls get the thread.
const FAIR_SHARE: usize = 256 << 10;

pub(in crate::upstream) fn is_event_stream(response: &Response) -> bool {
    let kind =
        response.headers().get(http::header::CONTENT_TYPE).and_then(|value| value.as_bytes().get(..17));
    kind.is_some_and(|kind| kind.eq_ignore_ascii_case(b"text/event-stream"))
}

/// The events of a response.
pub(in crate::upstream) struct Events {
    body: Body,
    unread: Bytes,
    decoder: EventDecoder,
    limit: MessageLimit,
    has_ended: bool,
    since_yield: usize,
}

impl Events {
    pub fn new(response: Response, limit: MessageLimit) -> Self {
        Self {
            body: response.into_body(),
            unread: Bytes::new(),
            decoder: EventDecoder::default(),
            limit,
            has_ended: false,
            since_yield: 0,
        }
    }

    pub async fn next(&mut self) -> Result<Option<Event>, Error> {
        tokio::task::coop::consume_budget().await;
        loop {
            let mut rest = &self.unread[..];
            let event = self.decoder.next(&mut rest, self.limit.get())?;
            self.unread.advance(self.unread.len() - rest.len());
            if event.is_some() || self.has_ended {
                return Ok(event);
            }
            if self.since_yield > FAIR_SHARE {
                self.since_yield = 0;
                tokio::task::yield_now().await;
            }
            self.unread = match self.body.frame().await {
                Some(frame) => frame?.into_data().unwrap_or_default(),
                // Some servers leave out the blank line after their last event.
                None => {
                    self.has_ended = true;
                    Bytes::from_static(b"\n\n")
                }
            };
            self.since_yield += self.unread.len();
        }
    }

    pub fn last_id(&self) -> Option<&str> {
        self.decoder.last_id.as_deref()
    }

    pub fn retry(&self) -> Option<Duration> {
        self.decoder.retry
    }

    pub fn continue_with(&mut self, response: Response) {
        (self.body, self.unread, self.has_ended) = (response.into_body(), Bytes::new(), false);
        self.decoder.restart();
    }

    pub fn drain(self) {
        drain(self.body);
    }
}
