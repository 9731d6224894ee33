//! One message to a frame. The upgrade goes through the shared client, and so through proxies and its trust store.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{Sink, SinkExt, StreamExt, future::ready};
use holdgate_net::{Http, NetError};
use http::{HeaderMap, Method, StatusCode, header};
use hyper_util::rt::TokioIo;
use tokio::sync::mpsc;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        self, Message,
        handshake::{client::generate_key, derive_accept_key},
        protocol::{Role, WebSocketConfig},
    },
};
use url::Url;

use super::{
    Arrival, Incoming, Link, Pipe, Signer,
    web::{Body, failure, refusal},
};
use crate::{MessageLimit, upstream::Error};

/// Keeps proxies from closing a quiet socket.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) async fn open(
    http: &Http,
    url: &Url,
    headers: &HeaderMap,
    signer: Signer,
    limit: MessageLimit,
) -> Result<(Link, Incoming), Error> {
    let mut url = url.clone();
    let _ = url.set_scheme(if matches!(url.scheme(), "wss" | "https") { "https" } else { "http" });
    let key = generate_key();
    let unusable =
        |error: NetError| Error::NotSent { detail: error.to_string(), fix: "Check the network settings." };
    let client = http.upgrade_client(&url).map_err(unusable)?;
    let send = |headers| {
        let request = client
            .get(url.clone())
            .headers(headers)
            .header(header::CONNECTION, "Upgrade")
            .header(header::UPGRADE, "websocket")
            .header(header::SEC_WEBSOCKET_VERSION, "13")
            .header(header::SEC_WEBSOCKET_PROTOCOL, "mcp")
            .header(header::SEC_WEBSOCKET_KEY, &key);
        async { Ok(http::Response::from(request.send().await.map_err(failure)?).map(Body::Far)) }
    };
    let response = signer.send(&Method::GET, &url, || headers.clone(), send).await?;
    if response.status().as_u16() >= 300 {
        return Err(refusal(response).await.0);
    }
    let accepted = response
        .headers()
        .get(header::SEC_WEBSOCKET_ACCEPT)
        .is_some_and(|said| *said == derive_accept_key(key.as_bytes()));
    if response.status() != StatusCode::SWITCHING_PROTOCOLS || !accepted {
        return Err(Error::Protocol("the server did not open a WebSocket".into()));
    }
    let size = Some(limit.get());
    let config =
        WebSocketConfig::default().read_buffer_size(8 << 10).max_message_size(size).max_frame_size(size);
    let upgraded = hyper::upgrade::on(response).await.map_err(|error| Error::not_sent(error.to_string()))?;
    let socket = WebSocketStream::from_raw_socket(TokioIo::new(upgraded), Role::Client, Some(config)).await;
    let (mut sink, frames) = socket.split();

    let (pipe, queued, stop) = Pipe::new();
    tokio::spawn(async move {
        stop.run_until_cancelled(write(&mut sink, queued)).await;
        let _ = tokio::time::timeout(CLOSE_TIMEOUT, sink.close()).await;
    });
    let incoming = frames.filter_map(move |frame| {
        ready(match frame {
            Ok(frame @ (Message::Text(_) | Message::Binary(_))) => Some(Arrival::Message(frame.into_data())),
            Ok(Message::Close(_)) => Some(Arrival::End("the server closed the WebSocket".into())),
            Ok(_) => None,
            Err(tungstenite::Error::Capacity(_)) => {
                Some(Arrival::End(Error::TooLarge { limit: limit.get() }.to_string()))
            }
            Err(error) => Some(Arrival::End(format!("the WebSocket broke ({error})"))),
        })
    });
    Ok((Link::Pipe(pipe), incoming.boxed()))
}

async fn write(sink: &mut (impl Sink<Message> + Unpin), mut queued: mpsc::Receiver<Bytes>) -> Option<()> {
    loop {
        let frame = match tokio::time::timeout(PING_INTERVAL, queued.recv()).await {
            Ok(message) => Message::Text(message?.try_into().ok()?),
            Err(_) => Message::Ping(Bytes::new()),
        };
        sink.send(frame).await.ok()?;
    }
}
