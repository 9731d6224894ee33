use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{EventRecord, HoldReason, Id, Time, list};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Ok,
    /// The tool ran, and reported an error.
    ToolError,
    Failed,
    /// The call was sent, and its reply was lost.
    Unknown,
    /// By a rule, or by the person.
    Denied,
    /// The hold ended first. The call did not run.
    TimedOut,
    /// The client cancelled or left.
    Cancelled,
}

/// Arguments and results are not kept.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct CallRecord {
    pub id: Id,
    pub at: Time,
    pub server_id: Id,
    pub server_name: String,
    pub agent: String,
    pub user: Option<String>,
    pub workspace: String,
    pub method: String,
    pub tool: String,
    pub outcome: Outcome,
    pub duration_ms: f64,
    pub held: Option<HoldReason>,
    pub held_ms: u32,
    pub correlation_id: Option<String>,
    /// Holdgate's own account of a failure.
    pub error: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    /// An id or a name.
    pub server: Option<String>,
    pub user: Option<String>,
    pub correlation_id: Option<String>,
    /// Events only.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// Calls only.
    #[serde(alias = "mentor")]
    pub agent: Option<String>,
    /// Calls only: part of the tool's name.
    pub tool: Option<String>,
    /// Calls only.
    pub outcome: Option<Outcome>,
    /// Calls only: those that were held, or those that were not.
    pub held: Option<bool>,
    pub since: Option<Time>,
    pub until: Option<Time>,
    /// The `next` of the page before.
    pub before: Option<Id>,
    /// Default 100, at most 10,000.
    pub limit: Option<u32>,
}

/// Newest first.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct CallPage {
    pub calls: Vec<CallRecord>,
    pub next: Option<Id>,
}

/// Newest first.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct EventPage {
    pub events: Vec<EventRecord>,
    pub next: Option<Id>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct CallBucket {
    pub start: Time,
    pub calls: u32,
    pub failures: u32,
    pub holds: u32,
}

/// Calls from `since` (default: a day ago) to `until`, in `limit` (default 48) equal steps.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct CallStats {
    pub bucket_seconds: u32,
    pub buckets: Vec<CallBucket>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct LogLine {
    pub at: Time,
    pub level: String,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LogQuery {
    /// A name.
    pub server: Option<String>,
    /// The start of a correlation id or a request id.
    pub id: Option<String>,
    /// The newest this many, oldest first. Default 200.
    pub limit: Option<u32>,
}

list!(LogLineList { lines: LogLine });
