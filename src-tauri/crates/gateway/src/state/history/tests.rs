use holdgate_api::{ApprovalRequest, HistoryQuery, HoldReason, Outcome};

use super::*;

fn call(user: &str, tool: &str) -> CallRecord {
    CallRecord {
        id: 0,
        at: Time::now(),
        server_id: 7,
        server_name: "notes".into(),
        agent: "editor".into(),
        user: Some(user.into()),
        workspace: "main".into(),
        method: "tools/call".into(),
        tool: tool.into(),
        outcome: Outcome::Ok,
        duration_ms: 1.5,
        held: None,
        held_ms: 0,
        correlation_id: None,
        error: None,
    }
}

fn approval(event_id: Id, user: &str) -> EventRecord {
    let event = Event::ApprovalRequired(ApprovalRequest {
        id: "a".into(),
        agent: "editor".into(),
        tool: "notes__delete".into(),
        arguments: serde_json::json!({ "text": "private" }),
        server_id: 7,
        server_name: "notes".into(),
        ends_at: Time::now(),
    });
    let (user, workspace) = (Some(user.into()), Some("main".into()));
    EventRecord { event_id, at: Time::now(), user, workspace, correlation_id: None, event }
}

fn start() -> (tempfile::TempDir, History) {
    let folder = tempfile::tempdir().unwrap();
    let history = History::start(&Home::at(folder.path()));
    (folder, history)
}

async fn tools(history: &History, query: HistoryQuery) -> Vec<String> {
    let page = history.calls(Filter { query, ..Filter::default() }).await.unwrap();
    page.calls.into_iter().map(|call| call.tool).collect()
}

#[tokio::test]
async fn pages_run_from_newest_to_oldest() {
    let (_folder, history) = start();
    ["a", "b", "c", "d"].into_iter().for_each(|tool| history.record_call(call("me", tool)));
    let page = |before| {
        let query = HistoryQuery { limit: Some(2), before, ..HistoryQuery::default() };
        history.calls(Filter { query, ..Filter::default() })
    };
    let first = page(None).await.unwrap();
    let second = page(first.next).await.unwrap();

    let seen: Vec<_> = first.calls.iter().chain(&second.calls).map(|call| &call.tool).collect();
    assert_eq!(seen, ["d", "c", "b", "a"]);
    assert_eq!(second.next, None);
}

#[tokio::test]
async fn filters_take_their_text_literally() {
    let (_folder, history) = start();
    history.record_call(call("me", "Read_file"));
    history.record_call(CallRecord { held: Some(HoldReason::SignIn), ..call("me", "readXfile") });
    let any = HistoryQuery::default;

    assert_eq!(tools(&history, HistoryQuery { tool: Some("read_".into()), ..any() }).await, ["Read_file"]);
    assert_eq!(tools(&history, HistoryQuery { held: Some(true), ..any() }).await, ["readXfile"]);
    assert_eq!(tools(&history, HistoryQuery { server: Some("7".into()), ..any() }).await.len(), 2);
    assert!(tools(&history, HistoryQuery { server: Some("' OR 1 --".into()), ..any() }).await.is_empty());
}

#[tokio::test]
async fn a_key_sees_only_its_own_rows() {
    let (_folder, history) = start();
    for (id, user) in [(1, "work"), (2, "personal")] {
        history.record_call(call(user, user));
        history.record_event(&approval(id, user));
    }
    let cases = [("main", Some("work"), 1), ("other", Some("work"), 0), ("main", None, 0)];
    for (workspace, user, expected) in cases {
        let viewer =
            Viewer { workspace: workspace.into(), user: user.map(Into::into), agent: "editor".into() };
        let filter = Filter { viewer: Some(viewer), ..Filter::default() };
        assert_eq!(history.calls(filter.clone()).await.unwrap().calls.len(), expected);
        assert_eq!(history.events(filter).await.unwrap().events.len(), expected);
    }
}

#[tokio::test]
async fn events_are_replayed_in_order_without_arguments() {
    let (_folder, history) = start();
    (1..=3).for_each(|id| history.record_event(&approval(id, "me")));
    let replayed = history.events_after(1).await.unwrap();

    assert_eq!(replayed.iter().map(|record| record.event_id).collect::<Vec<_>>(), [2, 3]);
    assert!(!serde_json::to_string(&replayed).unwrap().contains("private"));
}

#[tokio::test]
async fn old_and_surplus_rows_go_and_the_event_id_stays() {
    let (folder, history) = start();
    let long_ago = Time::from_millis(1);
    ["a", "b"].into_iter().for_each(|tool| history.record_call(call("me", tool)));
    history.record_call(CallRecord { at: long_ago, ..call("me", "old") });
    history.record_call(call("me", "c"));
    history.record_event(&EventRecord { at: long_ago, ..approval(41, "me") });
    history.set_retention(30, 3);
    history.close().await;

    let history = History::start(&Home::at(folder.path()));
    assert_eq!(tools(&history, HistoryQuery::default()).await, ["c", "b"]);
    assert!(history.events_after(0).await.unwrap().is_empty());
    assert_eq!(history.last_event_id(), 41);
    assert_eq!(history.last_calls().await.unwrap().len(), 1);
}

#[tokio::test]
async fn calls_are_counted_in_equal_steps() {
    let (_folder, history) = start();
    for (millis, outcome) in
        [(500, Outcome::Ok), (1_000, Outcome::Ok), (4_000, Outcome::Failed), (5_000, Outcome::Ok)]
    {
        history.record_call(CallRecord { at: Time::from_millis(millis), outcome, ..call("me", "a") });
    }
    let (since, until) = (Some(Time::from_millis(1_000)), Some(Time::from_millis(5_000)));
    let query = HistoryQuery { since, until, limit: Some(2), ..HistoryQuery::default() };
    let stats = history.stats(Filter { query, ..Filter::default() }).await.unwrap();

    assert_eq!(stats.bucket_seconds, 2);
    assert_eq!(
        stats.buckets.iter().map(|step| (step.calls, step.failures)).collect::<Vec<_>>(),
        [(1, 0), (2, 1)]
    );
}

#[tokio::test]
async fn a_damaged_file_is_kept_and_a_new_one_begun() {
    let folder = tempfile::tempdir().unwrap();
    let rubbish = "not a database ".repeat(100);
    std::fs::write(folder.path().join("history.db"), &rubbish).unwrap();
    let history = History::start(&Home::at(folder.path()));
    history.record_call(call("me", "a"));

    assert_eq!(tools(&history, HistoryQuery::default()).await, ["a"]);
    let mut files = std::fs::read_dir(folder.path()).unwrap().flatten();
    assert!(files.any(|file| std::fs::read(file.path()).unwrap() == rubbish.as_bytes()));
}
