//! Streamable HTTP, and the HTTP+SSE transport that came before it.

use std::{future::poll_fn, pin::pin, sync::Arc, task::Poll, time::Duration};

use bytes::Bytes;
use futures_util::FutureExt;
use http::{HeaderMap, HeaderValue, Method, Request, StatusCode, header, request::Parts};

use super::{
    body::{Body, Format, Stream},
    conversation::Conversation,
    dispatch::{Dispatcher, Origin, Step},
    exchange::{Exchange, Response},
    lines,
    resumable::Resumption,
};
use crate::{
    Json, Revision, RpcError,
    client::Outbox,
    wire::{self, Invalid, Message, Packet, Unread, mirror},
};

/// Clients give up on a response that has not started, some after a minute.
const LONGEST_SILENCE: Duration = Duration::from_secs(15);
/// A call that takes longer gets a stream, if its client could resume that. A quick one is cheaper without.
const RESUMABLE_AFTER: Duration = Duration::from_millis(100);
const SESSION_QUERY: &str = "session_id=";
const JSON: HeaderValue = HeaderValue::from_static("application/json");
const EVENTS: HeaderValue = HeaderValue::from_static("text/event-stream");

type Http = http::Response<Body>;

pub(super) async fn handle<B: http_body::Body<Data = Bytes>>(
    dispatcher: Dispatcher,
    request: Request<B>,
    limit: usize,
) -> Http {
    let (head, body) = request.into_parts();
    let is_modern = head
        .headers
        .get(mirror::REVISION)
        .and_then(|it| Revision::parse(it.to_str().ok()?))
        .is_some_and(Revision::is_modern);
    let in_query =
        head.uri.query().and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix(SESSION_QUERY)));
    let in_header =
        head.headers.get(mirror::SESSION).filter(|_| !is_modern).map(|id| id.to_str().unwrap_or_default());
    let session = in_query.or(in_header).map(|id| dispatcher.sessions.find(id));
    match (&head.method, session) {
        (&Method::POST, session) => {
            let packet = match wire::read_body(body, limit).await {
                Ok(bytes) => Packet::parse(&bytes),
                Err(Unread::TooLarge(error)) => return refuse(StatusCode::PAYLOAD_TOO_LARGE, error.to_rpc()),
                Err(Unread::Broken(_)) => {
                    return refuse(
                        StatusCode::BAD_REQUEST,
                        RpcError::invalid_request("The body was cut off."),
                    );
                }
            };
            match (packet, session) {
                (packet, Some(Some(conversation))) if in_query.is_some() => {
                    lines::take(&dispatcher, &conversation, packet, &Default::default());
                    empty(StatusCode::ACCEPTED)
                }
                (Packet::One(message), _) if in_query.is_none() && opens_session(&message) => {
                    Box::pin(initialize(&dispatcher, message, &head.headers)).await
                }
                (_, Some(None)) => no_such_session(),
                (Packet::One(message), session) => {
                    post(&dispatcher, message, session.flatten(), &head.headers).await
                }
                (Packet::Batch(messages), session) => {
                    Box::pin(batch(&dispatcher, messages, session.flatten())).await
                }
            }
        }
        (&Method::GET | &Method::DELETE, Some(None)) => no_such_session(),
        (&Method::GET, Some(Some(conversation))) => open_stream(&conversation, &head.headers),
        (&Method::GET, None)
            if !head.headers.contains_key(mirror::REVISION)
                && accepts(&head.headers, "text/event-stream") =>
        {
            open_old_transport(&dispatcher, &head)
        }
        (&Method::DELETE, Some(Some(conversation))) => {
            dispatcher.sessions.end(&conversation);
            empty(StatusCode::OK)
        }
        _ => {
            let mut response = refuse(
                StatusCode::METHOD_NOT_ALLOWED,
                RpcError::invalid_request("This is an MCP endpoint. POST a JSON-RPC message."),
            );
            response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("POST"));
            response
        }
    }
}

fn open_stream(conversation: &Arc<Conversation>, headers: &HeaderMap) -> Http {
    let last_id = headers.get("last-event-id").filter(|id| !id.is_empty());
    let found = last_id.map(|id| conversation.streams.find(id.to_str().unwrap_or_default()));
    let notifications =
        || (conversation.streams.notifications.clone(), forever(conversation.open_stream()).boxed());
    let ((backlog, reading), last_event) = match found {
        // A client may carry over the id from a session that it has lost.
        None | Some(Resumption::Unknown) => (notifications(), None),
        Some(Resumption::Notifications(event)) => (notifications(), Some(event)),
        Some(Resumption::Call(backlog, event)) => {
            ((backlog.clone(), forever(backlog.attend()).boxed()), Some(event))
        }
        Some(Resumption::Over) => return empty(StatusCode::NO_CONTENT),
    };
    let stream = Stream::new(Format::Events, backlog.outbox.clone(), reading);
    streaming(stream.resumable(backlog, last_event, conversation.takes_empty_events()))
}

fn opens_session(message: &Result<Message, Invalid>) -> bool {
    matches!(message, Ok(Message::Request(request)) if request.method.as_str() == "initialize")
}

async fn initialize(dispatcher: &Dispatcher, message: Result<Message, Invalid>, headers: &HeaderMap) -> Http {
    let conversation = dispatcher.sessions.begin_session();
    let mut response = post(dispatcher, message, Some(conversation.clone()), headers).await;
    match (conversation.client(), HeaderValue::from_str(&conversation.id)) {
        (Some(_), Ok(id)) => drop(response.headers_mut().insert(mirror::SESSION, id)),
        _ => dispatcher.sessions.end(&conversation),
    }
    response
}

async fn post(
    dispatcher: &Dispatcher,
    message: Result<Message, Invalid>,
    conversation: Option<Arc<Conversation>>,
    headers: &HeaderMap,
) -> Http {
    let outbox = Arc::<Outbox>::default();
    let takes_events = !headers.contains_key(header::ACCEPT)
        || accepts(headers, "text/event-stream")
        || accepts(headers, "*/*");
    let mut origin =
        Origin { conversation: conversation.as_ref(), outbox: outbox.clone(), headers: Some(headers) };
    if !takes_events {
        outbox.close();
        origin.outbox =
            conversation.as_ref().map_or(origin.outbox, |conversation| conversation.channel.outbox.clone());
    }
    let is_initialize = opens_session(&message);
    let mut exchange = match dispatcher.dispatch(message, origin) {
        Step::Taken => return empty(StatusCode::ACCEPTED),
        Step::Refused(response) => return json(response),
        Step::Started(exchange) => exchange,
    };
    let format = if takes_events { Format::Events } else { Format::Json };
    let resumable = conversation.filter(|_| takes_events && !is_initialize);
    let is_primed = resumable.as_ref().is_some_and(|conversation| conversation.takes_empty_events());
    let silence = if is_primed { RESUMABLE_AFTER } else { LONGEST_SILENCE };
    match (until_it_speaks(&mut exchange, &outbox, silence).await, resumable) {
        (Some(Some(response)), _) if outbox.is_empty() => json(response),
        (Some(response), None) => stream(format, outbox, async { Some(response?.message) }),
        (None, None) => stream(format, outbox, async { Some(exchange.await?.message) }),
        (response, Some(conversation)) => {
            response.flatten().into_iter().for_each(|response| outbox.push(response.message));
            let (backlog, attendance) = conversation.streams.begin(outbox.clone(), exchange);
            streaming(
                Stream::new(format, outbox, forever(attendance).boxed()).resumable(backlog, None, is_primed),
            )
        }
    }
}

/// `None` if the response must start before the exchange has ended.
async fn until_it_speaks(
    exchange: &mut Exchange,
    outbox: &Outbox,
    silence: Duration,
) -> Option<Option<Response>> {
    let mut silence = pin!(tokio::time::sleep(silence));
    poll_fn(|cx| match exchange.poll_unpin(cx) {
        Poll::Ready(response) => Poll::Ready(Some(response)),
        Poll::Pending if exchange.is_held() || outbox.poll_filled(cx).is_ready() => Poll::Ready(None),
        Poll::Pending => silence.as_mut().poll(cx).map(|()| None),
    })
    .await
}

async fn batch(
    dispatcher: &Dispatcher,
    messages: Vec<Result<Message, Invalid>>,
    conversation: Option<Arc<Conversation>>,
) -> Http {
    let outbox = Arc::<Outbox>::default();
    match lines::start_batch(dispatcher, messages, conversation.as_ref(), &outbox) {
        Err(response) => json(response),
        Ok(responses) => {
            let mut responses = responses.boxed();
            let early = poll_fn(|cx| match responses.poll_unpin(cx) {
                Poll::Pending => outbox.poll_filled(cx).map(|()| None),
                ready => ready.map(Some),
            });
            match tokio::time::timeout(LONGEST_SILENCE, early).await.ok().flatten() {
                Some(None) => empty(StatusCode::ACCEPTED),
                Some(Some(message)) if outbox.is_empty() => {
                    json(Response { status: StatusCode::OK, message })
                }
                Some(message) => stream(Format::Events, outbox, async { message }),
                None => stream(Format::Events, outbox, responses),
            }
        }
    }
}

/// HTTP+SSE: the session lasts as long as this stream, which carries every reply.
fn open_old_transport(dispatcher: &Dispatcher, head: &Parts) -> Http {
    let guard = dispatcher.sessions.begin_connected(None);
    let conversation = &guard.conversation;
    let endpoint =
        format!("event: endpoint\ndata: {}?{SESSION_QUERY}{}\n\n", head.uri.path(), conversation.id);
    let outbox = conversation.channel.outbox.clone();
    streaming(Stream::new(Format::Events, outbox, forever(guard).boxed()).starting_with(endpoint.into()))
}

async fn forever<T>(_kept: T) -> Option<Bytes> {
    std::future::pending().await
}

fn accepts(headers: &HeaderMap, kind: &str) -> bool {
    let mut listed = headers
        .get_all(header::ACCEPT)
        .iter()
        .flat_map(|value| value.as_bytes().split(|byte| matches!(byte, b',' | b';')));
    listed.any(|listed| listed.trim_ascii().eq_ignore_ascii_case(kind.as_bytes()))
}

fn no_such_session() -> Http {
    refuse(StatusCode::NOT_FOUND, RpcError::new(-32001, "Session not found. Send initialize again."))
}

fn refuse(status: StatusCode, error: RpcError) -> Http {
    json(Response::refusal(status, &Json::NULL, error))
}

fn empty(status: StatusCode) -> Http {
    let mut response = Http::new(Body::whole(None));
    *response.status_mut() = status;
    response
}

fn json(Response { status, message }: Response) -> Http {
    let mut response = empty(status).map(|_| Body::whole(Some(message)));
    response.headers_mut().insert(header::CONTENT_TYPE, JSON);
    response
}

fn stream(
    format: Format,
    outbox: Arc<Outbox>,
    work: impl Future<Output = Option<Bytes>> + Send + 'static,
) -> Http {
    streaming(Stream::new(format, outbox, work.boxed()))
}

fn streaming(stream: Stream) -> Http {
    let format = stream.format();
    let mut response = Http::new(Body::stream(stream));
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, if format == Format::Events { EVENTS } else { JSON });
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    headers.insert("x-accel-buffering", HeaderValue::from_static("no"));
    response
}
