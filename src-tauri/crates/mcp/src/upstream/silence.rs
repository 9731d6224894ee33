//! When a connection that carries every reply may have died without a word, as after a change of network.

use std::time::Duration;

use holdgate_net::Moment;
use parking_lot::Mutex;

const LONGEST_QUIET: Duration = Duration::from_secs(20);
const OVERDUE: Duration = Duration::from_secs(3);

pub(super) struct Silence(Mutex<State>);

struct State {
    heard: Moment,
    asked: Option<Moment>,
}

impl Silence {
    pub fn new() -> Self {
        Self(Mutex::new(State { heard: Moment::now(), asked: None }))
    }

    pub fn note_heard(&self) {
        *self.0.lock() = State { heard: Moment::now(), asked: None };
    }

    /// For a request that is about to go out.
    pub fn gives_doubt(&self) -> bool {
        let mut state = self.0.lock();
        state.asked.get_or_insert_with(Moment::now).elapsed() >= OVERDUE
            || state.heard.elapsed() >= LONGEST_QUIET
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_long_quiet_or_an_overdue_reply_gives_doubt_until_something_is_heard() {
        let silence = Silence::new();
        assert!(!silence.gives_doubt());
        advance(OVERDUE).await;
        assert!(silence.gives_doubt());
        silence.note_heard();
        assert!(!silence.gives_doubt());
        silence.note_heard();
        advance(LONGEST_QUIET).await;
        assert!(silence.gives_doubt());
    }
}
