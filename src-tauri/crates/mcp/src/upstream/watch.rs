//! Holds open the streams on which a server speaks between calls.

use std::{sync::Arc, time::Duration};

use http::HeaderValue;
use serde_json::json;
use tokio::{
    sync::oneshot,
    time::{Instant, sleep, timeout},
};

use super::{
    Error, Notice, Transport,
    exchange::Outgoing,
    incoming::TimeTaken,
    session::Session,
    transport::{Events, ServerConnection},
};
use crate::{ListKind, Object, code};

/// How long the first call waits for the stream, so that what it causes is not missed.
const OPEN_TIMEOUT: Duration = Duration::from_millis(500);
/// A stream that lasted this long was working, so the back-off starts again.
const STABLE: Duration = Duration::from_secs(5);
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(3600);

/// 250 ms after the first failure, doubling up to 32 s.
pub(super) fn back_off(failures: u32) -> Duration {
    Duration::from_millis(125 << failures.clamp(1, 8))
}

pub(super) async fn start(session: &Arc<Session>) {
    if session.transport == Transport::JsonPost {
        return;
    }
    if session.revision().is_modern() {
        session.spawn(listen_to_resources(session.clone()));
        let changing = ListKind::ALL
            .into_iter()
            .filter(|kind| session.capabilities()[kind.capability()]["listChanged"] == true);
        let filter = changing.fold(Object::new(), |filter, kind| filter.with(kind.listen_flag(), true));
        if !filter.is_empty() {
            let (acknowledged, listening) = (session.list_listen_acknowledged.notified(), session.clone());
            session.spawn(async move { listen(&listening, filter).await });
            let _ = timeout(OPEN_TIMEOUT, acknowledged).await;
        }
    } else if session.link.is_http() {
        let (tried, first_try) = oneshot::channel();
        session.spawn(hold_get_stream(session.clone(), tried));
        let _ = timeout(OPEN_TIMEOUT, first_try).await;
    }
}

async fn listen_to_resources(session: Arc<Session>) {
    loop {
        let changed = session.subscriptions.changed.notified();
        let uris = session.subscriptions.uris();
        let listening = async {
            if !uris.is_empty() {
                listen(&session, Object::new().with("resourceSubscriptions", json!(uris))).await;
            }
            std::future::pending::<()>().await;
        };
        tokio::select! {
            () = changed => {}
            () = listening => {}
        }
    }
}

/// Returns only if the server has no such method.
async fn listen(session: &Arc<Session>, filter: Object) {
    let mut retries = Retries::default();
    loop {
        let started = Instant::now();
        let request =
            Outgoing::own("subscriptions/listen", Object::new().with("notifications", filter.clone()));
        let acknowledged = session.list_listen_acknowledged.notified();
        let headers = session.headers();
        let mut listening = std::pin::pin!(session.request(request, &headers));
        let outcome = tokio::select! {
            outcome = &mut listening => outcome,
            () = acknowledged, if retries.has_missed_some() && !filter.has("resourceSubscriptions") => {
                session.copy.tell(Notice::Reconnected);
                listening.await
            }
        };
        if matches!(&outcome, Err(Error::Rpc(error)) if error.code() == code::METHOD_NOT_FOUND) {
            return;
        }
        retries.wait(session, started, outcome.err()).await;
    }
}

async fn hold_get_stream(session: Arc<Session>, tried: oneshot::Sender<()>) {
    let ServerConnection::Http(link) = &session.link else { return };
    let (mut retries, mut tried, mut last_id, mut has_opened) =
        (Retries::default(), Some(tried), None, false);
    loop {
        let started = Instant::now();
        let outcome = link.get(session.revision(), &session.headers(), last_id.as_ref()).await;
        link.set_stream_open(outcome.is_ok());
        drop(tried.take());
        let error = match outcome {
            Ok(response) => {
                has_opened = true;
                let mut events = Events::new(response, session.server.options.limit.clone());
                let mut taken = TimeTaken::default();
                while let Ok(Some(event)) = events.next().await {
                    if event.name.is_none() {
                        session.receive_fairly(&event.data, None, &mut taken).await;
                    }
                }
                last_id = events.last_id().and_then(|id| HeaderValue::from_str(id).ok()).or(last_id);
                retries.asked_pause = events.retry().or(retries.asked_pause);
                None
            }
            Err(Error::Status { status: 404, .. }) if has_opened => {
                return session.fail("the server forgot the session".into());
            }
            // The stream is optional.
            Err(Error::Status { status: 400..429 | 501, .. } | Error::Protocol(_)) if !has_opened => return,
            Err(error) => Some(error),
        };
        retries.wait(&session, started, error).await;
    }
}

#[derive(Default)]
struct Retries {
    failures: u32,
    was_refused: bool,
    /// The `retry` of a stream, which holds for as long as the server ends it in good order.
    asked_pause: Option<Duration>,
}

impl Retries {
    fn has_missed_some(&self) -> bool {
        self.failures > 1 || self.was_refused
    }

    async fn wait(&mut self, session: &Session, started: Instant, error: Option<Error>) {
        // A stream that was never let in would cost a refresh for each session.
        let had_worked = self.failures > 0 && !self.was_refused;
        self.failures = if started.elapsed() > STABLE { 1 } else { self.failures + 1 };
        self.was_refused = matches!(error, Some(Error::Unauthorized { .. }));
        if self.was_refused {
            if had_worked && session.link.renew().await {
                return;
            }
            // The next call brings a fresh token.
            let _ = timeout(Duration::from_secs(600), session.headers_changed.notified()).await;
        } else {
            let asked = self.asked_pause.map(|asked| asked.clamp(back_off(1), LONGEST_ASKED_PAUSE));
            let own = back_off(self.failures);
            sleep(if error.is_none() { asked.unwrap_or(own) } else { own.max(asked.unwrap_or_default()) })
                .await;
        }
    }
}
