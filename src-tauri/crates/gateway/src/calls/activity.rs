//! Counts calls, and hands each finished one to the history and the metrics.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use holdgate_api::{CallRecord, HoldReason, Id, Outcome, Time};
use holdgate_mcp::{ClientProfile, Reply};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::plan::{Plan, Step};
use super::{Failure, Request, Subject};
use crate::Core;
use crate::caller::Caller;
use crate::config::{Config, ServerRecord};
use crate::metrics::Metrics;

const LONGEST_SUBJECT: usize = 200;

#[derive(Default)]
pub struct Activity {
    pub metrics: Metrics,
    in_flight: AtomicUsize,
    went_idle: Notify,
    last_calls: Mutex<HashMap<Id, (Time, Option<Arc<ClientProfile>>)>>,
    /// When the admin last heard that a server's calls fail.
    told: Mutex<HashMap<Id, Instant>>,
}

/// An agent's last call.
pub struct Seen {
    pub at: Time,
    pub client: Option<String>,
}

impl Activity {
    pub fn in_flight(&self) -> usize {
        self.in_flight.load(Ordering::Relaxed)
    }

    pub async fn idle(&self) {
        let went_idle = self.went_idle.notified();
        if self.in_flight() > 0 {
            went_idle.await;
        }
    }

    pub fn last_seen(&self, agent: Id) -> Option<Seen> {
        let (at, client) = self.last_calls.lock().get(&agent)?.clone();
        Some(Seen { at, client: client.map(|client| client.name.clone()).filter(|name| !name.is_empty()) })
    }

    /// True at most once a minute for a server, so that a client that keeps trying does not flood the admin.
    pub(super) fn is_worth_telling(&self, server: Id) -> bool {
        let mut told = self.told.lock();
        told.retain(|_, at| at.elapsed() < Duration::from_secs(60));
        !told.contains_key(&server) && told.insert(server, Instant::now()).is_none()
    }

    /// Takes in what the history knows from before this start.
    pub fn recall(&self, agent: Id, at: Time) {
        self.last_calls.lock().entry(agent).or_insert((at, None));
    }
}

/// A call's place in the count, and its record, which is written when this is dropped.
pub struct Flight<'a> {
    core: &'a Core,
    began: Instant,
    held_for: Duration,
    held_since: Option<Instant>,
    record: Option<CallRecord>,
}

impl<'a> Flight<'a> {
    pub fn begin(
        core: &'a Core,
        config: &Config,
        request: &Request,
        caller: &Caller,
        server: &ServerRecord,
    ) -> Result<Self, Failure> {
        let limit = config.settings().max_calls_in_flight;
        if core.activity.in_flight() >= limit as usize {
            return Err(Failure::too_many(limit));
        }
        core.activity.in_flight.fetch_add(1, Ordering::Relaxed);
        let (at, call) = (Time::now(), &request.call);
        if let Some(agent) = &caller.agent {
            core.activity
                .last_calls
                .lock()
                .insert(agent.id, (at, (!request.is_patient).then(|| call.client.clone())));
        }
        let subject = match &request.subject {
            Subject::Tool(name) | Subject::Prompt(name) => clip(name.text()),
            Subject::Other => clip(
                &call
                    .name()
                    .or_else(|| call.uri().map(|uri| holdgate_api::mask::url(&uri).into()))
                    .unwrap_or_default(),
            ),
        };
        let record = CallRecord {
            id: 0,
            at,
            server_id: server.id,
            server_name: server.name.clone(),
            agent: caller.agent_name().to_owned(),
            user: caller.user.clone(),
            workspace: caller.workspace.clone(),
            method: clip(call.method.as_str()),
            tool: subject,
            outcome: Outcome::Cancelled,
            duration_ms: 0.0,
            held: None,
            held_ms: 0,
            correlation_id: None,
            error: None,
        };
        Ok(Self {
            core,
            began: Instant::now(),
            held_for: Duration::ZERO,
            held_since: None,
            record: Some(record),
        })
    }

    /// The tool's own name once that is known, or the prompt's, or the resource's URI.
    pub fn subject(&self) -> &str {
        self.record.as_ref().map_or("", |record| &record.tool)
    }

    pub fn name_subject(&mut self, plan: &Plan) {
        if let (Step::Send { own_name: Some(name) } | Step::Approve { own_name: name, .. }, Some(record)) =
            (&plan.step, &mut self.record)
        {
            record.tool.clone_from(name);
        }
    }

    pub fn pause(&mut self, reason: HoldReason, correlation_id: Option<String>) {
        self.held_since = Some(Instant::now());
        if let Some(record) = &mut self.record {
            record.held = Some(reason);
            record.correlation_id = correlation_id.or(record.correlation_id.take());
        }
    }

    pub fn resume(&mut self) {
        self.held_for += self.held_since.take().map(|since| since.elapsed()).unwrap_or_default();
    }

    pub fn end(mut self, result: &Result<Reply, Failure>) {
        if let Some(record) = &mut self.record {
            (record.outcome, record.error) = match result {
                Ok(reply) if reply.is_tool_error() => (Outcome::ToolError, None),
                Ok(_) => (Outcome::Ok, None),
                Err(failure) => (failure.outcome, Some(failure.summary())),
            };
        }
    }
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        self.resume();
        let activity = &self.core.activity;
        if activity.in_flight.fetch_sub(1, Ordering::Relaxed) == 1 {
            activity.went_idle.notify_waiters();
        }
        let Some(mut record) = self.record.take() else { return };
        let took = self.began.elapsed();
        record.duration_ms = took.as_micros() as f64 / 1000.0;
        record.held_ms = self.held_for.as_millis() as u32;
        activity.metrics.called(record.server_id, record.outcome, took.saturating_sub(self.held_for));
        self.core.history.record_call(record);
    }
}

fn clip(text: &str) -> String {
    text[..text.floor_char_boundary(LONGEST_SUBJECT)].to_owned()
}
