//! A conversation whose messages all go through one connection.

use std::{future::poll_fn, pin::pin, sync::Arc, task::Poll, time::Duration};

use bytes::Bytes;
use futures_util::{FutureExt, future::join_all};
use http::StatusCode;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, BufWriter};
use tokio_util::sync::CancellationToken;

use super::{
    dispatch::{Dispatcher, Origin, Step},
    exchange::Response,
    realm::{Conversation, Tether},
};
use crate::{
    Json, MessageLimit, RpcError,
    client::Outbox,
    relay::INPUT_ENDED,
    wire::{self, Invalid, Lines, Message, Packet},
};

const MAX_BATCH: usize = 1024;
const LAST_WRITE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) async fn serve(dispatcher: Dispatcher, io: impl AsyncRead + AsyncWrite, limit: MessageLimit) {
    let tether = Tether(dispatcher.realm.clone(), dispatcher.realm.begin());
    let outbox = tether.1.audience.outbox.clone();
    let (input, output) = tokio::io::split(Box::pin(io));
    let mut writing = pin!(write(output, &outbox));
    tokio::select! {
        biased;
        () = read(&dispatcher, &tether.1, Lines::new(input, limit)) => drop(tether),
        _ = &mut writing => return,
    }
    let _ = tokio::time::timeout(LAST_WRITE_TIMEOUT, writing).await;
}

async fn read(
    dispatcher: &Dispatcher,
    conversation: &Arc<Conversation>,
    mut lines: Lines<impl AsyncRead + Unpin>,
) {
    let (outbox, input_ended) = (&conversation.audience.outbox, CancellationToken::new());
    while let Some(line) = lines.next().await {
        match line.as_ref().map(Packet::parse) {
            Ok(Packet::One(Ok(Message::Notification { method, .. }))) if method == INPUT_ENDED => {
                input_ended.cancel()
            }
            Ok(packet) => take(dispatcher, conversation, packet, &input_ended),
            Err(skipped) => {
                outbox.push(wire::response(&skipped.id().unwrap_or(Json::NULL), &Err(skipped.to_rpc())))
            }
        }
        // A client that does not read its replies gets no new ones.
        outbox.backlog_is_bearable().await;
    }
}

async fn write(output: impl AsyncWrite + Unpin, outbox: &Outbox) -> std::io::Result<()> {
    let mut output = BufWriter::new(output);
    while let Some(message) = poll_fn(|cx| outbox.poll_next(0, cx)).await {
        output.write_all(&message).await?;
        if outbox.is_empty() {
            output.flush().await?;
        }
    }
    output.shutdown().await
}

/// Once `input_ended`, the client still takes replies, but a call that is held must not run.
pub(super) fn take(
    dispatcher: &Dispatcher,
    conversation: &Arc<Conversation>,
    packet: Packet,
    input_ended: &CancellationToken,
) {
    let outbox = conversation.audience.outbox.clone();
    let origin = Origin { conversation: Some(conversation), outbox: outbox.clone(), headers: None };
    let work = match packet {
        Packet::One(message) => match dispatcher.dispatch(message, origin) {
            Step::Taken => return,
            Step::Refused(response) => return outbox.push(response.message),
            Step::Started(mut exchange) => {
                let mut ended = Box::pin(input_ended.clone().cancelled_owned().fuse());
                let input_ended = input_ended.clone();
                poll_fn(move |cx| {
                    let _ = ended.poll_unpin(cx);
                    let polled = exchange.poll_unpin(cx).map(|response| Some(response?.message));
                    if polled.is_pending() && input_ended.is_cancelled() && exchange.is_held() {
                        let error = RpcError::new(
                            crate::code::REFUSED,
                            "The call had to wait, and the client's input has ended.",
                        );
                        return Poll::Ready(Some(wire::response(&exchange.id, &Err(error))));
                    }
                    polled
                })
                .boxed()
            }
        },
        Packet::Batch(messages) => match start_batch(dispatcher, messages, Some(conversation), &outbox) {
            Ok(responses) => responses.boxed(),
            Err(response) => return outbox.push(response.message),
        },
    };
    tokio::spawn(work.map(move |message| message.map(|message| outbox.push(message))));
}

/// The future gives all responses as one message.
pub(super) fn start_batch(
    dispatcher: &Dispatcher,
    messages: Vec<Result<Message, Invalid>>,
    conversation: Option<&Arc<Conversation>>,
    outbox: &Arc<Outbox>,
) -> Result<impl Future<Output = Option<Bytes>> + use<>, Response> {
    let refuse = |reason: String| {
        Response::refusal(StatusCode::BAD_REQUEST, &Json::NULL, RpcError::invalid_request(reason))
    };
    if let Some(client) =
        conversation.and_then(|it| it.client()).filter(|client| !client.revision.allows_batches())
    {
        return Err(refuse(format!("Revision {} has no batches.", client.revision)));
    }
    if messages.len() > MAX_BATCH {
        return Err(refuse(format!("A batch may have {MAX_BATCH} messages.")));
    }
    let origin = || Origin { conversation, outbox: outbox.clone(), headers: None };
    let steps: Vec<_> = messages.into_iter().map(|message| dispatcher.dispatch(message, origin())).collect();
    let responses = join_all(steps.into_iter().map(async |step| match step {
        Step::Taken => None,
        Step::Refused(response) => Some(response.message),
        Step::Started(exchange) => Some(exchange.await?.message),
    }));
    Ok(async {
        let responses = responses.await;
        let responses: Vec<_> = responses.iter().flatten().map(|message| message.trim_ascii_end()).collect();
        (!responses.is_empty()).then(|| [b"[", &responses.join(&b',')[..], b"]\n"].concat().into())
    })
}
