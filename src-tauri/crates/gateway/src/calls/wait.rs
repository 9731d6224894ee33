//! A call waits, with signs of life for its client meanwhile.

use std::pin::pin;
use std::time::Duration;

use holdgate_api::{HeldCall, HoldReason, Outcome, Problem, SignIn, Time};
use holdgate_policy::Plan;
use tokio::time::{interval, sleep_until};

use super::failure::Failure;
use super::holds::{ApprovalDetails, HeldPlace, Verdict};
use super::run::CallRun;
use crate::state::metrics::HoldEnd;

const PROGRESS_EVERY: Duration = Duration::from_secs(5);
/// Shown as the user of a call that has none.
const NO_USER: &str = "anonymous";

/// What a call waits for.
pub struct Wait<'a> {
    pub id: String,
    pub reason: HoldReason,
    pub details: Option<ApprovalDetails>,
    pub message: String,
    /// The sign-in as it is at the moment.
    pub sign_in: &'a (dyn Fn() -> Option<SignIn> + Sync),
}

pub enum Woken {
    /// What it waited for has come, or a change has made it needless.
    Resumed,
    Allowed,
    Denied,
    Failed(Problem),
    TimedOut,
}

impl Wait<'_> {
    pub fn new(reason: HoldReason, message: String) -> Self {
        Self { id: uuid::Uuid::new_v4().to_string(), reason, details: None, message, sign_in: &|| None }
    }
}

impl CallRun<'_> {
    pub async fn wait(
        &mut self,
        plan: &Plan,
        wait: Wait<'_>,
        until: impl Future<Output = Result<(), Problem>>,
    ) -> Result<Woken, Failure> {
        let correlation_id = (wait.sign_in)().map(|sign_in| sign_in.correlation_id);
        let mut place = HeldPlace::new(
            &self.calls.holds,
            &self.calls.state,
            self.held_call(plan, &wait, correlation_id.clone()),
            wait.details.clone(),
        );
        self.hold.has_begun = true;

        self.recorder.pause(wait.reason, correlation_id);
        self.call.peer.begin();
        let woken = self.sleep(plan, &wait, &mut place, until).await;
        self.recorder.resume();
        place.end = match &woken {
            Ok(Woken::Resumed | Woken::Allowed) => HoldEnd::Resumed,
            Ok(Woken::Denied | Woken::Failed(_)) => HoldEnd::Refused,
            Ok(Woken::TimedOut) => HoldEnd::TimedOut,
            Err(_) => HoldEnd::Cancelled,
        };
        woken
    }

    async fn sleep(
        &mut self,
        plan: &Plan,
        wait: &Wait<'_>,
        place: &mut HeldPlace<'_>,
        until: impl Future<Output = Result<(), Problem>>,
    ) -> Result<Woken, Failure> {
        let (mut until, mut beat, mut config) =
            (pin!(until), interval(PROGRESS_EVERY), self.calls.state.keeper.watch());
        beat.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        // A change made since the plan was drawn up must not go unseen.
        config.mark_changed();
        let ended = |message: &str| {
            let (message, suggestion) = (
                format!("{message} The call did not run."),
                "Make it again if it is still wanted.".to_owned(),
            );
            Failure::hold_ended(Outcome::Cancelled, Problem { message, suggestion })
        };
        loop {
            let woken = tokio::select! {
                biased;
                verdict = &mut place.verdict => match verdict {
                    Ok(Verdict::Allow) => Some(Woken::Allowed),
                    Ok(Verdict::Deny) => Some(Woken::Denied),
                    Ok(Verdict::Cancel) | Err(_) => return Err(ended("The person cancelled the call in Holdgate.")),
                },
                () = self.calls.state.background.stopping.cancelled() => return Err(ended("Holdgate is stopping.")),
                _ = config.changed() => (!self.plan()?.is_like(plan)).then_some(Woken::Resumed),
                done = &mut until => Some(done.map_or_else(Woken::Failed, |()| Woken::Resumed)),
                () = sleep_until(self.hold.deadline.monotonic) => None,
                _ = beat.tick() => {
                    let sign_in = (wait.sign_in)();
                    self.call.peer.progress(&with_link(&wait.message, sign_in.as_ref()));
                    self.calls.holds.link(&wait.id, sign_in.map(|sign_in| sign_in.correlation_id));
                    None
                }
            };
            self.hold.count_from(self.call.peer.returned_at());
            // Whatever has come, it is too late once the client may have given up.
            if self.hold.has_run_out() {
                return Ok(Woken::TimedOut);
            }
            if let Some(woken) = woken {
                return Ok(woken);
            }
        }
    }

    fn held_call(
        &self,
        Plan { caller, server, .. }: &Plan,
        wait: &Wait<'_>,
        correlation_id: Option<String>,
    ) -> HeldCall {
        let client = &self.call.client.name;
        HeldCall {
            id: wait.id.clone(),
            reason: wait.reason,
            server_id: server.id,
            server_name: server.name.clone(),
            agent: caller.agent_name().to_owned(),
            client: (!self.intent.is_patient && !client.is_empty()).then(|| client.clone()),
            user: caller.user.as_deref().unwrap_or(NO_USER).to_owned(),
            workspace: caller.workspace.clone(),
            tool: self.recorder.subject().to_owned(),
            correlation_id,
            held_at: Time::now(),
            ends_at: self.hold.ends_at(),
        }
    }
}

/// The link comes last, so that no punctuation is taken for part of it.
pub fn with_link(message: &str, sign_in: Option<&SignIn>) -> String {
    match sign_in {
        Some(SignIn { auth_url, user_code: Some(code), .. }) => {
            format!("{message} Enter the code {code} at: {auth_url}")
        }
        Some(SignIn { auth_url, .. }) => format!("{message} Sign in at: {auth_url}"),
        None => message.to_owned(),
    }
}
