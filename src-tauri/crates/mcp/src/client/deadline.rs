use std::time::{Duration, SystemTime};

use tokio::time::Instant;

/// A moment on both clocks, since the monotonic one stops while the machine sleeps.
#[derive(Clone, Copy, Debug)]
pub struct Deadline {
    pub monotonic: Instant,
    pub wall: SystemTime,
}

impl Deadline {
    pub fn now() -> Self {
        Self { monotonic: Instant::now(), wall: SystemTime::now() }
    }

    pub fn after(self, length: Duration) -> Self {
        Self { monotonic: self.monotonic + length, wall: self.wall + length }
    }

    pub fn has_passed(self) -> bool {
        Instant::now() >= self.monotonic || SystemTime::now() >= self.wall
    }
}
