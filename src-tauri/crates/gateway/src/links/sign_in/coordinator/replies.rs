//! Whatever a provider replies, a call ends in a result, in a hold with something to click, or in an outage
//! that is shown as one.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use tokio::time::{sleep, timeout};

use super::fake::{Fake, LIFETIME, Reply, on_paused_time};
use super::*;

const LONGEST_CALL: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug)]
enum Step {
    Call,
    /// The server stops taking the token before its time.
    Expire,
    Wait(Duration),
    Consent,
}

enum End {
    Result,
    Hold(Arc<Round<()>>),
    Failure(Trouble),
}

/// As a forwarded call does: send, renew if refused, else join the sign-in.
async fn call(world: &Fake) -> End {
    let mut refused = None;
    loop {
        match token(world, refused.as_ref()).await {
            Ok(Some(grant)) if world.facts().accepted == Some(grant.serial) => return End::Result,
            Ok(Some(grant)) => refused = Some(grant),
            Ok(None) => match world.coordinator().join_unless_served(None, || ()) {
                Some(joined) => return End::Hold(joined.round()),
                None => sleep(Duration::from_millis(1)).await,
            },
            Err(trouble) => return End::Failure(trouble),
        }
    }
}

async fn check_call(world: &Fake, prompts: &mut Vec<Arc<Round<()>>>) -> TestCaseResult {
    let end = timeout(LONGEST_CALL, call(world)).await.map_err(|_| TestCaseError::fail("the call hung"))?;
    let (shown, facts) = (world.coordinator().snapshot(), world.facts());
    let count = |kind| facts.replied.iter().filter(|reply| **reply == kind).count();
    match end {
        End::Result => prop_assert!(shown.grant.is_some()),
        End::Hold(round) => {
            prop_assert!(count(Reply::EndsGrant) > 0 || count(Reply::Rejects) > 1, "a needless prompt");
            prop_assert!(shown.grant.is_none(), "shown as signed in while a call is held");
            prop_assert!(
                shown.trouble.is_some() || shown.ending.is_some(),
                "the provider's error is not shown"
            );
            prompts.retain(|earlier| !Arc::ptr_eq(earlier, &round));
            prompts.push(round);
            prop_assert!(prompts.len() <= facts.endings.len(), "two prompts for one lapse");
        }
        End::Failure(trouble) => {
            prop_assert!(matches!(trouble.kind, TroubleKind::Outage { .. }), "a dead end: {trouble:?}");
            prop_assert!(matches!(facts.replied.last(), Some(Reply::IsDown | Reply::AsksForPause)));
            prop_assert_eq!(shown.trouble.map(|shown| shown.kind), Some(trouble.kind));
        }
    }
    prop_assert!(facts.stored.is_some() || count(Reply::EndsGrant) > 0, "a grant was erased on a guess");
    Ok(())
}

async fn play(script: Vec<Reply>, slowness: Duration, steps: Vec<Step>) -> TestCaseResult {
    let (world, mut prompts) = (Fake::signed_in(), Vec::new());
    world.facts().script = script.into();
    world.facts().extra_refresh_time = slowness;
    tokio::spawn(keep_fresh(world.clone()));
    for step in steps {
        match (step, world.coordinator().round()) {
            (Step::Call, _) => check_call(&world, &mut prompts).await?,
            (Step::Expire, _) => world.facts().accepted = None,
            (Step::Wait(time), _) => sleep(time).await,
            (Step::Consent, Some(round)) if !world.facts().is_refreshing => {
                if grant(&world, &round, world.issue()).await {
                    prop_assert!(matches!(call(&world).await, End::Result), "one click was not enough");
                }
            }
            (Step::Consent, _) => {}
        }
    }
    Ok(())
}

fn scripts() -> impl Strategy<Value = Vec<Reply>> {
    use Reply::{AsksForPause, EndsGrant, IsDown, Rejects, Usual};
    let reply = prop::sample::select(vec![
        Usual,
        Usual,
        Rejects,
        Rejects,
        Rejects,
        IsDown,
        IsDown,
        AsksForPause,
        EndsGrant,
    ]);
    prop::collection::vec(reply, 1..12)
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let waits = [Duration::from_secs(1), Duration::from_secs(40), LIFETIME].map(Step::Wait);
    let others = [Step::Call, Step::Call, Step::Call, Step::Call, Step::Expire, Step::Expire, Step::Consent];
    prop::collection::vec(prop::sample::select([&waits[..], &others].concat()), 1..30)
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn no_sequence_of_replies_is_a_dead_end(script in scripts(), is_slow: bool, steps in steps()) {
        on_paused_time(play(script, Duration::from_secs(if is_slow { 4 } else { 0 }), steps))?;
    }
}
