//! Hands out the token, with one refresh however many ask.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::{
    FailureStreak, Refreshed, Report, State, Trouble, TroubleKind, World, end_turn, flush, in_turn, load,
    sign_in,
};

/// How long a call waits out an outage, such as a network that is not back yet after sleep.
const PATIENCE: Duration = Duration::from_secs(3);
const CALL_BACKOFF: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(2)];
const IDLE_BACKOFF: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(300)];
const LAPSED_BACKOFF: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(3600)];
/// One rejection may be a slip of the provider's, and is not worth the person's time.
const REJECTIONS_TO_LAPSE: u32 = 2;
/// However many calls wait for room on the disk, it is tried only this often.
const WRITE_GAP: Duration = Duration::from_millis(500);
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
        if state.has_lapsed && !world.signs_in_alone() {
            // The grant is wanted now, so the background tries it soon.
            state.streak.iter_mut().for_each(|streak| streak.length = 1);
            world.coordinator().changed.notify_one();
            return Ok(None);
        }
        // An early refresh has failed, so it is left to the background while the token lasts.
        if let Some(grant) = usable(world, &state).filter(|_| state.streak.is_some()) {
            return Ok(Some(grant));
        }
    }
    Box::pin(wait_for_token(world)).await
}

async fn wait_for_token<W: World>(world: &W) -> Outcome<W> {
    let give_up = Instant::now() + PATIENCE;
    loop {
        let (seen, resume_at) = {
            let state = world.coordinator().state.lock();
            (state.turns, state.streak.as_ref().map(|streak| streak.next_try_for_call(give_up)).transpose()?)
        };
        if let Some(at) = resume_at.filter(|at| *at > Instant::now()) {
            sleep_until(at).await;
        }
        take_turn(world, seen, false).await?;

        let state = world.coordinator().state.lock();
        match (&state.grant, state.streak.as_ref().map(|streak| &streak.trouble)) {
            _ if state.has_lapsed && !world.signs_in_alone() => return Ok(None),
            (Some(_), None) if state.is_unsaved || (state.is_refused && Instant::now() < give_up) => {}
            // The turn that was shared was an idle one, which gets no first token.
            (None, None) if world.signs_in_alone() => {}
            (grant, None) => return Ok(grant.clone()),
            (None, Some(_)) if state.is_read && !world.signs_in_alone() => return Ok(None),
            (_, Some(trouble)) => match usable(world, &state) {
                Some(grant) => return Ok(Some(grant)),
                None if matches!(trouble.kind, TroubleKind::Outage { .. }) => {}
                None if trouble.kind == TroubleKind::Rejected && !world.signs_in_alone() => {}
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

/// For a refresh of two steps, each of which spends something: keeps what the first has given.
pub async fn save_midway<W: World>(world: &W, grant: W::Grant) -> Result<(), Trouble> {
    {
        let mut state = world.coordinator().state.lock();
        (state.grant, state.is_unsaved) = (Some(Arc::new(grant)), true);
    }
    flush(world).await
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
        _ if state.is_refused && (state.streak.is_some() || state.has_lapsed) && world.is_in_use() => {
            Duration::ZERO
        }
        Some(life) => life.renew_at.duration_since(world.now()).unwrap_or_default(),
        None => LONGEST_NAP,
    };
    let over_at = state.streak.as_ref().map(|streak| match streak.trouble.kind {
        kind if kind.is_in_vault() => streak.at + IDLE_GAP,
        _ if state.has_lapsed => streak.over_at(LAPSED_BACKOFF),
        // The lapse must show when the token ends, not a back-off later.
        TroubleKind::Rejected => {
            let left = life
                .filter(|_| !state.is_refused)
                .and_then(|life| life.ends_at.duration_since(world.now()).ok());
            streak.over_at(IDLE_BACKOFF).min(Instant::now() + left.unwrap_or_default())
        }
        _ => streak.over_at(IDLE_BACKOFF),
    });
    until_due.max(over_at.map_or(Duration::ZERO, |at| at.saturating_duration_since(Instant::now())))
}

/// Does what is due, unless a turn has ended since the caller looked.
async fn take_turn<W: World>(world: &W, seen: u64, is_idle: bool) -> Result<(), Trouble> {
    in_turn(world, async move |world| {
        if world.coordinator().state.lock().turns == seen {
            end_turn(&world, advance(&world, is_idle).await);
            if lapses(&world) {
                world.report(Report::GrantEnded { while_idle: is_idle });
            }
        }
    })
    .await
}

/// True once for a grant whose token no longer serves and whose refresh keeps being rejected.
fn lapses<W: World>(world: &W) -> bool {
    let mut state = world.coordinator().state.lock();
    let enough = if world.signs_in_alone() { 1 } else { REJECTIONS_TO_LAPSE };
    let is_rejected = state.trouble_kind() == Some(TroubleKind::Rejected)
        && state.streak.as_ref().is_some_and(|streak| streak.rejections >= enough);
    let lapses = is_rejected && !state.has_lapsed && state.grant.is_some() && usable(world, &state).is_none();
    if lapses {
        (state.has_lapsed, state.is_refused) = (true, true);
    }
    lapses
}

async fn advance<W: World>(world: &W, is_idle: bool) -> Result<(), Trouble> {
    load(world).await?;
    flush(world).await?;
    let old = {
        let state = world.coordinator().state.lock();
        let is_wanted = !is_idle || (state.grant.is_some() && world.is_in_use());
        if !is_wanted || !is_due(world, &state) {
            return Ok(());
        }
        state.grant.clone()
    };
    // The provider may spend the refresh token at once, so the vault first shows that it takes a write.
    if old.is_some() && !world.signs_in_alone() {
        world.save(old.as_deref()).await?;
    }
    world.coordinator().state.lock().is_refreshing = true;
    let refreshed = world.refresh(old.as_deref()).await;
    let (had_lapsed, has_ended) = {
        let mut state = world.coordinator().state.lock();
        state.is_refreshing = false;
        let (grant, ending) = match refreshed? {
            Refreshed::New(grant) => (Some(grant), None),
            Refreshed::Refused(error) => (None, Some(error)),
        };
        let had_lapsed = state.has_lapsed;
        state.replace(grant);
        state.ending = ending;
        (had_lapsed, state.grant.is_none())
    };
    if has_ended && !had_lapsed {
        world.report(Report::GrantEnded { while_idle: is_idle });
    } else if had_lapsed && !has_ended {
        sign_in::dismiss(world);
        world.report(Report::GrantRecovered);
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

impl FailureStreak {
    /// When a call may have its turn. The trouble itself if that is not worth waiting for.
    fn next_try_for_call(&self, give_up: Instant) -> Result<Instant, Trouble> {
        let over_at = self.over_at(CALL_BACKOFF);
        match self.trouble.kind {
            TroubleKind::Unwritable if self.at.elapsed() < WRITE_GAP => Err(self.trouble.clone()),
            TroubleKind::Locked | TroubleKind::Unwritable => Ok(self.at),
            // To give up between two rejections would leave nothing to click.
            kind if over_at > give_up && kind != TroubleKind::Rejected => Err(self.trouble.clone()),
            _ => Ok(over_at),
        }
    }

    fn over_at(&self, [first, longest]: [Duration; 2]) -> Instant {
        let doubled = first.saturating_mul(1 << (self.length - 1).min(16)).min(longest);
        let asked = match self.trouble.kind {
            TroubleKind::Outage { retry_after: Some(asked) } => asked.min(IDLE_BACKOFF[1]),
            _ => Duration::ZERO,
        };
        self.at + doubled.max(asked)
    }
}
