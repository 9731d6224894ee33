use std::marker::PhantomData;

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use reqwest::{Method, RequestBuilder};
use serde::de::DeserializeOwned;
use sse_stream::{Sse, SseByteStream};

use super::{Client, ClientError, Result, send};
use crate::{CallEvent, CallInput, EventRecord, Id};

/// Server-sent events, each read as a `T`. Dropping it closes the connection.
pub struct Stream<T> {
    blocks: BoxStream<'static, std::result::Result<Sse, sse_stream::Error>>,
    item: PhantomData<fn() -> T>,
}

impl<T: DeserializeOwned> Stream<T> {
    async fn open(request: RequestBuilder) -> Result<Self> {
        let response = send(request.header("accept", "text/event-stream")).await?;
        Ok(Self { blocks: SseByteStream::new(response.bytes_stream()).boxed(), item: PhantomData })
    }

    /// The next event, or an error once the stream has ended. Safe to cancel, as in `select!`.
    pub async fn next(&mut self) -> Result<T> {
        while let Some(Ok(block)) = self.blocks.next().await {
            // An event that cannot be read is of a kind that a newer gateway added.
            if let Some(event) = block.data.and_then(|data| serde_json::from_str(&data).ok()) {
                return Ok(event);
            }
        }
        Err(ClientError::Unreachable("it closed the connection".to_owned()))
    }
}

impl Client {
    /// All events from now on, or from `after` on. With `hints`, [`crate::Event::Changed`] too.
    pub async fn events(&self, after: Option<Id>, hints: bool) -> Result<Stream<EventRecord>> {
        let mut request = self.request(Method::GET, "/events")?.query(&[("hints", hints)]);
        if let Some(id) = after {
            request = request.header("last-event-id", id);
        }
        Stream::open(request).await
    }

    /// Calls a tool. The last event is `Complete` or `Error`; dropping the stream before it cancels the call.
    pub async fn call(&self, server: &str, tool: &str, input: CallInput) -> Result<Stream<CallEvent>> {
        let request = self.api(Method::POST, &["servers", server, "tools", tool, "call"])?;
        Stream::open(request.json(&CallInput { stream: Some(true), ..input })).await
    }
}
