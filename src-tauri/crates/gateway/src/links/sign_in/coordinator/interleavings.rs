//! The coordinator's rules, over random orders of calls, cancels, expiries, answers, outages, locks and full disks.

use std::time::Duration;

use proptest::prelude::*;
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::fake::{Fake, LIFETIME, error, on_paused_time};
use super::*;

#[derive(Clone, Copy, Debug)]
enum Step {
    Call,
    Cancel(prop::sample::Index),
    Expire,
    Sleep,
    Revoke,
    Consent,
    Deny,
    Outage(bool),
    Lock(bool),
    Fill(bool),
    SignOut,
}

fn steps(may_end_grant: bool) -> impl Strategy<Value = Vec<(Step, u64)>> {
    let ending =
        if may_end_grant { vec![Step::Revoke, Step::Revoke, Step::SignOut] } else { vec![Step::Expire] };
    let step = prop_oneof![
        6 => Just(Step::Call),
        2 => any::<prop::sample::Index>().prop_map(Step::Cancel),
        4 => prop::sample::select(vec![Step::Expire, Step::Expire, Step::Sleep, Step::Consent, Step::Consent, Step::Deny]),
        2 => prop::sample::select(ending),
        1 => any::<bool>().prop_map(Step::Outage),
        1 => any::<bool>().prop_map(Step::Lock),
        1 => any::<bool>().prop_map(Step::Fill),
    ];
    // The pauses fall within a save, within a refresh, and after both.
    prop::collection::vec((step, prop::sample::select(vec![0, 0, 5, 50, 105, 400, 3000])), 1..60)
}

#[derive(Default)]
struct Log {
    ran: Vec<usize>,
    prompts: Vec<Arc<Round<()>>>,
    broken_rules: Vec<&'static str>,
}

/// Uses the coordinator as a forwarded call does: send, renew once, else wait for a sign-in.
async fn call(world: Fake, id: usize, log: Arc<Mutex<Log>>) {
    let (mut refused, mut has_renewed) = (None, false);
    loop {
        let grant = match token(&world, refused.as_ref().filter(|_| has_renewed)).await {
            Err(trouble) if trouble.kind.is_in_vault() => {
                sleep(Duration::from_secs(1)).await;
                continue;
            }
            Err(_) => return,
            Ok(grant) => grant,
        };
        refused.clone_from(&grant);
        if let Some(grant) = grant {
            if world.facts().stored.is_none_or(|stored| stored.serial < grant.serial) {
                log.lock().broken_rules.push("a token was used before it was saved");
            }
            sleep(Duration::from_millis(20)).await;
            if world.facts().accepted == Some(grant.serial) {
                return log.lock().ran.push(id);
            }
            has_renewed = !has_renewed;
            if has_renewed {
                continue;
            }
        }
        has_renewed = false;
        let Some(joined) = world.coordinator().join_unless_served(refused.as_ref(), || ()) else { continue };
        if let Joined::Began(round) = &joined {
            let mut log = log.lock();
            if log.prompts.iter().any(|earlier| earlier.outcome().is_none()) {
                log.broken_rules.push("two prompts at once");
            }
            log.prompts.push(round.clone());
        }
        if joined.round().ended().await.is_err() {
            return;
        }
    }
}

async fn consent(world: Fake) {
    if let Some(round) = world.coordinator().round() {
        grant(&world, &round, world.issue()).await;
    }
}

struct Outcome {
    world: Fake,
    log: Arc<Mutex<Log>>,
    abandoned: Vec<usize>,
    still_waiting: usize,
}

/// Plays the steps, and then a calm in which all works and the person answers every prompt.
async fn play(steps: Vec<(Step, u64)>) -> Outcome {
    let (world, log) = (Fake::signed_in(), Arc::<Mutex<Log>>::default());
    let (mut calls, mut abandoned) = (Vec::<JoinHandle<()>>::new(), Vec::new());
    tokio::spawn(keep_fresh(world.clone()));
    for (step, pause) in steps {
        let own = world.clone();
        match step {
            Step::Call => calls.push(tokio::spawn(call(own, calls.len(), log.clone()))),
            Step::Cancel(_) if calls.is_empty() => {}
            Step::Cancel(which) => {
                let id = which.index(calls.len());
                abandoned.extend((!calls[id].is_finished()).then_some(id));
                calls[id].abort();
            }
            Step::Expire => world.facts().accepted = None,
            Step::Sleep => world.facts().slept += LIFETIME,
            Step::Revoke => world.revoke(),
            Step::Consent => _ = tokio::spawn(consent(own)),
            Step::Deny => _ = world.coordinator().round().map(|round| fail(&world, &round, error())),
            Step::Outage(is_down) => world.facts().is_down = is_down,
            Step::Lock(is_locked) => world.facts().is_locked = is_locked,
            Step::Fill(is_full) => world.facts().is_full = is_full,
            Step::SignOut => _ = tokio::spawn(async move { sign_out(&own).await }),
        }
        sleep(Duration::from_millis(pause)).await;
    }
    world.facts().is_down = false;
    world.facts().is_locked = false;
    world.facts().is_full = false;
    for _ in 0..3 {
        sleep(Duration::from_secs(10)).await;
        consent(world.clone()).await;
    }
    sleep(Duration::from_secs(10)).await;
    Outcome { world, log, abandoned, still_waiting: calls.iter().filter(|call| !call.is_finished()).count() }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_rules_hold_in_any_order(steps in steps(true)) {
        let Outcome { world, log, abandoned, still_waiting } = on_paused_time(play(steps));
        let (log, held) = (log.lock(), world.coordinator().snapshot().grant);
        prop_assert_eq!(&world.facts().broken_rules, &[""; 0]);
        prop_assert_eq!(&log.broken_rules, &[""; 0]);
        prop_assert_eq!(still_waiting, 0);
        prop_assert!(log.prompts.iter().all(|prompt| prompt.outcome().is_some()), "a prompt was replaced unanswered");
        prop_assert!(abandoned.iter().all(|id| !log.ran.contains(id)), "an abandoned call ran");
        prop_assert_eq!(world.facts().stored, held.as_deref().copied());
    }

    #[test]
    fn no_outage_lock_full_disk_or_cancel_loses_a_grant(steps in steps(false)) {
        let steps = steps.into_iter().filter(|(step, _)| !matches!(step, Step::Consent)).collect();
        let Outcome { world, .. } = on_paused_time(play(steps));
        let facts = world.facts();
        prop_assert_eq!(&facts.endings, &[false; 0]);
        prop_assert_eq!(facts.stored.map(|grant| grant.serial), facts.renewable);
    }
}
