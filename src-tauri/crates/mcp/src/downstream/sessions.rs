//! Everything that one owner has open.

use std::{
    collections::{HashMap, HashSet, hash_map::Entry},
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicU64, Ordering},
    },
};

use futures_util::future::{AbortHandle, AbortRegistration};
use parking_lot::Mutex;
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use super::{
    conversation::{Conversation, ModernProfiles, OpenStream},
    parked::ParkedCalls,
};
use crate::{
    ClientProfile, Json, ListKind, Object, Window,
    client::{ClientChannel, Workplace},
};

/// Of those without a stream or a call, the one unused for longest makes room.
const MAX_CONVERSATIONS: usize = 1024;
const MAX_NAMED_WINDOWS: usize = 8;

/// Ends its conversation when dropped.
pub(super) struct SessionGuard {
    pub conversation: Arc<Conversation>,
    sessions: Arc<ClientSessions>,
    _stream: OpenStream,
}

impl Drop for SessionGuard {
    fn drop(&mut self) {
        self.sessions.end(&self.conversation);
    }
}

type CallKey = (u64, Json);
/// With its window, and the filter of what it listens to.
type Listener = (Weak<ClientChannel>, Option<u64>, Object);

/// A request's place among its owner's, from which it can be cancelled.
pub(super) struct Registration {
    pub sessions: Arc<ClientSessions>,
    key: CallKey,
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.sessions.calls.lock().remove(&self.key);
    }
}

#[derive(Default)]
pub(super) struct ClientSessions {
    pub closed: CancellationToken,
    pub parked: ParkedCalls,
    /// As last described, for the modern era, which repeats it in every result.
    pub server_info: Mutex<Option<Json>>,
    /// Of the clients that have no session, by the name that each gives.
    windows: Mutex<HashMap<String, Arc<Window>>>,
    pub profiles: ModernProfiles,
    script: OnceLock<Arc<ClientProfile>>,
    last_number: AtomicU64,
    conversations: Mutex<HashMap<String, Arc<Conversation>>>,
    calls: Mutex<HashMap<CallKey, AbortHandle>>,
    listeners: Mutex<Vec<Listener>>,
}

impl ClientSessions {
    fn next_number(&self) -> u64 {
        self.last_number.fetch_add(1, Ordering::Relaxed)
    }

    /// A legacy client that has skipped the handshake.
    pub fn script(&self) -> Arc<ClientProfile> {
        self.script.get_or_init(|| ClientProfile::gateway().in_window(self.window_of(None))).clone()
    }

    /// Programs that share a key still get copies of their own. Beyond a few names, the rest share one.
    pub fn window_of(&self, info: Option<&Json>) -> Arc<Window> {
        let mut windows = self.windows.lock();
        let name: String =
            info.and_then(|info| Some(info.object()?.text("name")?.into())).unwrap_or_default();
        let has_room = windows.len() < MAX_NAMED_WINDOWS || windows.contains_key(&name);
        windows.entry(if has_room { name } else { String::new() }).or_default().clone()
    }

    /// It lasts as long as its connection.
    pub fn begin_connected(self: &Arc<Self>, workplace: Option<Workplace>) -> SessionGuard {
        let conversation = self.begin(workplace);
        SessionGuard { _stream: conversation.open_stream(), sessions: self.clone(), conversation }
    }

    /// It lasts until its client ends it or is found to have left.
    pub fn begin_session(self: &Arc<Self>) -> Arc<Conversation> {
        let conversation = self.begin(None);
        tokio::spawn(
            conversation.ended.clone().run_until_cancelled_owned(self.clone().watch(conversation.clone())),
        );
        conversation
    }

    fn begin(&self, workplace: Option<Workplace>) -> Arc<Conversation> {
        let conversation = Conversation::new(self.next_number(), workplace);
        let mut all = self.conversations.lock();
        let displaced = (all.len() >= MAX_CONVERSATIONS).then(|| {
            let busy: HashSet<u64> = self.calls.lock().keys().map(|(number, _)| *number).collect();
            let unused =
                all.values().filter(|other| other.last_seen().is_some() && !busy.contains(&other.number));
            unused.min_by_key(|other| other.last_seen()).cloned()
        });
        all.insert(conversation.id.clone(), conversation.clone());
        drop(all);
        displaced.flatten().inspect(|displaced| self.end(displaced));
        conversation
    }

    async fn watch(self: Arc<Self>, conversation: Arc<Conversation>) {
        loop {
            let changed = conversation.presence_changed.notified();
            match conversation.gives_up_at() {
                None => changed.await,
                Some(time) if time > Instant::now() => drop(timeout_at(time, changed).await),
                Some(_) if self.has_calls(&conversation) => conversation.wait_on(),
                // Only a session that is not found tells the client that it must subscribe again.
                Some(_) if conversation.channel.has_subscriptions() => return self.end(&conversation),
                Some(_) => conversation.give_up(),
            }
        }
    }

    fn has_calls(&self, conversation: &Conversation) -> bool {
        self.calls.lock().keys().any(|(number, _)| *number == conversation.number)
    }

    pub fn find(&self, id: &str) -> Option<Arc<Conversation>> {
        self.conversations.lock().get(id).cloned().inspect(|conversation| conversation.note_seen())
    }

    pub fn end(&self, conversation: &Conversation) {
        self.conversations.lock().remove(&conversation.id);
        let calls = self.calls.lock();
        calls
            .iter()
            .filter(|((number, _), _)| *number == conversation.number)
            .for_each(|(_, call)| call.abort());
        drop(calls);
        conversation.ended.cancel();
        conversation.window().gone.cancel();
        conversation.channel.leave();
        conversation.channel.outbox.close();
    }

    /// `None` if the conversation has a request with that id in flight.
    pub fn register(
        self: &Arc<Self>,
        conversation: Option<&Conversation>,
        id: &Json,
    ) -> Option<(Registration, AbortRegistration)> {
        let key =
            (conversation.map_or_else(|| self.next_number(), |conversation| conversation.number), id.clone());
        let (handle, cancelled) = AbortHandle::new_pair();
        if self.closed.is_cancelled() {
            handle.abort();
        }
        let mut calls = self.calls.lock();
        let Entry::Vacant(place) = calls.entry(key.clone()) else { return None };
        place.insert(handle);
        Some((Registration { sessions: self.clone(), key }, cancelled))
    }

    pub fn cancel(&self, conversation: &Conversation, id: &Json) {
        self.calls.lock().get(&(conversation.number, id.clone())).inspect(|call| call.abort());
    }

    pub fn add_listener(&self, channel: &Arc<ClientChannel>, client: &ClientProfile, filter: Object) {
        let mut listeners = self.listeners.lock();
        listeners.retain(|(channel, ..)| channel.strong_count() > 0);
        listeners.push((Arc::downgrade(channel), client.window.as_ref().map(|window| window.id), filter));
    }

    /// Tells one window, or all.
    pub fn list_changed(&self, kind: ListKind, window: Option<u64>) {
        let tell = |channel: &ClientChannel| channel.notify(kind.changed_notification(), Object::new());
        for conversation in self.conversations.lock().values() {
            if conversation.client().is_some() && window.is_none_or(|id| id == conversation.window().id) {
                tell(&conversation.channel);
            }
        }
        for (channel, own, filter) in self.listeners.lock().iter() {
            if filter.has(kind.listen_flag()) && (window.is_none() || window == *own) {
                channel.upgrade().inspect(|channel| tell(channel));
            }
        }
    }

    pub fn close(&self) {
        self.closed.cancel();
        self.windows.lock().values().for_each(|window| window.gone.cancel());
        self.calls.lock().values().for_each(AbortHandle::abort);
        self.parked.clear();
        let conversations: Vec<_> = self.conversations.lock().values().cloned().collect();
        conversations.iter().for_each(|conversation| self.end(conversation));
    }
}
