//! Hands out the token, with one refresh however many ask.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::{Refreshed, Report, Setback, State, Trouble, TroubleKind, World, end_turn, flush, in_turn, load};

/// How long a call waits out an outage, such as a network that is not back yet after sleep.
const PATIENCE: Duration = Duration::from_secs(3);
const CALL_BACKOFF: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(2)];
const IDLE_BACKOFF: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(300)];
/// Timers stop while the computer sleeps, so a long wait is made of short ones.
const LONGEST_NAP: Duration = Duration::from_secs(30);
/// Keeps a provider that gives very short lifetimes from being asked all the time.
const IDLE_GAP: Duration = Duration::from_secs(2);

type StateOf<W> = State<<W as World>::Grant, <W as World>::Flow>;
/// `Ok(None)` is signed out.
type Outcome<W> = Result<Option<Arc<<W as World>::Grant>>, Trouble>;

/// `refused` is the grant whose token a server has just refused. If it has been replaced, nothing is refreshed.
pub async fn token<W: World>(world: &W, refused: Option<&Arc<W::Grant>>) -> Outcome<W> {
    {
        let mut state = world.coordinator().state.lock();
        state.is_refused |= refused.is_some_and(|refused| state.holds(refused));
        if !needs_turn(world, &state) {
            return Ok(state.grant.clone());
        }
        // An early refresh has failed, so it is left to the background while the token lasts.
        if let Some(grant) = usable(world, &state).filter(|_| state.setback.is_some()) {
            return Ok(Some(grant));
        }
    }
    Box::pin(wait_for_token(world)).await
}

async fn wait_for_token<W: World>(world: &W) -> Outcome<W> {
    let give_up = Instant::now() + PATIENCE;
    loop {
        let (seen, pause) = {
            let state = world.coordinator().state.lock();
            let setback =
                state.setback.as_ref().filter(|setback| setback.trouble.kind != TroubleKind::Locked);
            (state.turns, setback.map(|setback| (setback.over_at(CALL_BACKOFF), setback.trouble.clone())))
        };
        match pause {
            Some((over_at, trouble)) if over_at > give_up => return Err(trouble),
            Some((over_at, _)) => sleep_until(over_at).await,
            None => {}
        }
        take_turn(world, seen, false).await?;

        let state = world.coordinator().state.lock();
        match (&state.grant, state.setback.as_ref().map(|setback| &setback.trouble)) {
            (Some(_), None) if state.is_unsaved || (state.is_refused && Instant::now() < give_up) => {}
            // The turn that was shared was an idle one, which gets no first token.
            (None, None) if world.signs_in_alone() => {}
            (grant, None) => return Ok(grant.clone()),
            (None, Some(_)) if state.is_read && !world.signs_in_alone() => return Ok(None),
            (_, Some(trouble)) => match usable(world, &state) {
                Some(grant) => return Ok(Some(grant)),
                None if matches!(trouble.kind, TroubleKind::Outage { .. }) => {}
                None => return Err(trouble.clone()),
            },
        }
    }
}

/// Makes sure that the vault has been read.
pub async fn read<W: World>(world: &W) -> Result<(), Trouble> {
    if world.coordinator().state.lock().is_read {
        return Ok(());
    }
    in_turn(world, async |world| load(&world).await).await?
}

/// Saves what the world keeps beside the grant. A failure is tried again with the next save.
pub async fn save_again<W: World>(world: &W) -> Result<(), Trouble> {
    in_turn(world, async |world| {
        load(&world).await?;
        let grant = world.coordinator().state.lock().grant.clone();
        world.save(grant.as_deref()).await
    })
    .await?
}

/// Reads the grant, renews it before it ends, and so finds out when it has died. Runs until it is dropped.
pub async fn keep_fresh<W: World>(world: W) {
    let coordinator = world.coordinator();
    loop {
        let (seen, wait) = {
            let state = coordinator.state.lock();
            (state.turns, idle_wait(&world, &state))
        };
        if wait.is_zero() {
            let _ = take_turn(&world, seen, true).await;
            sleep(IDLE_GAP).await;
        } else {
            let _ = tokio::time::timeout(wait.min(LONGEST_NAP), coordinator.changed.notified()).await;
        }
    }
}

fn idle_wait<W: World>(world: &W, state: &StateOf<W>) -> Duration {
    let life = state.grant.as_ref().filter(|_| world.is_in_use()).and_then(|grant| world.life(grant));
    let until_due = match life {
        _ if !state.is_read || state.is_unsaved => Duration::ZERO,
        _ if state.is_refused && state.setback.is_some() && world.is_in_use() => Duration::ZERO,
        Some(life) => life.renew_at.duration_since(world.now()).unwrap_or_default(),
        None => LONGEST_NAP,
    };
    let over_at = state.setback.as_ref().map(|setback| match setback.trouble.kind {
        TroubleKind::Locked => setback.at + IDLE_GAP,
        _ => setback.over_at(IDLE_BACKOFF),
    });
    until_due.max(over_at.map_or(Duration::ZERO, |at| at.saturating_duration_since(Instant::now())))
}

/// Does what is due, unless a turn has ended since the caller looked.
async fn take_turn<W: World>(world: &W, seen: u64, is_idle: bool) -> Result<(), Trouble> {
    in_turn(world, async move |world| {
        if world.coordinator().state.lock().turns == seen {
            end_turn(&world, advance(&world, is_idle).await);
        }
    })
    .await
}

async fn advance<W: World>(world: &W, is_idle: bool) -> Result<(), Trouble> {
    load(world).await?;
    flush(world).await?;
    let old = {
        let mut state = world.coordinator().state.lock();
        let is_wanted = !is_idle || (state.grant.is_some() && world.is_in_use());
        if !is_wanted || !is_due(world, &state) {
            return Ok(());
        }
        state.is_refreshing = true;
        state.grant.clone()
    };
    let refreshed = world.refresh(old.as_deref()).await;
    let has_ended = {
        let mut state = world.coordinator().state.lock();
        state.is_refreshing = false;
        let (grant, ending) = match refreshed? {
            Refreshed::New(grant) => (Some(grant), None),
            Refreshed::Refused(error) => (None, Some(error)),
        };
        state.replace(grant);
        state.ending = ending;
        state.grant.is_none()
    };
    if has_ended {
        world.report(Report::GrantEnded { while_idle: is_idle });
    }
    flush(world).await
}

fn is_due<W: World>(world: &W, state: &StateOf<W>) -> bool {
    match &state.grant {
        Some(grant) => state.is_refused || world.life(grant).is_some_and(|life| life.renew_at <= world.now()),
        None => world.signs_in_alone(),
    }
}

fn needs_turn<W: World>(world: &W, state: &StateOf<W>) -> bool {
    !state.is_read || (state.is_unsaved && state.grant.is_some()) || is_due(world, state)
}

/// The grant, if its token may still be sent though a refresh is due.
fn usable<W: World>(world: &W, state: &StateOf<W>) -> Option<Arc<W::Grant>> {
    let lasts = |grant: &Arc<W::Grant>| world.life(grant).is_none_or(|life| world.now() < life.ends_at);
    state.grant.clone().filter(|grant| !state.is_refused && !state.is_unsaved && lasts(grant))
}

impl Setback {
    fn over_at(&self, [first, longest]: [Duration; 2]) -> Instant {
        let doubled = first.saturating_mul(1 << (self.in_a_row - 1).min(16)).min(longest);
        let asked = match self.trouble.kind {
            TroubleKind::Outage { retry_after: Some(asked) } => asked.min(IDLE_BACKOFF[1]),
            _ => Duration::ZERO,
        };
        self.at + doubled.max(asked)
    }
}
