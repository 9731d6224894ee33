//! One message to a frame. The upgrade goes through the shared client, and so through proxies and its trust store.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{Sink, SinkExt, StreamExt, future::ready};
use holdgate_net::Http;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use hyper_util::rt::TokioIo;
use tokio::sync::mpsc;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        self, Message,
        handshake::{client::generate_key, derive_accept_key},
        protocol::{CloseFrame, Role, WebSocketConfig},
    },
};
use url::Url;

use super::{
    Arrival, Incoming, Pipe, ServerConnection, Signer,
    web::{Web, refusal},
};
use crate::{
    MessageLimit,
    upstream::{Error, error::excerpt},
};

/// Keeps proxies from closing a quiet socket.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) async fn open(
    http: &Http,
    url: &Url,
    headers: &HeaderMap,
    signer: Signer,
    limit: MessageLimit,
) -> Result<(ServerConnection, Incoming), Error> {
    let mut url = url.clone();
    let _ = url.set_scheme(if matches!(url.scheme(), "wss" | "https") { "https" } else { "http" });
    let key = generate_key();
    let mut headers = headers.clone();
    headers.extend([
        (header::CONNECTION, HeaderValue::from_static("Upgrade")),
        (header::UPGRADE, HeaderValue::from_static("websocket")),
        (header::SEC_WEBSOCKET_VERSION, HeaderValue::from_static("13")),
        (header::SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static("mcp")),
        (header::SEC_WEBSOCKET_KEY, key.parse().expect("base64 is a valid header value")),
    ]);
    let web = Web::new(http, &url, signer)?.for_upgrade();
    let response = web.send(Method::GET, || headers.clone(), Bytes::new()).await?;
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
            Ok(Message::Close(frame)) => Some(Arrival::End(describe_close(frame))),
            Ok(_) => None,
            Err(tungstenite::Error::Capacity(_)) => {
                Some(Arrival::End(Error::TooLarge { limit: limit.get() }.to_string()))
            }
            Err(error) => Some(Arrival::End(format!("the WebSocket broke ({error})"))),
        })
    });
    Ok((ServerConnection::Pipe(pipe), incoming.boxed()))
}

fn describe_close(frame: Option<CloseFrame>) -> String {
    let Some(CloseFrame { code, reason }) = frame else { return "the server closed the WebSocket".into() };
    let reason = excerpt(reason.as_bytes(), 200);
    format!(
        "the server closed the WebSocket with code {code}{}{reason}",
        if reason.is_empty() { "" } else { ": " }
    )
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
