//! The record of one call, which goes to the history, the metrics and the traces however the call ends.

use std::time::Duration;

use holdgate_api::{CallRecord, HoldReason, Outcome, Time};
use holdgate_mcp::{Call, Reply};
use holdgate_policy::{Caller, ServerRecord};
use tokio::time::Instant;

use super::activity::Activity;
use super::failure::Failure;
use super::traces::{CallTrace, Traces};
use crate::refusals::clipped;
use crate::state::GatewayState;
use crate::state::metrics::NO_SERVER;

/// A call's place in the count, and its record, which is written when this is dropped.
pub struct CallRecorder<'a> {
    state: &'a GatewayState,
    activity: &'a Activity,
    began: Instant,
    held_for: Duration,
    held_since: Option<Instant>,
    record: Option<CallRecord>,
    trace: Option<Box<CallTrace>>,
}

impl<'a> CallRecorder<'a> {
    pub fn begin(
        state: &'a GatewayState,
        activity: &'a Activity,
        traces: Option<&Traces>,
        caller: &Caller,
        server: Option<&ServerRecord>,
        call: &Call,
    ) -> Self {
        activity.enter();
        let subject = call.name().or_else(|| call.uri().map(|uri| holdgate_api::mask::url(&uri).into()));
        let record = CallRecord {
            id: 0,
            at: Time::now(),
            server_id: server.map_or(NO_SERVER, |server| server.id),
            server_name: server.map(|server| server.name.clone()).unwrap_or_default(),
            agent: caller.agent_name().to_owned(),
            user: caller.user.clone(),
            workspace: caller.workspace.clone(),
            method: clipped(call.method.as_str()).to_owned(),
            tool: clipped(&subject.unwrap_or_default()).to_owned(),
            outcome: Outcome::Cancelled,
            duration_ms: 0.0,
            held: None,
            held_ms: 0,
            correlation_id: None,
            error: None,
        };
        Self {
            state,
            activity,
            began: Instant::now(),
            held_for: Duration::ZERO,
            held_since: None,
            record: Some(record),
            trace: traces.map(|traces| traces.begin(call)),
        }
    }

    /// The tool's own name once that is known, or the prompt's, or the resource's URI.
    pub fn subject(&self) -> &str {
        self.record.as_ref().map_or("", |record| &record.tool)
    }

    pub fn name_subject(&mut self, own_name: &str) {
        if let Some(record) = &mut self.record {
            clipped(own_name).clone_into(&mut record.tool);
        }
    }

    pub fn pause(&mut self, reason: HoldReason, correlation_id: Option<String>) {
        self.held_since = Some(Instant::now());
        if let Some(trace) = &mut self.trace {
            trace.pause(reason);
        }
        if let Some(record) = &mut self.record {
            record.held = Some(reason);
            record.correlation_id = correlation_id.or(record.correlation_id.take());
        }
    }

    pub fn resume(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.resume();
        }
        self.held_for += self.held_since.take().map(|since| since.elapsed()).unwrap_or_default();
    }

    pub fn end(mut self, result: Result<&Reply, &Failure>) {
        if let Some(trace) = &mut self.trace {
            trace.error_code = result.err().and_then(Failure::rpc_code);
        }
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
        self.activity.leave();
        let Some(mut record) = self.record.take() else { return };
        let took = self.began.elapsed();
        record.duration_ms = took.as_micros() as f64 / 1000.0;
        record.held_ms = self.held_for.as_millis() as u32;
        self.state.metrics.called(record.server_id, record.outcome, took.saturating_sub(self.held_for));
        if let Some(trace) = self.trace.take() {
            trace.end(&record);
        }
        self.state.history.record_call(record);
    }
}
