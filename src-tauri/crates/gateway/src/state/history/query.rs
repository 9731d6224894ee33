//! Reading the history: filters, pages and counts.

use holdgate_api::{CallBucket, CallPage, CallStats, EventPage, EventRecord, HistoryQuery, Id, Time};
use rusqlite::types::Value;
use rusqlite::{Connection, Result, Row, params_from_iter};

use super::rows;

const DEFAULT_PAGE: u32 = 100;
const MAX_PAGE: u32 = 10_000;
const DEFAULT_BUCKETS: u32 = 48;
const MAX_BUCKETS: u32 = 1_000;
const DAY_MILLIS: i64 = 86_400_000;

#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub query: HistoryQuery,
    /// The server that `query.server` names, if it still exists.
    pub server_id: Option<Id>,
    /// `None` is the admin.
    pub viewer: Option<Viewer>,
}

/// A client key. It sees its user's events, and the calls that its agent made for that user.
#[derive(Debug, Clone)]
pub struct Viewer {
    pub workspace: String,
    pub user: Option<String>,
    pub agent: String,
}

/// The terms of a `WHERE` clause. Each has one `?`, for its value.
#[derive(Default)]
struct Conditions {
    terms: Vec<&'static str>,
    values: Vec<Value>,
}

impl Conditions {
    fn require(&mut self, term: &'static str, value: impl Into<Value>) {
        self.terms.push(term);
        self.values.push(value.into());
    }

    fn require_if_given(&mut self, term: &'static str, value: Option<impl Into<Value>>) {
        if let Some(value) = value.map(Into::into).filter(|value| *value != Value::Text(String::new())) {
            self.require(term, value);
        }
    }

    fn common(Filter { query, server_id, viewer }: &Filter) -> Self {
        let mut all = Self::default();
        match server_id {
            Some(id) => all.require("server_id = ?", *id),
            None => all.require_if_given("? IN (server_name, CAST(server_id AS TEXT))", query.server.clone()),
        }
        all.require_if_given("user = ?", query.user.clone());
        all.require_if_given("correlation_id = ?", query.correlation_id.clone());
        all.require_if_given("at >= ?", query.since.map(Time::millis));
        all.require_if_given("at <= ?", query.until.map(Time::millis));
        all.require_if_given("id < ?", query.before);
        if let Some(viewer) = viewer {
            all.require("workspace = ?", viewer.workspace.clone());
        }
        all
    }

    fn for_calls(filter: &Filter) -> Self {
        let (mut all, query) = (Self::common(filter), &filter.query);
        all.require_if_given("agent = ?", query.agent.clone());
        all.require_if_given("instr(lower(tool), lower(?))", query.tool.clone());
        all.require_if_given(
            "outcome = ?",
            query.outcome.map(|outcome| rows::outcome_name(outcome).to_owned()),
        );
        all.require_if_given("(held IS NOT NULL) = ?", query.held);
        if let Some(viewer) = &filter.viewer {
            all.require("user IS ?", viewer.user.clone());
            all.require("agent = ?", viewer.agent.clone());
        }
        all
    }

    fn for_events(filter: &Filter) -> Self {
        let mut all = Self::common(filter);
        all.require_if_given("type = ?", filter.query.kind.clone());
        if let Some(viewer) = &filter.viewer {
            // `= NULL` matches nothing: an anonymous key has no events.
            all.require("user = ?", viewer.user.clone());
        }
        all
    }

    fn clause(&self) -> String {
        if self.terms.is_empty() { "TRUE".into() } else { self.terms.join(" AND ") }
    }

    /// The newest rows, and the id to go on from if there are more.
    fn page<T>(
        &self,
        database: &Connection,
        table: &str,
        limit: Option<u32>,
        read: fn(&Row) -> Result<T>,
    ) -> Result<(Vec<T>, Option<Id>)> {
        let limit = limit.unwrap_or(DEFAULT_PAGE).clamp(1, MAX_PAGE) as usize;
        let sql = format!("SELECT * FROM {table} WHERE {} ORDER BY id DESC", self.clause());
        let mut statement = database.prepare(&sql)?;
        let mut found = statement.query(params_from_iter(&self.values))?;
        let (mut items, mut last) = (Vec::new(), None);
        while let Some(row) = found.next()? {
            if items.len() == limit {
                return Ok((items, last));
            }
            last = row.get(0)?;
            items.push(read(row)?);
        }
        Ok((items, None))
    }
}

pub(super) fn calls(database: &Connection, filter: &Filter) -> Result<CallPage> {
    let (calls, next) =
        Conditions::for_calls(filter).page(database, "calls", filter.query.limit, rows::read_call)?;
    Ok(CallPage { calls, next })
}

pub(super) fn events(database: &Connection, filter: &Filter) -> Result<EventPage> {
    let (events, next) =
        Conditions::for_events(filter).page(database, "events", filter.query.limit, rows::read_event)?;
    Ok(EventPage { events: events.into_iter().flatten().collect(), next })
}

pub(super) fn events_after(database: &Connection, id: Id) -> Result<Vec<EventRecord>> {
    let mut later = Conditions::default();
    later.require("id > ?", id);
    let (events, _) = later.page(database, "events", Some(MAX_PAGE), rows::read_event)?;
    Ok(events.into_iter().rev().flatten().collect())
}

pub(super) fn stats(database: &Connection, filter: &Filter) -> Result<CallStats> {
    let query = &filter.query;
    let until = query.until.unwrap_or_else(Time::now).millis();
    let since = query.since.map_or(until - DAY_MILLIS, Time::millis);
    let count = query.limit.unwrap_or(DEFAULT_BUCKETS).clamp(1, MAX_BUCKETS);
    let seconds = u64::try_from(until - since).unwrap_or(0).div_ceil(u64::from(count) * 1000);
    let bucket_seconds = u32::try_from(seconds).unwrap_or(u32::MAX).max(1);
    let step = i64::from(bucket_seconds) * 1000;
    let mut buckets: Vec<_> = (0..i64::from(count))
        .map(|index| CallBucket {
            start: Time::from_millis(since + index * step),
            calls: 0,
            failures: 0,
            holds: 0,
        })
        .collect();

    let mut conditions = Conditions::for_calls(filter);
    conditions.require("at >= ?", since);
    conditions.require("at <= ?", until);
    let sql = format!(
        "SELECT at, outcome NOT IN ('ok', 'cancelled'), held IS NOT NULL FROM calls WHERE {}",
        conditions.clause()
    );
    let mut statement = database.prepare(&sql)?;
    let mut found = statement.query(params_from_iter(&conditions.values))?;
    while let Some(row) = found.next()? {
        let index = ((row.get::<_, i64>(0)? - since) / step).clamp(0, i64::from(count) - 1);
        let bucket = &mut buckets[index as usize];
        bucket.calls += 1;
        bucket.failures += row.get::<_, u32>(1)?;
        bucket.holds += row.get::<_, u32>(2)?;
    }
    Ok(CallStats { bucket_seconds, buckets })
}

pub(super) fn last_calls(database: &Connection) -> Result<Vec<(String, String, Time)>> {
    let mut statement = database.prepare("SELECT workspace, agent, at FROM last_calls")?;
    statement.query_map([], |row| Ok((row.get(0)?, row.get(1)?, Time::from_millis(row.get(2)?))))?.collect()
}

pub(super) fn last_event_id(database: &Connection) -> Result<Id> {
    let sql = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'";
    database.query_row(sql, [], |row| row.get(0))
}
