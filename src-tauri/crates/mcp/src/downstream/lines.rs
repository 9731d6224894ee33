//! A conversation whose messages all go through one connection.

use std::{future::poll_fn, pin::pin, sync::Arc, task::Poll, time::Duration};

use bytes::Bytes;
use futures_util::{FutureExt, future::join_all};
use http::StatusCode;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, BufWriter};
use tokio_util::sync::CancellationToken;

use super::{
    conversation::Conversation,
    dispatch::{Dispatcher, Origin, Step},
    exchange::Response,
    stall::StallGuard,
};
use crate::{
    Json, MessageLimit, RpcError,
    client::{Outbox, Workplace},
    relay::{INPUT_ENDED, WORKPLACE},
    wire::{self, Invalid, Lines, Message, Packet, TooLarge},
};

const LAST_WRITE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) async fn serve(dispatcher: Dispatcher, io: impl AsyncRead + AsyncWrite, limit: MessageLimit) {
    let (input, output) = tokio::io::split(Box::pin(io));
    let mut lines = Lines::new(input, MessageLimit::default());
    let mut first = lines.next().await;
    let workplace = first.as_ref().and_then(|line| workplace_in(line.as_ref().ok()?));
    first.take_if(|_| workplace.is_some());
    lines.set_limit(limit);

    let guard = dispatcher.sessions.begin_connected(workplace);
    let outbox = guard.conversation.channel.outbox.clone();
    let mut writing = pin!(write(StallGuard::with_backlog(output, outbox.clone()), &outbox));
    tokio::select! {
        biased;
        () = read(&dispatcher, &guard.conversation, first, lines) => drop(guard),
        _ = &mut writing => return,
    }
    let _ = tokio::time::timeout(LAST_WRITE_TIMEOUT, writing).await;
}

/// A relay of 0.1.0 can outlive an upgrade, and starts with its client's first message instead.
fn workplace_in(line: &Bytes) -> Option<Workplace> {
    match Packet::parse(line) {
        Packet::One(Ok(Message::Notification { method, params })) if method == WORKPLACE => {
            Json::from(params).decode().ok()
        }
        _ => None,
    }
}

async fn read(
    dispatcher: &Dispatcher,
    conversation: &Arc<Conversation>,
    mut first: Option<Result<Bytes, TooLarge>>,
    mut lines: Lines<impl AsyncRead + Unpin>,
) {
    let (outbox, input_ended) = (&conversation.channel.outbox, CancellationToken::new());
    while let Some(line) = if first.is_some() { first.take() } else { lines.next().await } {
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
    let outbox = conversation.channel.outbox.clone();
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
