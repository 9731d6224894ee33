//! The copies of one server: which carries a call, which is asked for the lists, and which makes way.

use std::{collections::HashMap, sync::Arc, time::Duration};

use http::HeaderMap;
use parking_lot::Mutex;
use tokio::{sync::OwnedMutexGuard, time::sleep_until};

use super::{
    Error, Notice, Transport,
    copy::ServerCopy,
    keeper::SessionKeeper,
    server::{Detected, Server},
    session::Session,
    subscriptions::Subscriptions,
};
use crate::{Call, ClientProfile, CopyKey};

/// A client whose stream broke has opened it again by now, unless it has been restarted.
const RECONNECT_TIME: Duration = Duration::from_secs(2);

pub(super) struct Copies {
    pub server: Arc<Server>,
    keepers: Mutex<HashMap<CopyKey, Arc<SessionKeeper>>>,
    /// The one copy that goes through the session of the lists, since the server gave it none of its own.
    borrower: Mutex<Option<CopyKey>>,
    /// Held by whoever runs a copy only to list.
    list_turn: Arc<tokio::sync::Mutex<()>>,
}

impl Copies {
    pub fn new(server: Server) -> Arc<Self> {
        Arc::new(Self {
            server: Arc::new(server),
            keepers: Mutex::default(),
            borrower: Mutex::default(),
            list_turn: Arc::default(),
        })
    }

    pub fn all(&self) -> Vec<Arc<SessionKeeper>> {
        self.keepers.lock().values().filter(|keeper| !keeper.copy.ended.is_cancelled()).cloned().collect()
    }

    pub fn find(&self, key: CopyKey) -> Option<Arc<SessionKeeper>> {
        let key = if *self.borrower.lock() == Some(key) { CopyKey::Lists } else { key };
        self.keepers.lock().get(&key).filter(|keeper| !keeper.copy.ended.is_cancelled()).cloned()
    }

    pub fn keeper(
        self: &Arc<Self>,
        key: CopyKey,
        client: &Arc<ClientProfile>,
        subscriptions: impl FnOnce() -> Arc<Subscriptions>,
    ) -> Arc<SessionKeeper> {
        let mut keepers = self.keepers.lock();
        if let Some(keeper) = keepers.get(&key).filter(|keeper| !keeper.copy.ended.is_cancelled()) {
            keeper.note_wanted();
            return keeper.clone();
        }
        let client = match key {
            CopyKey::Window(_) | CopyKey::Script(_) => client.clone(),
            CopyKey::Lists | CopyKey::Shared | CopyKey::Agent(_) => ClientProfile::everyone(),
        };
        let keeper = SessionKeeper::new(ServerCopy::new(self.server.clone(), key, client), subscriptions());
        keepers.insert(key, keeper.clone());
        tokio::spawn(self.clone().attend(keeper.clone()));
        keeper
    }

    fn lister(self: &Arc<Self>) -> Arc<SessionKeeper> {
        self.keeper(CopyKey::Lists, &ClientProfile::everyone(), Arc::default)
    }

    async fn attend(self: Arc<Self>, keeper: Arc<SessionKeeper>) {
        let key = keeper.copy.key;
        keeper.until_unwanted().await;
        keeper.end();
        self.keepers.lock().retain(|_, other| !Arc::ptr_eq(other, &keeper));
        // What the borrower left in that session is not for the next one.
        if self.borrower.lock().take_if(|borrower| *borrower == key).is_some() {
            self.find(CopyKey::Lists).inspect(|lent| lent.end());
        }
        keeper.copy.tell(Notice::CopiesChanged);
    }

    pub async fn session_for(
        self: &Arc<Self>,
        call: &Call,
        headers: &HeaderMap,
    ) -> Result<Arc<Session>, Error> {
        let of_task = call.tasks.as_ref().and_then(|scope| self.find(scope.copy?)?.live());
        if let Some(session) = of_task {
            session.remember(headers);
            return Ok(session);
        }
        let keeps_no_state = |found: Detected| found.keeps_no_state_of(&call.client);
        if !self.server.is_exclusive() && self.server.detected().is_none_or(keeps_no_state) {
            let session = self.lister().session(headers).await?;
            if keeps_no_state(session.detected()) {
                session.copy.note_user(call);
                return Ok(session);
            }
        }
        let keeper = self.keeper(call.copy, &call.client, Arc::default);
        keeper.copy.mark_in_use();
        keeper.copy.note_user(call);
        if *self.borrower.lock() != Some(call.copy) {
            let opened = match keeper.live() {
                Some(_) => keeper.session(headers).await,
                None => Box::pin(self.start(&keeper, call, headers)).await,
            };
            match opened {
                Err(refusal) if self.lends_after(&refusal, call.copy) => {}
                opened => return opened,
            }
        }
        let session = self.lister().session(headers).await?;
        session.copy.note_user(call);
        Ok(session)
    }

    async fn start(
        &self,
        keeper: &Arc<SessionKeeper>,
        call: &Call,
        headers: &HeaderMap,
    ) -> Result<Arc<Session>, Error> {
        if self.server.is_exclusive() && !keeper.is_running() {
            self.make_way_for(keeper.copy.key, true).await;
        }
        keeper.copy.set_starter(call.takes_questions().then(|| call.peer.clone()));
        let session = keeper.session(headers).await;
        keeper.copy.set_starter(None);
        session
    }

    /// Some servers take a single `initialize`, which the lists have used. That session is lent to one copy, and
    /// only if it has carried nobody's calls, so no refusal can put two into one session.
    fn lends_after(&self, refusal: &Error, key: CopyKey) -> bool {
        let is_refusal = matches!(refusal, Error::Rpc(_) | Error::Status { status: 400 | 409 | 500, .. });
        let is_unused = |lister: Arc<SessionKeeper>| lister.live().is_some() && !lister.copy.has_had_user();
        let can_lend =
            is_refusal && !self.server.is_exclusive() && self.find(CopyKey::Lists).is_some_and(is_unused);
        let mut borrower = self.borrower.lock();
        if can_lend {
            borrower.get_or_insert(key);
        }
        *borrower == Some(key)
    }

    /// Ends the copies that no open window has a claim on. A process waits for them to be gone before it starts.
    async fn make_way_for(&self, key: CopyKey, is_for_call: bool) {
        let others = || self.all().into_iter().filter(move |other| other.copy.key != key);
        let away_since = |other: &SessionKeeper| {
            other.copy.window()?.away_since().filter(|_| self.server.is_command() && other.is_running())
        };
        if let Some(since) = others().filter_map(|other| away_since(&other)).max() {
            sleep_until(since + RECONNECT_TIME).await;
        }
        for other in others() {
            let gives_way = (is_for_call
                && matches!((other.copy.key, key), (CopyKey::Script(_), CopyKey::Window(_))))
                || away_since(&other).is_some_and(|since| since.elapsed() >= RECONNECT_TIME);

            if !other.copy.is_in_use()
                || (gives_way && other.idle_since().is_some())
                || (other.copy.has_lost_window() && !other.awaits_tasks())
            {
                other.end();
            }
        }
    }

    /// The copy to ask for the lists: that of `reader`, or any. None is started beside one that is in use.
    pub async fn for_lists(
        self: &Arc<Self>,
        reader: Option<&Call>,
    ) -> Result<(Arc<SessionKeeper>, Option<OwnedMutexGuard<()>>), Error> {
        let is_serving = |keeper: &Arc<SessionKeeper>| keeper.copy.is_in_use() && keeper.is_running();
        let serving = || match reader {
            Some(call) => self.find(call.copy).filter(is_serving),
            None => self.all().into_iter().filter(is_serving).max_by_key(|keeper| {
                (keeper.copy.window().is_none(), keeper.copy.has_news(), keeper.copy.started_at())
            }),
        };
        if reader.is_none() && !self.server.is_exclusive() {
            return Ok((self.lister(), None));
        }
        if let Some(keeper) = serving().filter(|keeper| !keeper.copy.has_lost_window()) {
            return Ok((keeper, None));
        }
        if reader.is_some() && !self.server.is_command() {
            return Err(Error::Displaced);
        }
        let turn = self.list_turn.clone().lock_owned().await;
        let key = reader.map_or(CopyKey::Lists, |call| call.copy);
        if reader
            .and_then(|call| call.client.window.as_ref())
            .is_some_and(|window| window.gone.is_cancelled())
        {
            return Err(Error::Displaced);
        }
        self.make_way_for(key, false).await;
        if let Some(keeper) = serving() {
            return Ok((keeper, None));
        }
        if self.all().iter().any(is_serving) {
            return Err(Error::Displaced);
        }
        // A process that has already listed may be older than the program on disk.
        let is_outdated = |old: &Arc<SessionKeeper>| {
            self.server.is_command() && !old.copy.has_news() && !old.copy.is_in_use()
        };
        self.find(key).filter(is_outdated).inspect(|old| old.end());
        let keeper = match reader {
            Some(call) => self.keeper(key, &call.client, Arc::default),
            None => self.lister(),
        };
        reader.inspect(|call| keeper.copy.note_user(call));
        Ok((keeper, Some(turn)))
    }
}

impl Detected {
    /// Whether calls of this client can go through any session, as each stands alone.
    ///
    /// Many servers that speak both eras can ask a client only in the legacy one, so a legacy client stays in it.
    fn keeps_no_state_of(self, client: &ClientProfile) -> bool {
        let stands_alone = match self.revision.is_modern() {
            true => client.revision.is_modern() || client.id == ClientProfile::gateway().id,
            false => !self.gives_session_ids,
        };
        stands_alone && matches!(self.transport, Transport::StreamableHttp | Transport::JsonPost)
    }
}
