use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::error::excerpt;
use crate::ListKind;

const LOG_LINES_PER_SECOND: u32 = 200;
const MAX_LOG_LINE: usize = 4096;

/// What happens outside calls. No text in it holds a secret that the server was given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    ListChanged(ListKind),
    /// A session was opened again, so any list may differ now.
    Reconnected,
    /// A copy has started or ended.
    CopiesChanged,
    /// A line of stderr, noise on stdout, or a log message that belongs to no call.
    Log(String),
    /// Its sandbox refused a connection to this `HOST:PORT`.
    HostRefused(String),
    /// The command ended by itself.
    Exited(String),
}

/// Keeps a server that floods from filling the log.
#[derive(Default)]
pub(super) struct LogLimit(Mutex<Option<(Instant, u32)>>);

impl LogLimit {
    /// What to log for this line, if anything.
    pub fn admit(&self, line: &[u8]) -> Option<String> {
        let mut second = self.0.lock();
        second.take_if(|(start, _)| start.elapsed() >= Duration::from_secs(1));
        let (_, count) = second.get_or_insert_with(|| (Instant::now(), 0));
        *count = count.saturating_add(1);
        match count.checked_sub(LOG_LINES_PER_SECOND + 1) {
            None => Some(excerpt(line, MAX_LOG_LINE)),
            Some(0) => {
                Some(format!("(over {LOG_LINES_PER_SECOND} lines in a second; the rest are left out)"))
            }
            Some(_) => None,
        }
    }
}
