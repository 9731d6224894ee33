use std::time::Duration;

/// A pause that doubles with each failure in a row.
///
/// The retry libraries drive a loop round one closure. Here the failures are mostly counted in state that several
/// tasks share, and a pause is cut short by a call or a new token, so only this sum would be left to them.
#[derive(Clone, Copy, Debug)]
pub struct Backoff {
    pub first: Duration,
    pub longest: Duration,
}

impl Backoff {
    pub fn after(self, failures: u32) -> Duration {
        self.first.saturating_mul(2_u32.saturating_pow(failures.saturating_sub(1))).min(self.longest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_doubles_up_to_the_longest_pause() {
        let backoff = Backoff { first: Duration::from_secs(1), longest: Duration::from_secs(5) };
        assert_eq!([0, 1, 2, 3, 4, u32::MAX].map(|n| backoff.after(n).as_secs()), [1, 1, 2, 4, 5, 5]);
    }
}
