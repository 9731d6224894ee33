//! Work that goes on behind requests, and what a shutdown does with it.

use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::error::{ApiError, Result};

#[derive(Clone, Default)]
pub struct Background {
    /// Work that a shutdown waits for, such as a refresh or a write.
    pub awaited: TaskTracker,
    /// Cancelled when the shutdown begins.
    pub stopping: CancellationToken,
}

impl Background {
    /// Runs work that a shutdown simply drops.
    pub fn spawn<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
    ) -> JoinHandle<Option<T>> {
        tokio::spawn(self.stopping.clone().run_until_cancelled_owned(work))
    }

    /// Runs work to its end, even if its caller leaves or the gateway stops.
    pub async fn finish<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Result<T> {
        self.awaited.spawn(work).await.map_err(|_| ApiError::stopping())?
    }
}
