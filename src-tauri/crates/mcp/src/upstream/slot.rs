//! Keeps one session alive: opens it once for all who wait, and opens it again when it ends.

use std::{sync::Arc, time::Duration};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use http::HeaderMap;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep, sleep_until};

use super::{
    Error, Notice, Target, connect,
    server::Server,
    session::Session,
    subscriptions::{self, Subscriptions},
    watch::{self, back_off},
};
use crate::ClientProfile;

/// A session that lasted this long ended for a new reason, so the back-off starts again.
const STABLE: Duration = Duration::from_secs(30);
/// A call waits for a restart only if it is this near.
const PATIENCE: Duration = Duration::from_secs(5);
/// After so many failures in a row, only a call or a subscription brings the session back.
const UNASKED_RETRIES: u32 = 5;
/// Leaves time for the cancellations of the client's last calls.
const LAST_WORDS: Duration = Duration::from_millis(500);
const CLIENT_SESSION_IDLE: Duration = Duration::from_secs(3600);

type Opening = Shared<BoxFuture<'static, Result<Arc<Session>, Error>>>;

pub(super) struct Slot {
    pub server: Arc<Server>,
    /// Whom the server takes us for.
    pub client: Arc<ClientProfile>,
    pub is_main: bool,
    pub subscriptions: Arc<Subscriptions>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    session: Option<Arc<Session>>,
    opening: Option<(Opening, HeaderMap)>,
    has_opened: bool,
    failures: u32,
    last_failure: Option<(Instant, String)>,
}

impl Slot {
    pub fn new(
        server: Arc<Server>,
        client: Arc<ClientProfile>,
        is_main: bool,
        subscriptions: Arc<Subscriptions>,
    ) -> Arc<Self> {
        let slot = Arc::new(Self { server, client, is_main, subscriptions, state: Mutex::default() });
        *slot.subscriptions.slot.lock() = Arc::downgrade(&slot);
        slot
    }

    pub fn is_unused(&self) -> bool {
        self.subscriptions.is_empty() && self.live().is_none_or(|session| session.flights.is_idle())
    }

    /// Brings the session back, or gives it fresh credentials, with no call waiting for it.
    pub fn revive(self: &Arc<Self>, headers: &HeaderMap) {
        let (slot, headers) = (self.clone(), headers.clone());
        tokio::spawn(async move { slot.session(&headers).await.map(drop) });
    }

    pub fn live(&self) -> Option<Arc<Session>> {
        self.state.lock().session.clone().filter(|session| !session.is_over())
    }

    pub async fn session(self: &Arc<Self>, headers: &HeaderMap) -> Result<Arc<Session>, Error> {
        let session = match self.live() {
            Some(session) => session,
            None => self.open(headers).await?,
        };
        session.remember(headers);
        Ok(session)
    }

    pub fn close(&self) {
        let session = self.state.lock().session.take();
        session.inspect(|session| session.close());
    }

    fn open<'a>(self: &'a Arc<Self>, headers: &'a HeaderMap) -> BoxFuture<'a, Result<Arc<Session>, Error>> {
        Box::pin(async move {
            loop {
                let (opening, is_mine) = {
                    let mut state = self.state.lock();
                    let (opening, used) =
                        state.opening.get_or_insert_with(|| (self.start(headers.clone()), headers.clone()));
                    (opening.clone(), used == headers)
                };
                match opening.await {
                    // Another's token was refused, which says nothing about ours.
                    Err(Error::Unauthorized { .. }) if !is_mine => {}
                    outcome => return outcome,
                }
            }
        })
    }

    /// In a task of its own, so that the caller who happened to be first can leave.
    fn start(self: &Arc<Self>, headers: HeaderMap) -> Opening {
        let slot = self.clone();
        let task = tokio::spawn(async move {
            let outcome = slot.server.closed.run_until_cancelled(slot.establish(&headers)).await;
            slot.state.lock().opening = None;
            outcome
        });
        task.map(|outcome| {
            outcome.ok().flatten().unwrap_or_else(|| Err(Error::not_sent("the connection was closed")))
        })
        .boxed()
        .shared()
    }

    async fn establish(self: &Arc<Self>, headers: &HeaderMap) -> Result<Arc<Session>, Error> {
        self.wait_out_back_off().await?;
        let opened =
            connect::open(self, headers).await.inspect_err(|error| self.note_failure(error.to_string()))?;
        subscriptions::renew(&opened, headers).await;
        watch::start(&opened).await;
        let session = opened.keep();
        let is_again = {
            let mut state = self.state.lock();
            state.session = Some(session.clone());
            std::mem::replace(&mut state.has_opened, true)
        };
        tokio::spawn(Self::supervise(Arc::downgrade(self), session.clone(), self.idle_limit()));
        if is_again && self.is_main {
            self.server.notices.send(Notice::Reconnected);
        }
        Ok(session)
    }

    fn idle_limit(&self) -> Option<Duration> {
        match &self.server.target {
            Target::Command(command) => command.idle.filter(|idle| !idle.is_zero()),
            Target::Remote { .. } => (!self.is_main).then_some(CLIENT_SESSION_IDLE),
        }
    }

    fn note_failure(&self, reason: String) {
        let mut state = self.state.lock();
        state.failures += 1;
        state.last_failure = Some((Instant::now(), reason));
    }

    /// Only a command is held back: to try an address again costs nothing.
    async fn wait_out_back_off(&self) -> Result<(), Error> {
        let (failures, last_failure) = {
            let state = self.state.lock();
            (state.failures, state.last_failure.clone())
        };
        if let (Target::Command(_), Some((at, reason))) = (&self.server.target, last_failure) {
            let left = back_off(failures).saturating_sub(at.elapsed());
            if left > PATIENCE {
                return Err(Error::Start(format!("{reason}; it can start again in {} s", left.as_secs())));
            }
            sleep(left).await;
        }
        Ok(())
    }

    async fn supervise(slot: std::sync::Weak<Self>, session: Arc<Session>, idle_limit: Option<Duration>) {
        let opened_at = Instant::now();
        tokio::select! {
            () = session.ended() => {}
            () = until_idle(&session, idle_limit) => session.close(),
            () = until_abandoned(&session) => session.close(),
        }
        let Some(this) = slot.upgrade() else { return };
        let failure = session.failure();
        if failure.is_none() || opened_at.elapsed() > STABLE {
            let mut state = this.state.lock();
            (state.failures, state.last_failure) = (0, None);
        }
        let Some(failure) = failure else { return };
        this.note_failure(failure.clone());
        if let Target::Command(_) = this.server.target {
            this.server.notices.send(Notice::Exited(failure));
        }
        let (headers, closed) = (session.headers(), this.server.closed.clone());
        drop((this, session));
        closed.run_until_cancelled(Self::reopen(slot, headers)).await;
    }

    async fn reopen(slot: std::sync::Weak<Self>, headers: HeaderMap) {
        while let Some(failures) = slot.upgrade().map(|slot| slot.state.lock().failures) {
            sleep(back_off(failures)).await;
            let Some(slot) = slot.upgrade() else { return };
            let stays_up = slot.is_main && slot.idle_limit().is_none() && failures < UNASKED_RETRIES;
            if slot.live().is_some() || (!stays_up && slot.subscriptions.is_empty()) {
                return;
            }
            if let Ok(_) | Err(Error::Unauthorized { .. }) = slot.open(&headers).await {
                return;
            }
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.close();
    }
}

/// A server may keep much for a session, such as a browser, so a client's own ends with the client.
async fn until_abandoned(session: &Session) {
    session.client.gone.cancelled().await;
    until_idle(session, Some(LAST_WORDS)).await;
}

async fn until_idle(session: &Session, limit: Option<Duration>) {
    let Some(limit) = limit else { return std::future::pending().await };
    loop {
        let is_busy = !session.flights.is_idle() || !session.subscriptions.is_empty();
        let deadline = if is_busy { Instant::now() } else { session.flights.last_used() } + limit;
        if deadline <= Instant::now() {
            return;
        }
        sleep_until(deadline).await;
    }
}
