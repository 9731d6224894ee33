use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::time::Instant;

use crate::ListKind;

const LOG_LINES_PER_SECOND: u32 = 200;
pub(super) const MAX_LOG_LINE: usize = 4096;

/// What happens outside calls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    ListChanged(ListKind),
    /// A session was opened again, so any list may differ now.
    Reconnected,
    /// A line of stderr, noise on stdout, or a log message that belongs to no call.
    Log(String),
    /// The command ended by itself.
    Exited(String),
}

/// Sends notices, and keeps a server that floods from filling the log.
pub(super) struct Notices {
    sink: Arc<dyn Fn(Notice) + Send + Sync>,
    second: Mutex<(Instant, u32)>,
}

impl Notices {
    pub fn new(sink: Arc<dyn Fn(Notice) + Send + Sync>) -> Self {
        Self { sink, second: Mutex::new((Instant::now(), 0)) }
    }

    pub fn send(&self, notice: Notice) {
        (self.sink)(notice);
    }

    pub fn log(&self, line: &[u8]) {
        let count = {
            let (start, count) = &mut *self.second.lock();
            if start.elapsed() >= Duration::from_secs(1) {
                (*start, *count) = (Instant::now(), 0);
            }
            *count = count.saturating_add(1);
            *count
        };
        if count <= LOG_LINES_PER_SECOND {
            self.send(Notice::Log(super::error::excerpt(line, MAX_LOG_LINE)));
        } else if count == LOG_LINES_PER_SECOND + 1 {
            self.send(Notice::Log(format!(
                "(over {LOG_LINES_PER_SECOND} lines in a second; the rest are left out)"
            )));
        }
    }
}
