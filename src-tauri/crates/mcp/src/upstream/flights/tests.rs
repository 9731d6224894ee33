use std::{pin::pin, time::Duration};

use futures_util::FutureExt;
use serde_json::json;
use tokio::time::timeout;

use super::{
    turns::{QUESTION_BURST, TURN},
    *,
};
use crate::{Method, Object, Revision};

fn call_by_new_client(tool: &str, capabilities: serde_json::Value) -> Call {
    let client = ClientProfile::new(Revision::LATEST_LEGACY, None, Some(&capabilities.into()));
    Call { client, ..Call::new(Method::CallTool, Object::new().with("name", tool)) }
}

fn plain(tool: &str) -> Call {
    call_by_new_client(tool, json!({}))
}

fn askable(tool: &str) -> Call {
    call_by_new_client(tool, json!({ "elicitation": {} }))
}

fn send(flights: &Flights, call: &Call) -> u64 {
    flights.add(Some(call), false).0
}

async fn wait_of(flights: &Flights, call: &Call) -> Duration {
    let start = Instant::now();
    flights.turn_for(call).await;
    start.elapsed()
}

#[tokio::test(start_paused = true)]
async fn clients_that_cannot_be_asked_never_wait() {
    let flights = Flights::new();
    send(&flights, &plain("slow"));
    assert!(wait_of(&flights, &plain("slow")).await.is_zero());
}

#[tokio::test(start_paused = true)]
async fn a_tool_that_has_run_without_asking_takes_no_turns() {
    let flights = Flights::new();
    flights.remove(send(&flights, &askable("quiet")), true);
    send(&flights, &askable("quiet"));
    assert!(wait_of(&flights, &askable("quiet")).await.is_zero());
}

#[tokio::test(start_paused = true)]
async fn a_question_beside_a_long_call_goes_to_no_one_and_its_retry_waits_for_that_call() {
    let (flights, asking) = (Flights::new(), askable("ask"));
    let long = send(&flights, &plain("slow"));
    assert_eq!(wait_of(&flights, &asking).await, TURN);
    let first_try = send(&flights, &asking);
    assert!(flights.cause().is_err());
    flights.note_question(None);
    flights.remove(first_try, false);

    let mut retry = pin!(flights.turn_for(&asking));
    assert!(timeout(TURN * 10, &mut retry).await.is_err());
    flights.remove(long, true);
    assert!(retry.now_or_never().is_some());
}

#[tokio::test(start_paused = true)]
async fn a_call_that_waits_for_its_user_lets_others_run_and_then_waits_for_them() {
    let (flights, other) = (Flights::new(), askable("ask"));
    let first = send(&flights, &askable("ask"));
    flights.note_question(Some(first));
    assert_eq!(wait_of(&flights, &other).await, QUESTION_BURST);
    let second = send(&flights, &other);
    assert_eq!(flights.cause().ok().flatten().unwrap().flight, second);

    let caller = flights.caller(first).unwrap();
    let mut answering = pin!(flights.note_answer(&caller, true));
    assert!(answering.as_mut().now_or_never().is_none());
    flights.remove(second, true);
    assert!(answering.now_or_never().is_some());
}

#[tokio::test(start_paused = true)]
async fn a_busy_client_does_not_overtake_one_that_waits() {
    let (flights, busy, other) = (Flights::new(), askable("work"), askable("work"));
    let running = send(&flights, &busy);
    let (mut waiting, mut next) = (pin!(flights.turn_for(&other)), pin!(flights.turn_for(&busy)));
    assert!(waiting.as_mut().now_or_never().is_none());
    assert!(next.as_mut().now_or_never().is_none());
    flights.remove(running, false);
    assert!(waiting.now_or_never().is_some());
}
