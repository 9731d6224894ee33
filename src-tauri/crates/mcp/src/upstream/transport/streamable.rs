//! Streamable HTTP, of which plain JSON over POST is the part without sessions and streams.

use std::sync::{
    OnceLock,
    atomic::{AtomicBool, Ordering},
};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, header};

use super::{
    Signer, is_event_stream,
    web::{Response, Web, refusal},
};
use crate::{Revision, upstream::Error, wire::mirror};

pub(in crate::upstream) struct Streamable {
    web: Web,
    session_id: OnceLock<HeaderValue>,
    is_stream_open: AtomicBool,
}

impl Streamable {
    pub(super) fn new(web: Web) -> Self {
        Self { web, session_id: OnceLock::new(), is_stream_open: false.into() }
    }

    pub(super) fn signer(&self) -> &Signer {
        &self.web.signer
    }

    pub fn session_id(&self) -> Option<&HeaderValue> {
        self.session_id.get()
    }

    pub fn adopt_session(&self, response: &HeaderMap) {
        if let Some(Ok(id)) = response.get(mirror::SESSION).map(|id| HeaderValue::from_bytes(id.as_bytes())) {
            let _ = self.session_id.set(id);
        }
    }

    pub fn is_stream_open(&self) -> bool {
        self.is_stream_open.load(Ordering::Relaxed)
    }

    pub fn set_stream_open(&self, is_open: bool) {
        self.is_stream_open.store(is_open, Ordering::Relaxed);
    }

    /// The caller's headers and the transport's. `initialize` alone states no revision.
    pub fn headers(&self, given: &HeaderMap, revision: Option<Revision>) -> HeaderMap {
        let mut all = HeaderMap::with_capacity(given.len() + 8);
        all.extend(given.iter().map(|(name, value)| (name.clone(), value.clone())));
        all.insert(header::CONTENT_TYPE, const { HeaderValue::from_static("application/json") });
        all.insert(header::ACCEPT, const { HeaderValue::from_static("application/json, text/event-stream") });
        if let Some(revision) = revision {
            all.insert(mirror::REVISION, HeaderValue::from_static(revision.as_str()));
        }
        if let Some(id) = self.session_id() {
            all.insert(mirror::SESSION, id.clone());
        }
        all
    }

    pub async fn post(&self, headers: impl Fn() -> HeaderMap, message: Bytes) -> Result<Response, Error> {
        self.web.send(Method::POST, headers, message).await
    }

    pub async fn get(
        &self,
        revision: Revision,
        given: &HeaderMap,
        last_event: Option<&HeaderValue>,
    ) -> Result<Response, Error> {
        let mut headers = self.headers_without_body(given, revision);
        if let Some(id) = last_event {
            headers.insert("last-event-id", id.clone());
        }
        open_stream(&self.web, headers).await
    }

    pub async fn delete(&self, revision: Revision, given: &HeaderMap) {
        let _ =
            self.web.send(Method::DELETE, || self.headers_without_body(given, revision), Bytes::new()).await;
    }

    fn headers_without_body(&self, given: &HeaderMap, revision: Revision) -> HeaderMap {
        let mut headers = self.headers(given, Some(revision));
        headers.remove(header::CONTENT_TYPE);
        headers
    }
}

pub(super) async fn open_stream(web: &Web, mut headers: HeaderMap) -> Result<Response, Error> {
    headers.insert(header::ACCEPT, HeaderValue::from_static("text/event-stream"));
    let response = web.send(Method::GET, || headers.clone(), Bytes::new()).await?;
    if !response.status().is_success() {
        Err(refusal(response).await.0)
    } else if is_event_stream(&response) {
        Ok(response)
    } else {
        Err(Error::Protocol("the server's reply is not an event stream".into()))
    }
}
