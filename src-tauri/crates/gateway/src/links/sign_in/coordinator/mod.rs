//! The state of one credential: valid, refreshing, waiting for the user, or signed out.
//!
//! It reaches the vault, the provider and the clock only through a [`World`], so its rules are tested on
//! paused time.

#[cfg(test)]
mod fake;
#[cfg(test)]
mod interleavings;
#[cfg(test)]
mod replies;
mod round;
mod sign_in;
#[cfg(test)]
mod tests;
mod tokens;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use holdgate_api::SignInState;
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};
use tokio::time::Instant;

pub use round::Round;
pub use sign_in::{Joined, fail, grant, sign_out};
pub use tokens::{keep_fresh, read, save_again, save_midway, token};

use crate::error::ApiError;

pub trait World: Clone + Send + Sync + 'static {
    type Grant: Send + Sync + 'static;
    /// What belongs to one sign-in.
    type Flow: Send + Sync + 'static;

    fn coordinator(&self) -> &Coordinator<Self::Grant, Self::Flow>;
    /// The wall clock, which goes on while the computer sleeps.
    fn now(&self) -> SystemTime;
    /// `None` for a token that lasts until it is refused.
    fn life(&self, grant: &Self::Grant) -> Option<Life>;
    /// Whether it gets a first token with no person.
    fn signs_in_alone(&self) -> bool;
    /// Whether the grant is worth renewing while nothing asks for it.
    fn is_in_use(&self) -> bool;
    /// Whether the sign-in is pointless once the old grant gives tokens again.
    fn only_replaces_grant(&self, flow: &Self::Flow) -> bool;
    fn load(&self) -> impl Future<Output = Result<Option<Self::Grant>, Trouble>> + Send;
    fn save(&self, grant: Option<&Self::Grant>) -> impl Future<Output = Result<(), Trouble>> + Send;
    fn refresh(
        &self,
        grant: Option<&Self::Grant>,
    ) -> impl Future<Output = Result<Refreshed<Self::Grant>, Trouble>> + Send;
    /// Runs work that neither its caller's leaving nor a shutdown may cut short.
    fn detach(&self, work: impl Future<Output = ()> + Send + 'static);
    fn report(&self, change: Report);
}

#[derive(Clone, Copy)]
pub struct Life {
    pub renew_at: SystemTime,
    pub ends_at: SystemTime,
}

pub enum Refreshed<G> {
    New(G),
    /// The provider ended the grant.
    Refused(ApiError),
}

pub enum Report {
    /// Something that a [`Snapshot`] shows.
    Shown,
    GrantEnded {
        while_idle: bool,
    },
    /// A grant that had lapsed gives tokens again.
    GrantRecovered,
}

/// A failure that says nothing about the grant.
#[derive(Clone, Debug)]
pub struct Trouble {
    pub kind: TroubleKind,
    pub error: ApiError,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TroubleKind {
    Locked,
    /// The vault takes no write, as on a full disk.
    Unwritable,
    Outage {
        retry_after: Option<Duration>,
    },
    /// The provider turns the refresh down, in words that may or may not mean that the grant is over.
    Rejected,
    Other,
}

impl TroubleKind {
    /// Nothing says when these end, and to look again costs the provider nothing.
    fn is_in_vault(self) -> bool {
        matches!(self, Self::Locked | Self::Unwritable)
    }
}

impl From<ApiError> for Trouble {
    fn from(error: ApiError) -> Self {
        Self { kind: TroubleKind::Other, error }
    }
}

pub struct Coordinator<G, F> {
    state: Mutex<State<G, F>>,
    /// Held while the vault is read or written, and for the whole of a refresh.
    turn: tokio::sync::Mutex<()>,
    changed: Notify,
}

struct State<G, F> {
    is_read: bool,
    grant: Option<Arc<G>>,
    /// A server refused its access token.
    is_refused: bool,
    /// The provider keeps rejecting its refresh. It counts as none, but is kept and tried in the background.
    has_lapsed: bool,
    is_unsaved: bool,
    is_refreshing: bool,
    /// Counts finished turns, so that all who waited for one share its outcome.
    turns: u64,
    streak: Option<FailureStreak>,
    /// Why the last grant or sign-in ended badly.
    ending: Option<ApiError>,
    round: Option<Arc<Round<F>>>,
}

struct FailureStreak {
    trouble: Trouble,
    at: Instant,
    length: u32,
    rejections: u32,
}

pub struct Snapshot<G> {
    pub state: SignInState,
    pub is_read: bool,
    pub grant: Option<Arc<G>>,
    pub trouble: Option<Trouble>,
    pub ending: Option<ApiError>,
}

impl<G, F> Default for Coordinator<G, F> {
    fn default() -> Self {
        let state = State {
            is_read: false,
            grant: None,
            is_refused: false,
            has_lapsed: false,
            is_unsaved: false,
            is_refreshing: false,
            turns: 0,
            streak: None,
            ending: None,
            round: None,
        };
        Self { state: Mutex::new(state), turn: Default::default(), changed: Notify::new() }
    }
}

impl<G, F> Coordinator<G, F> {
    pub fn snapshot(&self) -> Snapshot<G> {
        let state = self.state.lock();
        let grant = state.grant.clone().filter(|_| !state.has_lapsed);
        Snapshot {
            state: match &grant {
                _ if state.round.is_some() => SignInState::WaitingForUser,
                _ if state.is_refreshing && !state.has_lapsed => SignInState::Refreshing,
                Some(_) => SignInState::Valid,
                None => SignInState::SignedOut,
            },
            is_read: state.is_read,
            grant,
            trouble: state.streak.as_ref().map(|streak| streak.trouble.clone()),
            ending: state.ending.clone(),
        }
    }

    /// The newest grant that may be sent, for a request that cannot wait for a refresh.
    pub fn saved_grant(&self) -> Option<Arc<G>> {
        let state = self.state.lock();
        state.grant.clone().filter(|_| !state.is_unsaved)
    }
}

impl<G, F> State<G, F> {
    fn holds(&self, grant: &Arc<G>) -> bool {
        self.grant.as_ref().is_some_and(|held| Arc::ptr_eq(held, grant))
    }

    fn replace(&mut self, grant: Option<G>) {
        (self.grant, self.is_read, self.is_unsaved) = (grant.map(Arc::new), true, true);
        (self.is_refused, self.has_lapsed) = (false, false);
    }

    fn trouble_kind(&self) -> Option<TroubleKind> {
        self.streak.as_ref().map(|streak| streak.trouble.kind)
    }
}

/// Does `work` in the credential's turn, and to its end even if this future is dropped.
async fn in_turn<W: World, T: Send + 'static, Work: Future<Output = T> + Send>(
    world: &W,
    work: impl FnOnce(W) -> Work + Send + 'static,
) -> Result<T, Trouble> {
    let (sender, outcome) = oneshot::channel();
    let own = world.clone();
    world.detach(async move {
        let _turn = own.coordinator().turn.lock().await;
        let _ = sender.send(work(own.clone()).await);
    });
    outcome.await.map_err(|_| ApiError::stopping().into())
}

fn end_turn<W: World>(world: &W, outcome: Result<(), Trouble>) {
    let mut state = world.coordinator().state.lock();
    let kind_before = state.trouble_kind();
    let (length, rejections) =
        state.streak.take().map_or((0, 0), |streak| (streak.length, streak.rejections));
    state.streak = outcome.err().map(|trouble| FailureStreak {
        at: Instant::now(),
        length: length.saturating_add(1),
        rejections: rejections.saturating_add((trouble.kind == TroubleKind::Rejected).into()),
        trouble,
    });
    state.turns += 1;
    let is_no_news = kind_before.is_some_and(TroubleKind::is_in_vault) && kind_before == state.trouble_kind();
    drop(state);
    world.coordinator().changed.notify_one();
    if !is_no_news {
        world.report(Report::Shown);
    }
}

async fn load<W: World>(world: &W) -> Result<(), Trouble> {
    if !world.coordinator().state.lock().is_read {
        let grant = world.load().await?;
        let mut state = world.coordinator().state.lock();
        (state.grant, state.is_read) = (grant.map(Arc::new), true);
    }
    Ok(())
}

async fn flush<W: World>(world: &W) -> Result<(), Trouble> {
    let unsaved = {
        let state = world.coordinator().state.lock();
        state.is_unsaved.then(|| state.grant.clone())
    };
    if let Some(grant) = unsaved {
        world.save(grant.as_deref()).await?;
        world.coordinator().state.lock().is_unsaved = false;
    }
    Ok(())
}
