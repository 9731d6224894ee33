//! One call on its way, and what is known of it.

use std::sync::Arc;

use holdgate_mcp::{Call, UrlOffer};
use holdgate_policy::{CallIntent, CallProgress, Config, Knowledge, Plan, Refusal};

use super::Calls;
use super::hold::Hold;
use super::recorder::CallRecorder;

/// Dropping it, as happens when its client leaves, ends the call wherever it is.
pub struct CallRun<'a> {
    pub calls: &'a Calls,
    pub intent: Arc<CallIntent>,
    pub call: &'a Call,
    pub progress: CallProgress,
    pub recorder: CallRecorder<'a>,
    pub hold: Hold,
    /// The scopes of each sign-in that the call has waited through.
    pub granted: Vec<Vec<String>>,
    /// Keeps a server that refuses every token from prompting for ever.
    pub prompts: usize,
    /// The link that the client is showing, so that it is asked once.
    pub shown: Option<(String, Option<UrlOffer>)>,
}

/// What a plan was drawn up from.
pub struct PlanBasis(Arc<Config>, u64);

impl<'a> CallRun<'a> {
    pub fn begin(calls: &'a Calls, intent: CallIntent, call: &'a Call) -> Result<Self, Refusal> {
        let config = calls.state.config();
        let caller =
            intent.identity.caller(&config).ok_or(Refusal::UnknownCaller)?.in_window(intent.window.clone());
        let server = config.servers.get(intent.server).filter(|server| caller.sees(server));
        let client = (!intent.is_patient).then_some(&call.client);
        if let Some(agent) = &caller.agent {
            calls.activity.note_call(agent.id, client.cloned());
        }
        Ok(Self {
            recorder: CallRecorder::begin(
                &calls.state,
                &calls.activity,
                calls.traces.as_ref(),
                &caller,
                server.map(Arc::as_ref),
                call,
            ),
            hold: Hold::new(&config, &caller, client.map(|client| client.name.as_str()), calls.max_hold),
            progress: CallProgress {
                generation: server.map_or(0, |server| server.generation),
                ..Default::default()
            },
            intent: intent.into(),
            calls,
            call,
            granted: Vec::new(),
            prompts: 0,
            shown: None,
        })
    }

    pub fn plan(&self) -> Result<Plan, Refusal> {
        self.intent.plan(&self.calls.state.config(), &*self.calls.lists, &self.progress)
    }

    /// To be taken before the plan, so that no change falls between them.
    pub fn basis(&self) -> PlanBasis {
        PlanBasis(self.calls.state.config(), self.calls.lists.version())
    }

    /// Says, whenever it is asked, whether the call would still go out as planned.
    pub fn last_check(
        &self,
        plan: &Arc<Plan>,
        PlanBasis(config, version): PlanBasis,
    ) -> impl Fn() -> bool + use<> {
        let (state, lists) = (self.calls.state.clone(), self.calls.lists.clone());
        let (intent, progress, plan) = (self.intent.clone(), self.progress.clone(), plan.clone());
        move || {
            let now = state.config();
            let is_signed_in =
                || plan.credential.account.as_ref().is_none_or(|account| lists.has_grant(account.id));
            (Arc::ptr_eq(&config, &now) && version == lists.version())
                || (intent.plan(&now, &*lists, &progress).is_ok_and(|now| now.is_like(&plan))
                    && is_signed_in())
        }
    }
}
