//! One sign-in at a time, which all who need it wait on.

use std::sync::Arc;

use tokio::sync::watch;

use super::{Coordinator, Report, State, Trouble, World, end_turn, flush, in_turn, load};
use crate::error::ApiError;

/// A sign-in, from its start until it ends. It needs no one to wait on it.
pub struct Round<F> {
    pub flow: F,
    outcome: watch::Sender<Option<Result<(), ApiError>>>,
}

pub enum Joined<F> {
    Began(Arc<Round<F>>),
    UnderWay(Arc<Round<F>>),
}

impl<F> Joined<F> {
    pub fn round(self) -> Arc<Round<F>> {
        let (Self::Began(round) | Self::UnderWay(round)) = self;
        round
    }
}

impl<F> Round<F> {
    pub fn outcome(&self) -> Option<Result<(), ApiError>> {
        self.outcome.borrow().clone()
    }

    pub async fn ended(&self) -> Result<(), ApiError> {
        let mut outcome = self.outcome.subscribe();
        let ended = outcome.wait_for(Option::is_some).await.ok().and_then(|outcome| outcome.clone());
        ended.unwrap_or_else(|| Err(ApiError::stopping()))
    }
}

impl<G, F> Coordinator<G, F> {
    pub fn round(&self) -> Option<Arc<Round<F>>> {
        self.state.lock().round.clone()
    }

    /// Whether `round` is still the one that an answer would count for.
    pub fn is_open(&self, round: &Arc<Round<F>>) -> bool {
        self.round().is_some_and(|open| Arc::ptr_eq(&open, round))
    }

    pub fn join(&self, flow: impl FnOnce() -> F) -> Joined<F> {
        self.state.lock().join(flow)
    }

    /// Joins for a call, unless there is a grant by now that the call has not tried.
    pub fn join_unless_served(
        &self,
        refused: Option<&Arc<G>>,
        flow: impl FnOnce() -> F,
    ) -> Option<Joined<F>> {
        let mut state = self.state.lock();
        let is_served = state.grant.is_some() && !refused.is_some_and(|refused| state.holds(refused));
        (!is_served).then(|| state.join(flow))
    }
}

impl<G, F> State<G, F> {
    fn join(&mut self, flow: impl FnOnce() -> F) -> Joined<F> {
        if let Some(round) = &self.round {
            return Joined::UnderWay(round.clone());
        }
        let round = Round { flow: flow(), outcome: watch::Sender::new(None) };
        Joined::Began(self.round.insert(Arc::new(round)).clone())
    }
}

/// Ends the round with a grant. False if it had ended already, and the grant is then not kept.
///
/// A grant that cannot be saved is kept in memory, and is not used until it has been.
pub async fn grant<W: World>(world: &W, round: &Arc<Round<W::Flow>>, grant: W::Grant) -> bool {
    let round = round.clone();
    let work = async move |world: W| {
        {
            let mut state = world.coordinator().state.lock();
            if state.round.take_if(|open| Arc::ptr_eq(open, &round)).is_none() {
                return false;
            }
            state.replace(Some(grant));
            state.ending = None;
        }
        // The waiters then ask for the token, which they get once it is saved.
        round.outcome.send_replace(Some(Ok(())));
        end_turn(&world, flush(&world).await);
        true
    };
    in_turn(world, work).await.unwrap_or(false)
}

/// Ends the round with an error, and leaves any grant as it is. False if it had ended already.
pub fn fail<W: World>(world: &W, round: &Arc<Round<W::Flow>>, error: ApiError) -> bool {
    {
        let mut state = world.coordinator().state.lock();
        if state.round.take_if(|open| Arc::ptr_eq(open, round)).is_none() {
            return false;
        }
        state.ending = Some(error.clone());
    }
    round.outcome.send_replace(Some(Err(error)));
    world.report(Report::Shown);
    true
}

/// Forgets the grant, and returns it. If the vault cannot forget it, nothing changes.
pub async fn sign_out<W: World>(world: &W) -> Result<Option<Arc<W::Grant>>, Trouble> {
    in_turn(world, async |world| {
        load(&world).await?;
        world.save(None).await?;
        let old = {
            let mut state = world.coordinator().state.lock();
            (state.is_refused, state.is_unsaved, state.ending) = (false, false, None);
            state.grant.take()
        };
        end_turn(&world, Ok(()));
        Ok(old)
    })
    .await?
}
