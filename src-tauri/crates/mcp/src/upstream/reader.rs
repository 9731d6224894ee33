//! Reads what one copy of a server offers.

use std::sync::Arc;

use http::HeaderMap;
use tokio::sync::OwnedMutexGuard;

use super::{Description, Error, FetchedList, keeper::SessionKeeper, list, session::Session};
use crate::ListKind;

/// A command that was started for it ends soon after it is dropped.
pub struct ListReader {
    keeper: Arc<SessionKeeper>,
    headers: HeaderMap,
    _turn: Option<OwnedMutexGuard<()>>,
}

impl ListReader {
    pub(super) fn new(
        keeper: Arc<SessionKeeper>,
        headers: HeaderMap,
        turn: Option<OwnedMutexGuard<()>>,
    ) -> Self {
        keeper.add_reader();
        Self { keeper, headers, _turn: turn }
    }

    pub async fn describe(&self) -> Result<Description, Error> {
        self.read(|session| async move { session.describe(&self.headers).await }).await
    }

    /// Every page of a list. It is empty if the server does not offer the kind.
    pub async fn list(&self, kind: ListKind) -> Result<FetchedList, Error> {
        let fetch = |session: Arc<Session>| async move {
            session.copy.note_listing(kind);
            let list = list::fetch(&session, kind, &self.headers).await?;
            if kind == ListKind::Tools && session.capabilities()["tools"]["listChanged"] == true {
                self.keeper.note_tools(list.items.len());
            }
            Ok(list)
        };
        self.read(fetch).await
    }

    async fn read<T, Read: Future<Output = Result<T, Error>>>(
        &self,
        read: impl Fn(Arc<Session>) -> Read,
    ) -> Result<T, Error> {
        let attempt = || Box::pin(async { read(self.keeper.session(&self.headers).await?).await });
        let outcome = match attempt().await {
            Err(Error::SessionLost) => attempt().await,
            outcome => outcome,
        };
        let copy = &self.keeper.copy;
        outcome.map_err(|error| match copy.window() {
            _ if copy.ended.is_cancelled() => copy.server.when_ended(),
            Some(window) => copy.server.secrets.clear_error(error).cleared_by(window.redactor()),
            None => copy.server.secrets.clear_error(error),
        })
    }
}

impl Drop for ListReader {
    fn drop(&mut self) {
        self.keeper.remove_reader();
    }
}
