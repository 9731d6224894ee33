use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use super::fake::{Fake, Grant, LIFETIME, MARGIN, REFRESH_TIME, Reply, error};
use super::*;

async fn current(world: &Fake) -> Arc<Grant> {
    token(world, None).await.unwrap().unwrap()
}

async fn with_token() -> (Fake, Arc<Grant>) {
    let world = Fake::signed_in();
    let first = current(&world).await;
    (world, first)
}

#[tokio::test(start_paused = true)]
async fn a_crowd_shares_one_refresh_and_a_late_refusal_causes_none() {
    let (world, first) = with_token().await;
    let renewed = join_all((0..50).map(|_| token(&world, Some(&first)))).await;
    assert!(renewed.into_iter().all(|grant| grant.unwrap().unwrap().serial == 2));
    assert_eq!(token(&world, Some(&first)).await.unwrap().unwrap().serial, 2);
    assert_eq!(world.facts().refreshes, 1);
}

#[tokio::test(start_paused = true)]
async fn a_refresh_outlives_the_call_that_began_it() {
    let (world, first) = with_token().await;
    assert!(timeout(REFRESH_TIME / 2, token(&world, Some(&first))).await.is_err());
    sleep(REFRESH_TIME).await;
    assert_eq!(world.facts().stored.unwrap().serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_refresh_token_is_not_spent_on_a_full_disk() {
    let (world, first) = with_token().await;
    world.facts().is_full = true;
    sleep(LIFETIME - MARGIN / 2).await;
    assert_eq!(current(&world).await.serial, 1);
    assert_eq!(token(&world, Some(&first)).await.unwrap_err().kind, TroubleKind::Unwritable);
    assert_eq!(world.facts().refreshes, 0);
    world.facts().is_full = false;
    sleep(Duration::from_secs(1)).await;
    assert_eq!(current(&world).await.serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_rotated_token_is_not_used_until_it_is_saved_and_is_not_lost_meanwhile() {
    let (world, first) = with_token().await;
    let lock = async {
        sleep(REFRESH_TIME / 2).await;
        world.facts().is_locked = true;
    };
    assert_eq!(tokio::join!(token(&world, Some(&first)), lock).0.unwrap_err().kind, TroubleKind::Locked);
    assert_eq!(token(&world, Some(&first)).await.unwrap_err().kind, TroubleKind::Locked);
    assert!(world.coordinator().saved_grant().is_none());
    world.facts().is_locked = false;
    assert_eq!(current(&world).await.serial, 2);
    assert_eq!(world.facts().stored.unwrap().serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_grant_that_was_only_rejected_is_kept_and_ends_the_sign_in_when_it_works_again() {
    let (world, first) = with_token().await;
    tokio::spawn(keep_fresh(world.clone()));
    world.facts().script = [Reply::Rejects].into();
    assert!(token(&world, Some(&first)).await.unwrap().is_none());
    let round = world.coordinator().join_unless_served(None, || ()).unwrap().round();
    sleep(LIFETIME * 24).await;
    assert!(world.facts().refreshes < 40);

    world.facts().script.clear();
    assert!(token(&world, None).await.unwrap().is_none());
    timeout(Duration::from_secs(6), round.ended()).await.unwrap().unwrap();
    assert_eq!(current(&world).await.serial, 2);
    assert_eq!(world.facts().endings.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_rejected_early_refresh_lapses_only_when_the_token_ends() {
    let world = Fake::signed_in();
    world.facts().script = [Reply::Rejects].into();
    tokio::spawn(keep_fresh(world.clone()));
    sleep(LIFETIME - Duration::from_secs(1)).await;
    assert_eq!(current(&world).await.serial, 1);
    sleep(Duration::from_secs(4)).await;
    assert_eq!(world.coordinator().snapshot().state, SignInState::SignedOut);
    assert_eq!(world.facts().endings, [true]);
}

#[tokio::test(start_paused = true)]
async fn a_locked_vault_is_not_an_empty_one() {
    let world = Fake::signed_in();
    world.facts().is_locked = true;
    assert_eq!(token(&world, None).await.unwrap_err().kind, TroubleKind::Locked);
    assert!(sign_out(&world).await.is_err());
    world.facts().is_locked = false;
    assert_eq!(current(&world).await.serial, 1);
}

#[tokio::test(start_paused = true)]
async fn an_outage_keeps_the_grant_and_the_next_call_tries_again() {
    let (world, first) = with_token().await;
    world.facts().is_down = true;
    let failed = join_all((0..50).map(|_| token(&world, Some(&first)))).await;
    assert!(failed.iter().all(Result::is_err));
    assert_eq!(world.facts().refreshes, 4);
    world.facts().is_down = false;
    assert_eq!(current(&world).await.serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_provider_that_asks_for_a_pause_gets_it() {
    let (world, first) = with_token().await;
    world.facts().is_down = true;
    world.facts().retry_after = Some(Duration::from_secs(30));
    assert!(token(&world, Some(&first)).await.is_err());
    world.facts().is_down = false;
    assert!(token(&world, None).await.is_err());
    sleep(Duration::from_secs(30)).await;
    assert_eq!(current(&world).await.serial, 2);
    assert_eq!(world.facts().refreshes, 2);
}

#[tokio::test(start_paused = true)]
async fn a_token_near_its_end_serves_on_through_an_outage() {
    let (world, _) = with_token().await;
    sleep(LIFETIME - MARGIN / 2).await;
    world.facts().is_down = true;
    for _ in 0..5 {
        assert_eq!(current(&world).await.serial, 1);
    }
    assert_eq!(world.facts().refreshes, 1);
}

#[tokio::test(start_paused = true)]
async fn after_sleep_the_wall_clock_decides_and_the_network_is_awaited() {
    let (world, _) = with_token().await;
    world.facts().slept = LIFETIME * 8;
    world.facts().is_down = true;
    let network_returns = async {
        sleep(Duration::from_secs(1)).await;
        world.facts().is_down = false;
    };
    assert_eq!(tokio::join!(current(&world), network_returns).0.serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_grant_that_dies_while_idle_is_reported_once() {
    let world = Fake::signed_in();
    tokio::spawn(keep_fresh(world.clone()));
    sleep(LIFETIME * 3).await;
    assert_eq!(world.facts().stored.unwrap().serial, 4);
    world.revoke();
    sleep(LIFETIME * 24).await;
    let facts = world.facts();
    assert_eq!((facts.endings.as_slice(), facts.refreshes, facts.stored), ([true].as_slice(), 4, None));
}

#[tokio::test(start_paused = true)]
async fn a_day_of_outage_while_idle_ends_nothing_and_asks_seldom() {
    let world = Fake::signed_in();
    world.facts().is_down = true;
    tokio::spawn(keep_fresh(world.clone()));
    sleep(LIFETIME * 24).await;
    assert!(world.facts().refreshes < 24 * 13);
    world.facts().is_down = false;
    sleep(Duration::from_secs(301)).await;
    assert_eq!(world.facts().stored.unwrap().serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_sign_in_outlives_its_waiters_and_serves_a_late_call() {
    let (world, first) = with_token().await;
    let round = world.coordinator().join_unless_served(Some(&first), || ()).unwrap().round();
    assert!(timeout(Duration::from_secs(50), round.ended()).await.is_err());
    assert!(grant(&world, &round, world.issue()).await);
    assert!(world.coordinator().join_unless_served(Some(&first), || ()).is_none());
    assert_eq!(current(&world).await.serial, 2);
}

#[tokio::test(start_paused = true)]
async fn a_failed_sign_in_keeps_the_old_grant_and_takes_no_answer_afterwards() {
    let (world, _) = with_token().await;
    let round = world.coordinator().join(|| ()).round();
    assert!(fail(&world, &round, error()));
    assert!(round.ended().await.is_err());
    assert!(!grant(&world, &round, world.issue()).await);
    assert_eq!(current(&world).await.serial, 1);
}

#[tokio::test(start_paused = true)]
async fn signing_out_during_a_refresh_leaves_nothing_and_returns_the_newest_grant() {
    let (world, first) = with_token().await;
    let leave = async {
        sleep(REFRESH_TIME / 2).await;
        sign_out(&world).await.unwrap().unwrap()
    };
    assert_eq!(tokio::join!(token(&world, Some(&first)), leave).1.serial, 2);
    assert_eq!(world.facts().stored, None);
    assert!(token(&world, None).await.unwrap().is_none());
}
