//! Keeps a copy's session alive: opens it once for all who wait, and ends the copy when nobody needs it.

use std::{sync::Arc, time::Duration};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use http::HeaderMap;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::exchange::Outgoing;
use super::{
    Error, Notice, Target, connect,
    copy::ServerCopy,
    session::Session,
    subscriptions::{self, Subscriptions},
    watch::{self, back_off},
};
use crate::{CopyKey, Object};

/// A session that lasted this long ended for a new reason, so the back-off starts again.
const STABLE: Duration = Duration::from_secs(30);
/// A call waits for a restart only if it is this near.
const PATIENCE: Duration = Duration::from_secs(5);
/// After so many failures in a row, only a call or a subscription brings the session back.
const UNASKED_RETRIES: u32 = 5;
/// Leaves time for the cancellations of the window's last calls.
const LAST_WORDS: Duration = Duration::from_millis(500);
/// A command that has listed may add to its lists a moment later. One without tools is likely to.
const AFTER_LISTING: Duration = Duration::from_secs(1);
const AFTER_EMPTY_LISTING: Duration = Duration::from_secs(10);
const PING_HEAD_START: Duration = Duration::from_secs(2);
const SCRIPT_IDLE: Duration = Duration::from_secs(300);
/// Also how long a copy outlives its window for the sake of a task.
const SESSIONLESS_IDLE: Duration = Duration::from_secs(3600);

type Opening = Shared<BoxFuture<'static, Result<Arc<Session>, Error>>>;

pub(super) struct SessionKeeper {
    pub copy: Arc<ServerCopy>,
    pub subscriptions: Arc<Subscriptions>,
    state: Mutex<State>,
}

struct State {
    session: Option<Arc<Session>>,
    opening: Option<(Opening, HeaderMap)>,
    failures: u32,
    last_failure: Option<(Instant, String)>,
    readers: usize,
    has_no_tools: bool,
    last_wanted: Instant,
}

impl SessionKeeper {
    pub fn new(copy: Arc<ServerCopy>, subscriptions: Arc<Subscriptions>) -> Arc<Self> {
        let state = State {
            session: None,
            opening: None,
            failures: 0,
            last_failure: None,
            readers: 0,
            has_no_tools: false,
            last_wanted: Instant::now(),
        };
        Arc::new(Self { copy, subscriptions, state: Mutex::new(state) })
    }

    pub fn live(&self) -> Option<Arc<Session>> {
        self.state.lock().session.clone().filter(|session| !session.is_over())
    }

    pub fn is_running(&self) -> bool {
        !self.copy.ended.is_cancelled() && (self.live().is_some() || self.state.lock().opening.is_some())
    }

    pub async fn session(self: &Arc<Self>, headers: &HeaderMap) -> Result<Arc<Session>, Error> {
        let is_sound = |session: &Arc<Session>| session.silence.as_ref().is_none_or(|it| !it.gives_doubt());
        let session = match self.live().filter(is_sound) {
            Some(session) => session,
            None => self.open(headers).await?,
        };
        session.remember(headers);
        Ok(session)
    }

    /// Brings the session back, or gives it fresh credentials, with no call waiting for it.
    pub fn revive(self: Arc<Self>, headers: &HeaderMap) {
        let headers = headers.clone();
        match self.live() {
            Some(session) => session.remember(&headers),
            None => {
                _ = self.state.lock().opening.get_or_insert_with(|| (self.start(headers.clone()), headers))
            }
        }
    }

    pub fn end(&self) {
        self.copy.ended.cancel();
        let session = self.state.lock().session.take();
        session.inspect(|session| session.close());
    }

    pub fn note_wanted(&self) {
        self.state.lock().last_wanted = Instant::now();
    }

    pub fn add_reader(&self) {
        self.state.lock().readers += 1;
    }

    pub fn remove_reader(&self) {
        self.state.lock().readers -= 1;
        self.note_wanted();
    }

    pub fn note_tools(&self, count: usize) {
        self.state.lock().has_no_tools = count == 0;
    }

    pub fn awaits_tasks(&self) -> bool {
        self.live().is_some_and(|session| session.tasks.any_is_awaited())
    }

    /// `None` while anything is under way.
    pub fn idle_since(&self) -> Option<Instant> {
        let last_request = self.live().map(|session| session.requests.idle_since());
        let has_work = !self.subscriptions.is_empty() || self.awaits_tasks();
        let state = self.state.lock();
        let since = last_request.unwrap_or(Some(state.last_wanted))?.max(state.last_wanted);
        (!has_work && state.opening.is_none() && state.readers == 0).then_some(since)
    }

    pub async fn until_unwanted(&self) {
        let after_its_window = async {
            match self.copy.window() {
                Some(window) => window.ended().await,
                None => std::future::pending().await,
            }
            let tasks_end = async {
                while self.awaits_tasks() {
                    sleep(LAST_WORDS).await;
                }
            };
            let _ = timeout(SESSIONLESS_IDLE, tasks_end).await;
            if !self.copy.server.is_command() {
                sleep(LAST_WORDS).await;
            }
        };
        let idle = async {
            while let Some(limit) = self.idle_limit() {
                let deadline = self.idle_since().unwrap_or_else(Instant::now) + limit;
                if deadline <= Instant::now() {
                    return;
                }
                sleep_until(deadline).await;
            }
            std::future::pending().await
        };
        tokio::select! {
            () = self.copy.ended.cancelled() => {}
            () = after_its_window => {}
            () = idle => {}
        }
    }

    fn idle_limit(&self) -> Option<Duration> {
        let set = match &self.copy.server.target {
            Target::Command(_) if !self.copy.is_in_use() => {
                return Some(if self.state.lock().has_no_tools {
                    AFTER_EMPTY_LISTING
                } else {
                    AFTER_LISTING
                });
            }
            Target::Command(command) => command.idle.filter(|idle| !idle.is_zero()),
            Target::Remote { .. } => None,
        };
        let is_sessionless = self.copy.window().is_some_and(|window| window.is_sessionless);
        set.or(matches!(self.copy.key, CopyKey::Script(_)).then_some(SCRIPT_IDLE))
            .or(is_sessionless.then_some(SESSIONLESS_IDLE))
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
        let keeper = self.clone();
        let task = tokio::spawn(async move {
            let outcome = keeper.copy.ended.run_until_cancelled(keeper.confirm_or_establish(&headers)).await;
            keeper.copy.set_starter(None);
            keeper.note_wanted();
            keeper.state.lock().opening = None;
            outcome
        });
        task.map(|outcome| outcome.ok().flatten().unwrap_or(Err(Error::Displaced))).boxed().shared()
    }

    /// A session in doubt stays unless a new one answers sooner: its server may only be busy.
    async fn confirm_or_establish(self: &Arc<Self>, headers: &HeaderMap) -> Result<Arc<Session>, Error> {
        let Some(old) = self.live() else { return self.establish(headers).await };
        let answered = async {
            let outcome = old.request(Outgoing::own("ping", Object::new()), headers).await;
            if !matches!(outcome, Ok(_) | Err(Error::Rpc(_) | Error::Unauthorized { .. })) {
                std::future::pending::<()>().await;
            }
        };
        let replaced = async {
            let _ = timeout(PING_HEAD_START, old.ended()).await;
            self.establish(headers).await
        };
        let outcome = tokio::select! {
            () = answered => Ok(old.clone()),
            outcome = replaced => match outcome {
                // The server is there, and may take only one connection.
                Err(Error::Status { .. } | Error::Rpc(_)) if !old.is_over() => Ok(old.clone()),
                outcome => outcome,
            },
        };
        self.live().inspect(|kept| *self.subscriptions.session.lock() = Arc::downgrade(kept));
        if outcome.as_ref().is_ok_and(|session| !Arc::ptr_eq(session, &old)) {
            let retired = old.clone();
            old.spawn(async move {
                while retired.requests.idle_since().is_none() && !retired.copy.ended.is_cancelled() {
                    sleep(LAST_WORDS).await;
                }
                retired.close();
            });
        }
        outcome
    }

    async fn establish(self: &Arc<Self>, headers: &HeaderMap) -> Result<Arc<Session>, Error> {
        self.wait_out_back_off().await?;
        self.copy.server.secrets.note_sent(headers);
        let opened = connect::open(&self.copy, &self.subscriptions, headers).await.inspect_err(|error| {
            if !matches!(error, Error::TooManyCopies { .. }) {
                self.note_failure(error.to_string());
            }
        })?;
        subscriptions::renew(&opened, headers).await;
        watch::start(&opened).await;
        if self.copy.is_in_use() {
            opened.roots.settled().await;
        }
        let session = opened.keep();
        let is_again = self.state.lock().session.replace(session.clone()).is_some();
        tokio::spawn(
            self.copy.ended.clone().run_until_cancelled_owned(self.clone().supervise(session.clone())),
        );
        if self.copy.ended.is_cancelled() {
            self.end();
        }
        self.copy.tell(if is_again { Notice::Reconnected } else { Notice::CopiesChanged });
        Ok(session)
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
        if let Some((at, reason)) = last_failure.filter(|_| self.copy.server.is_command()) {
            let left = back_off(failures).saturating_sub(at.elapsed());
            if left > PATIENCE {
                return Err(Error::Start(format!("{reason}; it can start again in {} s", left.as_secs())));
            }
            sleep(left).await;
        }
        Ok(())
    }

    /// A session that fails is opened again only where someone listens to it. Any other waits for its next call.
    async fn supervise(self: Arc<Self>, session: Arc<Session>) {
        let opened_at = Instant::now();
        session.ended().await;
        let Some(failure) = session.failure() else { return };
        if opened_at.elapsed() > STABLE {
            self.state.lock().failures = 0;
        }
        self.note_failure(failure.clone());
        let is_command = self.copy.server.is_command();
        self.copy.tell(if is_command {
            Notice::Exited(self.copy.fit_to_keep(&failure))
        } else {
            Notice::CopiesChanged
        });
        let headers = session.headers();
        drop(session);
        loop {
            let failures = self.state.lock().failures;
            sleep(back_off(failures)).await;
            let follows_lists = self.copy.key == CopyKey::Lists && !is_command && failures < UNASKED_RETRIES;
            if self.live().is_some() || (!follows_lists && self.subscriptions.is_empty()) {
                return;
            }
            if let Ok(_) | Err(Error::Unauthorized { .. }) = self.open(&headers).await {
                return;
            }
        }
    }
}
