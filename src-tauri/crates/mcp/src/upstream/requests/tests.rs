use serde_json::json;

use super::*;
use crate::{Method, Object, Revision};

fn call_by_new_client(tool: &str, capabilities: serde_json::Value) -> Call {
    let client = ClientProfile::new(Revision::LATEST_LEGACY, None, Some(&capabilities.into()), None);
    Call { client, ..Call::new(Method::CallTool, Object::new().with("name", tool)) }
}

fn askable(tool: &str) -> Call {
    call_by_new_client(tool, json!({ "elicitation": {} }))
}

fn send(requests: &OpenRequests, call: &Call) -> u64 {
    requests.add(Some(call), false).0
}

async fn wait_of(requests: &OpenRequests, call: &Call) -> Duration {
    let start = Instant::now();
    requests.turn_for(call).await;
    start.elapsed()
}

fn goes_to(requests: &OpenRequests, call: &Call) -> bool {
    matches!(requests.cause(true), Cause::Call(asked) if asked.client.id == call.client.id)
}

#[tokio::test(start_paused = true)]
async fn only_a_call_that_may_be_asked_takes_turns_with_another_clients() {
    let requests = OpenRequests::new();
    requests.remove(send(&requests, &askable("quiet")), true, false);
    send(&requests, &call_by_new_client("slow", json!({})));
    assert!(wait_of(&requests, &call_by_new_client("slow", json!({}))).await.is_zero());
    assert!(wait_of(&requests, &askable("quiet")).await.is_zero());
    assert_eq!(wait_of(&requests, &askable("new")).await, TURN);
}

#[tokio::test(start_paused = true)]
async fn a_client_never_waits_for_itself() {
    let (requests, call) = (OpenRequests::new(), askable("ask"));
    send(&requests, &call);
    assert!(wait_of(&requests, &call).await.is_zero());
    send(&requests, &call);
    assert!(goes_to(&requests, &call));
    send(&requests, &askable("ask"));
    assert!(matches!(requests.cause(true), Cause::Unclear));
}

#[tokio::test(start_paused = true)]
async fn a_call_that_was_given_up_may_be_the_one_that_asks_until_it_is_answered_or_long_past() {
    let (requests, bob) = (OpenRequests::new(), askable("wait"));
    send(&requests, &bob);
    for is_answered in [true, false] {
        let anns = send(&requests, &askable("ask"));
        requests.remove(anns, false, true);
        assert!(matches!(requests.cause(true), Cause::Unclear));
        assert_eq!(requests.only_open(), None);
        if is_answered {
            requests.resolve(anns, Ok(Reply::default()));
        } else {
            tokio::time::advance(AFTERLIFE).await;
        }
        assert!(goes_to(&requests, &bob));
    }
}
