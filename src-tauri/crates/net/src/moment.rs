use std::time::{Duration, SystemTime};

use tokio::time::Instant;

/// A sleep that is shorter than this leaves connections alive, and a clock may be set by as much.
const SHORTEST_SLEEP: Duration = Duration::from_secs(10);

/// A point in time on both clocks, since the monotonic one stands still while the machine sleeps.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    awake: Instant,
    wall: SystemTime,
}

impl Moment {
    pub fn now() -> Self {
        Self { awake: Instant::now(), wall: SystemTime::now() }
    }

    /// Sleep included.
    pub fn elapsed(self) -> Duration {
        self.awake.elapsed().max(self.wall.elapsed().unwrap_or_default())
    }

    pub fn has_slept_since(self) -> bool {
        self.elapsed() > self.awake.elapsed() + SHORTEST_SLEEP
    }
}
