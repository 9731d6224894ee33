//! One sign-in at a time, which all who need it wait on.

use std::sync::Arc;

use super::round::Round;
use super::{Coordinator, Report, State, Trouble, World, end_turn, flush, in_turn, load};
use crate::error::ApiError;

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
        let is_served = state.grant.is_some()
            && !state.has_lapsed
            && !refused.is_some_and(|refused| state.holds(refused));
        (!is_served).then(|| state.join(flow))
    }
}

impl<G, F> State<G, F> {
    fn join(&mut self, flow: impl FnOnce() -> F) -> Joined<F> {
        if let Some(round) = &self.round {
            return Joined::UnderWay(round.clone());
        }
        let round = Round::new(flow());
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
        round.end(Ok(()));
        end_turn(&world, flush(&world).await);
        true
    };
    in_turn(world, work).await.unwrap_or(false)
}

/// The old grant gives tokens again, so those who wait for another can go on.
pub(super) fn dismiss<W: World>(world: &W) {
    let coordinator = world.coordinator();
    let Some(round) = coordinator.round().filter(|round| world.only_replaces_grant(&round.flow)) else {
        return;
    };
    if coordinator.state.lock().round.take_if(|open| Arc::ptr_eq(open, &round)).is_some() {
        round.end(Ok(()));
    }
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
    round.end(Err(error));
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
            (state.is_refused, state.has_lapsed, state.is_unsaved, state.ending) =
                (false, false, false, None);
            state.grant.take()
        };
        end_turn(&world, Ok(()));
        Ok(old)
    })
    .await?
}
