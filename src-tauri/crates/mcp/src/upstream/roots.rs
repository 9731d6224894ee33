//! A legacy server may keep the roots that it was given, so it is told when a caller has others.

use std::{sync::Arc, time::Duration};

use http::HeaderMap;
use parking_lot::Mutex;
use tokio::{
    sync::Notify,
    time::{sleep, timeout},
};

use super::session::Session;
use crate::{Call, ClientProfile, Notification, Object, Peer};

const ASK_TIMEOUT: Duration = Duration::from_millis(300);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// Nothing says when a server has acted on its new roots.
const SETTLE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Known {
    #[default]
    Unasked,
    /// It asked while no client was there to answer.
    Refused,
    Given {
        client: u64,
        version: u64,
    },
}

impl Known {
    fn of(client: &ClientProfile, peer: &Peer) -> Self {
        Self::Given {
            client: client.id,
            version: peer.audience().map_or(0, |audience| audience.roots_version()),
        }
    }
}

#[derive(Default)]
pub(super) struct Roots {
    state: Mutex<State>,
    asked: Notify,
    answered: Notify,
}

#[derive(Default)]
struct State {
    known: Known,
    /// It asks whenever it needs them, so no call has to wait for it to ask.
    ignores_changes: bool,
}

impl Roots {
    pub fn note_question(&self, addressee: Option<&(Arc<ClientProfile>, Peer)>) {
        let known = &mut self.state.lock().known;
        match addressee.filter(|(client, _)| client.declares("roots")) {
            Some((client, peer)) => *known = Known::of(client, peer),
            None if *known == Known::Unasked => *known = Known::Refused,
            None => {}
        }
        self.asked.notify_waiters();
    }

    pub fn note_answer(&self) {
        self.answered.notify_waiters();
    }
}

impl Session {
    /// Whether this client's roots can become the server's between calls without changing another's view.
    pub fn takes_roots_of(&self, client: &ClientProfile) -> bool {
        let is_alone = self.only_client().is_some_and(|(only, _)| only.id == client.id);
        self.is_dedicated || (is_alone && self.roots.state.lock().known != Known::Refused)
    }

    /// A shared process that asked only as it started keeps what its arguments gave it.
    pub fn has_other_roots(&self, call: &Call) -> bool {
        let known = self.roots.state.lock().known;
        match known {
            Known::Unasked => false,
            Known::Refused => self.is_dedicated && call.client.declares("roots"),
            Known::Given { .. } => {
                call.client.declares("roots") && known != Known::of(&call.client, &call.peer)
            }
        }
    }

    /// Has the server fetch this caller's roots before the call.
    pub async fn offer_roots(&self, call: &Call, headers: &HeaderMap) {
        let Roots { state, asked, answered } = &self.roots;
        state.lock().known = Known::of(&call.client, &call.peer);
        let (asked, answered) = (asked.notified(), answered.notified());
        let told = self.notify(Notification::ROOTS_CHANGED, Object::new(), headers).await;
        if told.is_err() || state.lock().ignores_changes {
            return;
        }
        if timeout(ASK_TIMEOUT, asked).await.is_err() {
            state.lock().ignores_changes = true;
        } else if timeout(ANSWER_TIMEOUT, answered).await.is_ok() {
            sleep(SETTLE).await;
        }
    }
}
