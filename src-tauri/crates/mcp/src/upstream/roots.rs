//! A legacy server may keep the roots that it was given, so it is told when a caller has others.

use std::time::Duration;

use http::HeaderMap;
use parking_lot::Mutex;
use tokio::{
    sync::Notify,
    time::{sleep, timeout},
};

use super::{requests::Requester, session::Session};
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
            version: peer.channel().map_or(0, |channel| channel.roots_version()),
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
    open_questions: usize,
}

impl Roots {
    pub fn note_question(&self, addressee: Option<&Requester>) {
        let mut state = self.state.lock();
        match addressee.filter(|asked| asked.client.declares("roots")) {
            Some(asked) => state.known = Known::of(&asked.client, &asked.peer),
            None if state.known == Known::Unasked => state.known = Known::Refused,
            None => {}
        }
        state.open_questions += 1;
        self.asked.notify_waiters();
    }

    pub fn note_answer(&self) {
        self.state.lock().open_questions -= 1;
        self.answered.notify_waiters();
    }

    /// Waits until the server has the roots that it has asked for, if it has.
    pub async fn settled(&self) {
        let answered = self.answered.notified();
        if self.state.lock().open_questions > 0 {
            let _ = timeout(ANSWER_TIMEOUT, answered).await;
        }
        if matches!(self.state.lock().known, Known::Given { .. }) {
            sleep(SETTLE).await;
        }
    }
}

impl Session {
    /// Whether this client's roots can become the server's between calls without changing another's view.
    pub fn takes_roots_of(&self, client: &ClientProfile) -> bool {
        let is_alone = self.copy.only_client().is_some_and(|(only, _)| only.id == client.id);
        self.copy.is_dedicated() || (is_alone && matches!(self.roots.state.lock().known, Known::Given { .. }))
    }

    /// A shared process that asked only as it started keeps what its arguments gave it.
    pub fn has_other_roots(&self, call: &Call) -> bool {
        let known = self.roots.state.lock().known;
        match known {
            Known::Unasked => false,
            Known::Refused => self.copy.is_dedicated() && call.client.declares("roots"),
            Known::Given { .. } => {
                call.client.declares("roots") && known != Known::of(&call.client, &call.peer)
            }
        }
    }

    /// Has the server fetch this caller's roots before the call.
    pub async fn offer_roots(&self, call: &Call, headers: &HeaderMap) {
        let Roots { state, asked, .. } = &self.roots;
        state.lock().known = Known::of(&call.client, &call.peer);
        let asked = asked.notified();
        let told = self.notify(Notification::ROOTS_CHANGED, Object::new(), headers).await;
        if told.is_err() || state.lock().ignores_changes {
            return;
        }
        if timeout(ASK_TIMEOUT, asked).await.is_err() {
            state.lock().ignores_changes = true;
        } else {
            self.roots.settled().await;
        }
    }
}
