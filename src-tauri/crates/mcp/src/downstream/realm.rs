//! Everything that one owner has open.

use std::{
    collections::{HashMap, VecDeque, hash_map::Entry},
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering},
    },
};

use futures_util::future::{AbortHandle, AbortRegistration};
use parking_lot::Mutex;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::parked::ParkedCalls;
use crate::{ClientProfile, Json, ListKind, Object, Revision, client::Audience};

/// Few clients end their sessions, so the one unused for longest makes room.
const MAX_CONVERSATIONS: usize = 1024;
const MAX_PROFILES: usize = 16;

/// A space of request ids with a way back: a session over HTTP, or a connection.
pub(super) struct Conversation {
    pub number: u64,
    pub id: String,
    pub audience: Arc<Audience>,
    state: Mutex<(Option<Arc<ClientProfile>>, Instant)>,
}

impl Conversation {
    /// The client as its `initialize` described it.
    pub fn client(&self) -> Option<Arc<ClientProfile>> {
        self.state.lock().0.clone()
    }

    pub fn set_client(&self, client: Arc<ClientProfile>) {
        self.state.lock().0 = Some(client);
    }
}

/// Ends its conversation when dropped.
pub(super) struct Tether(pub Arc<Realm>, pub Arc<Conversation>);

impl Drop for Tether {
    fn drop(&mut self) {
        self.0.end(&self.1);
    }
}

type CallKey = (u64, Json);

/// A request's place in the realm, from which it can be cancelled.
pub(super) struct Registration {
    pub realm: Arc<Realm>,
    key: CallKey,
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.realm.calls.lock().remove(&self.key);
    }
}

#[derive(Default)]
pub(super) struct Realm {
    pub closed: CancellationToken,
    pub parked: ParkedCalls,
    /// As last described, for the modern era, which repeats it in every result.
    pub server_info: Mutex<Option<Json>>,
    last_number: AtomicU64,
    conversations: Mutex<HashMap<String, Arc<Conversation>>>,
    calls: Mutex<HashMap<CallKey, AbortHandle>>,
    listeners: Mutex<Vec<(Weak<Audience>, Object)>>,
    profiles: Mutex<VecDeque<(Option<Json>, Arc<ClientProfile>)>>,
}

impl Realm {
    fn next_number(&self) -> u64 {
        self.last_number.fetch_add(1, Ordering::Relaxed)
    }

    pub fn begin(&self) -> Arc<Conversation> {
        let conversation = Arc::new(Conversation {
            number: self.next_number(),
            id: uuid::Uuid::new_v4().simple().to_string(),
            audience: Audience::new(Arc::default(), None),
            state: Mutex::new((None, Instant::now())),
        });
        let displaced = {
            let mut all = self.conversations.lock();
            all.insert(conversation.id.clone(), conversation.clone());
            let candidates = all.values().filter(|_| all.len() > MAX_CONVERSATIONS);
            candidates.min_by_key(|other| (Arc::strong_count(other) > 1, other.state.lock().1)).cloned()
        };
        displaced.inspect(|displaced| self.end(displaced));
        conversation
    }

    pub fn find(&self, id: &str) -> Option<Arc<Conversation>> {
        let conversation = self.conversations.lock().get(id)?.clone();
        conversation.state.lock().1 = Instant::now();
        Some(conversation)
    }

    pub fn end(&self, conversation: &Conversation) {
        self.conversations.lock().remove(&conversation.id);
        let calls = self.calls.lock();
        calls
            .iter()
            .filter(|((number, _), _)| *number == conversation.number)
            .for_each(|(_, call)| call.abort());
        drop(calls);
        conversation.client().inspect(|client| client.gone.cancel());
        conversation.audience.leave();
        conversation.audience.outbox.close();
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
        Some((Registration { realm: self.clone(), key }, cancelled))
    }

    pub fn cancel(&self, conversation: &Conversation, id: &Json) {
        self.calls.lock().get(&(conversation.number, id.clone())).inspect(|call| call.abort());
    }

    /// A modern client describes itself in every request. The same description is the same client.
    pub fn profile(
        &self,
        revision: Revision,
        info: Option<&Json>,
        capabilities: &Json,
    ) -> Arc<ClientProfile> {
        let mut profiles = self.profiles.lock();
        let is_same = |(said, profile): &&(Option<Json>, Arc<ClientProfile>)| {
            said.as_ref() == info && profile.revision == revision && profile.capabilities == *capabilities
        };
        if let Some((_, profile)) = profiles.iter().find(is_same) {
            return profile.clone();
        }
        let profile = ClientProfile::new(revision, info, Some(capabilities));
        profiles.truncate(MAX_PROFILES - 1);
        profiles.push_front((info.map(Json::detached), profile.clone()));
        profile
    }

    pub fn add_listener(&self, audience: &Arc<Audience>, filter: Object) {
        let mut listeners = self.listeners.lock();
        listeners.retain(|(audience, _)| audience.strong_count() > 0);
        listeners.push((Arc::downgrade(audience), filter));
    }

    pub fn list_changed(&self, kind: ListKind) {
        let tell = |audience: &Audience| audience.notify(kind.changed_notification(), Object::new());
        for conversation in
            self.conversations.lock().values().filter(|conversation| conversation.client().is_some())
        {
            tell(&conversation.audience);
        }
        for (audience, _) in self.listeners.lock().iter().filter(|(_, filter)| filter.has(kind.listen_flag()))
        {
            audience.upgrade().inspect(|audience| tell(audience));
        }
    }

    pub fn close(&self) {
        self.closed.cancel();
        self.calls.lock().values().for_each(AbortHandle::abort);
        self.parked.clear();
        let conversations: Vec<_> = self.conversations.lock().values().cloned().collect();
        conversations.iter().for_each(|conversation| self.end(conversation));
    }
}
