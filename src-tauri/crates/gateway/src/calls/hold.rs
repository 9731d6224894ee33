//! How long a call may be held: one deadline, however many things it waits for.

use std::time::Duration;

use holdgate_api::Time;
use holdgate_mcp::Deadline;
use holdgate_policy::{Caller, Config};

/// A short hold says how long to wait for a person, and should not fail a server that is slow to start.
const SHORTEST_START: Duration = Duration::from_secs(50);

/// Counted from the call's arrival, as its client counts its own timeout.
pub struct Hold {
    length: Duration,
    pub deadline: Deadline,
    /// For a call that is never held, but waits for its token or for its server to start.
    unheld_deadline: Option<Deadline>,
    pub has_begun: bool,
}

impl Hold {
    /// A hold ends just before the client would give up: a write that runs after that is worse than an error.
    /// A call through REST has no `client` to give up.
    pub fn new(config: &Config, caller: &Caller, client: Option<&str>, max_hold: Duration) -> Self {
        let known = |client| {
            let of_agent = || holdgate_clients::hold_seconds_for(caller.agent_name());
            let seconds = holdgate_clients::hold_seconds_for(client).or_else(of_agent);
            seconds.unwrap_or(config.settings().hold_seconds)
        };
        let seconds = caller.hold_seconds.or_else(|| client.map(known));
        let patience = seconds.map(|seconds| Duration::from_secs(seconds.into()));
        let length = patience.unwrap_or(Duration::MAX).min(max_hold);
        let arrival = Deadline::now();
        Self {
            length,
            deadline: arrival.after(length),
            unheld_deadline: patience.map(|patience| arrival.after(patience.max(SHORTEST_START))),
            has_begun: false,
        }
    }

    /// A client that took the call back to ask its user has sent a new request, which has a new timeout.
    pub fn count_from(&mut self, returned_at: Option<Deadline>) {
        self.deadline = returned_at.map_or(self.deadline, |at| at.after(self.length));
    }

    pub fn seconds(&self) -> f64 {
        self.length.as_secs_f64()
    }

    pub fn ends_at(&self) -> Time {
        self.deadline.wall.into()
    }

    /// When the call must have gone to its server.
    pub fn send_by(&self) -> Option<Deadline> {
        if self.has_begun { Some(self.deadline) } else { self.unheld_deadline }
    }

    pub fn has_run_out(&self) -> bool {
        self.send_by().is_some_and(Deadline::has_passed)
    }
}
