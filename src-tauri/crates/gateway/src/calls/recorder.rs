//! The record of one call, which goes to the history and the metrics however the call ends.

use std::time::Duration;

use holdgate_api::{CallRecord, HoldReason, Outcome, Time};
use holdgate_mcp::Reply;
use tokio::time::Instant;

use super::plan::Plan;
use super::{CallTarget, Failure, Request};
use crate::Core;
use crate::caller::Caller;
use crate::state::config::{Config, ServerRecord};

const LONGEST_SUBJECT: usize = 200;

/// A call's place in the count, and its record, which is written when this is dropped.
pub struct CallRecorder<'a> {
    core: &'a Core,
    began: Instant,
    held_for: Duration,
    held_since: Option<Instant>,
    record: Option<CallRecord>,
}

impl<'a> CallRecorder<'a> {
    pub fn begin(
        core: &'a Core,
        config: &Config,
        request: &Request,
        caller: &Caller,
        server: &ServerRecord,
    ) -> Result<Self, Failure> {
        let limit = config.settings().max_calls_in_flight;
        if !core.activity.enter(limit) {
            return Err(Failure::too_many(limit));
        }
        let (at, call) = (Time::now(), &request.call);
        if let Some(agent) = &caller.agent {
            core.activity.note_call(agent.id, at, (!request.is_patient).then(|| call.client.clone()));
        }
        let subject = match &request.subject {
            CallTarget::Tool(name) | CallTarget::Prompt(name) => clip(name.text()),
            CallTarget::Other => clip(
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
        if let (Some(name), Some(record)) = (plan.step.own_name(), &mut self.record) {
            record.tool = clip(name);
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

impl Drop for CallRecorder<'_> {
    fn drop(&mut self) {
        self.resume();
        let activity = &self.core.activity;
        activity.leave();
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
