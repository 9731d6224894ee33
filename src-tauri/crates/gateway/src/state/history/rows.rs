//! How records become rows, and rows records.

use std::collections::BTreeMap;

use holdgate_api::{CallRecord, EventRecord, HoldReason, Outcome, Time};
use rusqlite::types::Type;
use rusqlite::{Connection, Error, Result, Row, params};
use serde::Deserialize;
use serde::de::value::StrDeserializer;

pub(super) fn insert_calls(database: &Connection, calls: &[CallRecord]) -> Result<()> {
    let mut insert = database
        .prepare_cached("INSERT INTO calls VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    let mut last_calls = BTreeMap::new();
    for call in calls {
        let at = call.at.millis();
        insert.execute(params![
            at,
            call.server_id,
            call.server_name,
            call.agent,
            call.user,
            call.workspace,
            call.method,
            call.tool,
            outcome_name(call.outcome),
            call.duration_ms.max(0.0),
            call.held.map(hold_name),
            call.held_ms,
            call.correlation_id,
            call.error,
        ])?;
        last_calls.insert((&call.workspace, &call.agent), at);
    }
    let mut remember = database.prepare_cached("REPLACE INTO last_calls VALUES (?, ?, ?)")?;
    last_calls
        .into_iter()
        .try_for_each(|((workspace, agent), at)| remember.execute((workspace, agent, at)).map(drop))
}

pub(super) fn read_call(row: &Row) -> Result<CallRecord> {
    Ok(CallRecord {
        id: row.get(0)?,
        at: Time::from_millis(row.get(1)?),
        server_id: row.get(2)?,
        server_name: row.get(3)?,
        agent: row.get(4)?,
        user: row.get(5)?,
        workspace: row.get(6)?,
        method: row.get(7)?,
        tool: row.get(8)?,
        outcome: from_name(9, &row.get::<_, String>(9)?)?,
        duration_ms: row.get(10)?,
        held: row.get::<_, Option<String>>(11)?.map(|name| from_name(11, &name)).transpose()?,
        held_ms: row.get(12)?,
        correlation_id: row.get(13)?,
        error: row.get(14)?,
    })
}

pub(super) fn insert_events(database: &Connection, events: &[EventRecord]) -> Result<()> {
    let mut insert = database.prepare_cached("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for record in events {
        let body = serde_json::json!(record);
        // An elicitation names its server one level down.
        let about = body.get("data").unwrap_or(&body);
        insert.execute(params![
            record.event_id,
            record.at.millis(),
            body["type"].as_str(),
            about["server_id"].as_i64(),
            about["server_name"].as_str(),
            record.user.as_deref().or(body["user"].as_str()),
            record.workspace.as_deref().or(body["workspace"].as_str()),
            record.correlation_id,
            body.to_string(),
        ])?;
    }
    Ok(())
}

/// `None` for a kind of event that this version does not know.
pub(super) fn read_event(row: &Row) -> Result<Option<EventRecord>> {
    let Ok(body) = serde_json::from_str::<serde_json::Value>(&row.get::<_, String>("body")?) else {
        return Ok(None);
    };
    // The event is read by itself, since an approval shares the names `user` and `workspace` with its record.
    let Ok(event) = Deserialize::deserialize(&body) else { return Ok(None) };
    Ok(Some(EventRecord {
        event_id: row.get("id")?,
        at: Time::from_millis(row.get("at")?),
        user: row.get("user")?,
        workspace: row.get("workspace")?,
        correlation_id: row.get("correlation_id")?,
        event,
    }))
}

pub(super) fn keep_newest_calls(database: &Connection, rows: u32) -> Result<()> {
    let sql = "DELETE FROM calls WHERE id <= (SELECT max(id) FROM calls) - ?";
    database.prepare_cached(sql)?.execute([rows]).map(drop)
}

/// Event ids have gaps, so this has to count.
pub(super) fn keep_newest_events(database: &Connection, rows: u32) -> Result<()> {
    let sql = "DELETE FROM events WHERE id <= (SELECT id FROM events ORDER BY id DESC LIMIT 1 OFFSET ?)";
    database.execute(sql, [rows]).map(drop)
}

pub(super) fn delete_before(database: &Connection, millis: i64) -> Result<()> {
    ["calls", "events", "last_calls"].into_iter().try_for_each(|table| {
        database.execute(&format!("DELETE FROM {table} WHERE at < ?"), [millis]).map(drop)
    })
}

pub(super) fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Ok => "ok",
        Outcome::ToolError => "tool_error",
        Outcome::Failed => "failed",
        Outcome::Unknown => "unknown",
        Outcome::Denied => "denied",
        Outcome::TimedOut => "timed_out",
        Outcome::Cancelled => "cancelled",
    }
}

fn hold_name(reason: HoldReason) -> &'static str {
    match reason {
        HoldReason::SignIn => "sign_in",
        HoldReason::ApiKey => "api_key",
        HoldReason::Approval => "approval",
        HoldReason::Unlock => "unlock",
        HoldReason::Storage => "storage",
    }
}

fn from_name<'a, T: Deserialize<'a>>(column: usize, name: &str) -> Result<T> {
    T::deserialize(StrDeserializer::<serde::de::value::Error>::new(name))
        .map_err(|error| Error::FromSqlConversionFailure(column, Type::Text, error.into()))
}
