use tokio::sync::watch;

use crate::error::ApiError;

/// A sign-in, from its start until it ends. It needs no one to wait on it.
pub struct Round<F> {
    pub flow: F,
    outcome: watch::Sender<Option<Result<(), ApiError>>>,
}

impl<F> Round<F> {
    pub(super) fn new(flow: F) -> Self {
        Self { flow, outcome: watch::Sender::new(None) }
    }

    pub(super) fn end(&self, outcome: Result<(), ApiError>) {
        self.outcome.send_replace(Some(outcome));
    }

    pub fn outcome(&self) -> Option<Result<(), ApiError>> {
        self.outcome.borrow().clone()
    }

    pub async fn ended(&self) -> Result<(), ApiError> {
        let mut outcome = self.outcome.subscribe();
        let ended = outcome.wait_for(Option::is_some).await.ok().and_then(|outcome| outcome.clone());
        ended.unwrap_or_else(|| Err(ApiError::stopping()))
    }
}
