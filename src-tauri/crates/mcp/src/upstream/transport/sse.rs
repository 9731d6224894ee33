//! HTTP+SSE, of revision 2024-11-05: a GET whose first event names where to post.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use holdgate_net::Http;
use http::{HeaderMap, HeaderValue, Method, header};
use url::Url;

use super::{
    Arrival, Events, Incoming, ServerConnection, Signer,
    streamable::open_stream,
    web::{Web, accepted},
};
use crate::{MessageLimit, upstream::Error};

const ENDPOINT_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) async fn open(
    http: &Http,
    url: &Url,
    headers: &HeaderMap,
    signer: Signer,
    limit: MessageLimit,
) -> Result<(ServerConnection, Incoming), Error> {
    let web = Web::new(http, url, signer.clone())?;
    let stream = open_stream(&web, headers.clone()).await?;
    let base = web.url_of(&stream);
    let mut events = Events::new(stream, limit);
    let named = tokio::time::timeout(ENDPOINT_TIMEOUT, endpoint(&mut events)).await.ok().flatten();
    let named = named.and_then(|named| base.join(named.trim()).ok());
    let endpoint =
        named.ok_or_else(|| Error::Protocol("the server's event stream names no endpoint".into()))?;
    if endpoint.origin() != url.origin() {
        let detail = format!(
            "the server wants its messages at another origin, {}",
            endpoint.origin().ascii_serialization()
        );
        return Err(Error::NotSent { detail, fix: "If you trust that origin, use it in the server's URL." });
    }
    let incoming = stream::unfold(events, |mut events| async {
        loop {
            match events.next().await {
                Ok(Some(event)) if event.name.is_some() => {}
                Ok(event) => return Some((Arrival::Message(event?.data), events)),
                Err(error) => return Some((Arrival::End(error.to_string()), events)),
            }
        }
    });
    Ok((ServerConnection::Sse(Web::new(http, &endpoint, signer)?), incoming.boxed()))
}

async fn endpoint(events: &mut Events) -> Option<String> {
    loop {
        let event = events.next().await.ok()??;
        if event.name.as_deref() == Some("endpoint") {
            return Some(String::from_utf8_lossy(&event.data).into());
        }
    }
}

pub(super) async fn post(endpoint: &Web, message: Bytes, given: &HeaderMap) -> Result<(), Error> {
    let headers = || {
        let mut headers = given.clone();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        headers
    };
    match accepted(endpoint.send(Method::POST, headers, message).await?).await {
        Err(Error::Status { status: 404 | 410, .. }) => Err(Error::SessionLost),
        outcome => outcome,
    }
}
