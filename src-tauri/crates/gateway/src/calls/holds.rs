//! The calls that are held now, so that the person can see them and end them.

use std::collections::HashMap;

use holdgate_api::{Approval, Changed, HeldCall, HoldReason};
use holdgate_mcp::Json;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use crate::state::GatewayState;
use crate::state::metrics::HoldEnd;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Allow,
    Deny,
    Cancel,
}

/// What an approval shows besides the held call.
#[derive(Clone)]
pub struct ApprovalDetails {
    pub public_name: String,
    pub arguments: Option<Json>,
}

#[derive(Default)]
pub struct Holds(Mutex<HashMap<String, Entry>>);

struct Entry {
    call: HeldCall,
    details: Option<ApprovalDetails>,
    verdict: oneshot::Sender<Verdict>,
}

/// A held call's place in the list, which it leaves when this is dropped.
pub struct HeldPlace<'a> {
    holds: &'a Holds,
    state: &'a GatewayState,
    id: String,
    reason: HoldReason,
    pub verdict: oneshot::Receiver<Verdict>,
    pub end: HoldEnd,
}

impl Holds {
    pub fn count(&self) -> usize {
        self.0.lock().len()
    }

    /// Oldest first.
    pub fn calls(&self) -> Vec<HeldCall> {
        let mut calls: Vec<HeldCall> = self.0.lock().values().map(|entry| entry.call.clone()).collect();
        calls.sort_by(|a, b| (a.held_at, &a.id).cmp(&(b.held_at, &b.id)));
        calls
    }

    pub fn any(&self, test: impl Fn(&HeldCall) -> bool) -> bool {
        self.0.lock().values().any(|entry| test(&entry.call))
    }

    pub fn approvals(&self) -> Vec<Approval> {
        self.calls().into_iter().filter_map(|call| self.approval(&call.id)).collect()
    }

    pub fn approval(&self, id: &str) -> Option<Approval> {
        let (details, call) =
            self.0.lock().get(id).and_then(|entry| Some((entry.details.clone()?, entry.call.clone())))?;
        let HeldCall { id, agent, server_id, server_name, user, workspace, ends_at, .. } = call;
        let (arguments, tool) = (details.arguments(), details.public_name);
        Some(Approval { id, agent, tool, arguments, server_id, server_name, user, workspace, ends_at })
    }

    /// False if the hold has ended already.
    pub fn decide(&self, id: &str, verdict: Verdict) -> bool {
        self.0.lock().remove(id).is_some_and(|entry| entry.verdict.send(verdict).is_ok())
    }

    pub(super) fn link(&self, id: &str, correlation_id: Option<String>) {
        if let Some(entry) = self.0.lock().get_mut(id) {
            entry.call.correlation_id = correlation_id;
        }
    }
}

impl ApprovalDetails {
    /// Arguments that are nested too deeply to parse are shown as text, never as if there were none.
    pub fn arguments(&self) -> serde_json::Value {
        let parsed = |json: &Json| {
            json.decode().unwrap_or_else(|_| serde_json::json!({ "(as text)": json.to_string() }))
        };
        self.arguments.as_ref().filter(|json| !json.is_null()).map_or_else(|| serde_json::json!({}), parsed)
    }
}

impl<'a> HeldPlace<'a> {
    pub fn new(
        holds: &'a Holds,
        state: &'a GatewayState,
        call: HeldCall,
        details: Option<ApprovalDetails>,
    ) -> Self {
        let (sender, verdict) = oneshot::channel();
        let place =
            Self { holds, state, id: call.id.clone(), reason: call.reason, verdict, end: HoldEnd::Cancelled };
        holds.0.lock().insert(call.id.clone(), Entry { call, details, verdict: sender });
        state.events.hint(Changed::Overview);
        place
    }
}

impl Drop for HeldPlace<'_> {
    fn drop(&mut self) {
        self.holds.0.lock().remove(&self.id);
        self.state.metrics.hold_ended(self.reason, self.end);
        self.state.events.hint(Changed::Overview);
    }
}
