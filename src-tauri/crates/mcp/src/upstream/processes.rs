//! All the processes of commands: how many there may be, and which must be gone before another starts.

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use parking_lot::Mutex;
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::Error;

/// Longer than the steps of stopping take together.
const LONGEST_END: Duration = Duration::from_secs(5);

/// Clones share the count and the limit.
#[derive(Clone, Default)]
pub struct Processes(Arc<Ledger>);

#[derive(Default)]
struct Ledger {
    /// 0 for none.
    limit: AtomicUsize,
    all: Mutex<Vec<Weak<ProcessEntry>>>,
}

/// Counts as a process until it is dropped.
pub(super) struct ProcessEntry {
    server: Option<i64>,
    stop: CancellationToken,
    gone: CancellationToken,
    _until_dropped: DropGuard,
}

impl Processes {
    pub fn set_limit(&self, limit: usize) {
        self.0.limit.store(limit, Ordering::Relaxed);
    }

    /// Waits for the server's processes that are ending, since they may hold a lock or a port. `stop` is
    /// cancelled when the new one is to end.
    pub(super) async fn admit(
        &self,
        server: Option<i64>,
        stop: CancellationToken,
    ) -> Result<Arc<ProcessEntry>, Error> {
        let limit = self.0.limit.load(Ordering::Relaxed);
        let is_full = |count: usize| limit != 0 && count >= limit;
        let ending: Vec<_> = {
            let all: Vec<_> = self.0.all.lock().iter().filter_map(Weak::upgrade).collect();
            let in_the_way = all.iter().filter(|other| other.server == server || is_full(all.len()));
            in_the_way.filter(|other| other.stop.is_cancelled()).map(|other| other.gone.clone()).collect()
        };
        let _ =
            timeout(LONGEST_END, futures_util::future::join_all(ending.iter().map(|gone| gone.cancelled())))
                .await;

        let mut all = self.0.all.lock();
        all.retain(|other| other.strong_count() > 0);
        if is_full(all.len()) {
            return Err(Error::TooManyCopies { limit });
        }
        let gone = CancellationToken::new();
        let entry = Arc::new(ProcessEntry { server, stop, _until_dropped: gone.clone().drop_guard(), gone });
        all.push(Arc::downgrade(&entry));
        Ok(entry)
    }
}
