//! The way of a call, step by step.

use std::sync::Arc;

use holdgate_api::Outcome;
use holdgate_mcp::upstream::{Error, Upstream};
use holdgate_mcp::{Call, Method, Reply};
use holdgate_policy::{CallIntent, CallTarget, Holder, Name, Plan, Step};

use super::Calls;
use super::failure::Failure;
use super::offer::Offer;
use super::run::{CallRun, PlanBasis};
use crate::links::exchanges::ExchangeError;
use crate::links::lists::{self, Health};
use crate::links::upstreams::{Unusable, in_copy};

impl Calls {
    pub async fn run(&self, intent: CallIntent, call: Call) -> Result<Reply, Failure> {
        let mut run = CallRun::begin(self, intent, &call)?;
        let limit = self.state.config().settings().max_calls_in_flight;
        let result = if self.activity.in_flight() > limit as usize {
            Err(Failure::too_many(limit))
        } else {
            run.travel().await
        };
        run.recorder.end(result.as_ref());
        result
    }
}

impl CallRun<'_> {
    /// Plans afresh after each wait, since anything may have changed during it.
    async fn travel(&mut self) -> Result<Reply, Failure> {
        loop {
            let (basis, plan) = (self.basis(), Arc::new(self.plan()?));
            if let Some(own_name) = plan.step.own_name() {
                self.recorder.name_subject(own_name);
                self.progress.own_name = Some(own_name.clone());
            }
            let error = match &plan.step {
                Step::Approve { public_name, .. } => {
                    Box::pin(self.await_approval(&plan, public_name)).await?;
                    continue;
                }
                Step::List => match Box::pin(self.list(&plan)).await {
                    Ok(()) => continue,
                    Err(error) => error,
                },
                Step::ReportSignIn => return Ok(self.report_sign_in(&plan)),
                Step::Send { .. } => match self.send(&plan, basis).await {
                    Ok(reply) => return Ok(reply),
                    Err(error) => error,
                },
            };
            Box::pin(self.overcome(&plan, error)).await?;
        }
    }

    /// A list that cannot be fetched does not matter if the call can be decided without it.
    async fn list(&mut self, plan: &Plan) -> Result<(), ExchangeError> {
        let holder = plan.credential.holder();
        let slot = self.calls.lists.slot(plan.server.id, holder);
        let call = in_copy(self.call.clone(), &plan.caller, &plan.server);
        let listed = lists::sync_for_call(&self.calls.lists, &plan.server, &slot, &call).await;
        self.progress.listed_for = Some(holder);
        let Err(error) = listed else { return Ok(()) };
        let is_decided = match self.plan() {
            // A server that cannot list its tools may still run one.
            Ok(next) => matches!((&error, next.step), (ExchangeError::Upstream(_), Step::Send { .. })),
            // Nobody is asked to sign in for a name that their saved list does not have.
            Err(_) => slot.listing().is_some() && holder != Holder::Nobody,
        };
        if is_decided {
            return Ok(());
        }
        self.progress.listed_for = None;
        Err(error)
    }

    async fn send(&self, plan: &Arc<Plan>, basis: PlanBasis) -> Result<Reply, ExchangeError> {
        let (Calls { exchanges, lists, .. }, Plan { server, credential, caller, step }) =
            (self.calls, &**plan);
        let call = step.own_name().map_or_else(|| self.call.clone(), |name| renamed(self.call, name));
        let call = &in_copy(call, caller, server).sent_only_if(self.last_check(plan, basis));
        let send = |upstream: Upstream, headers| async move {
            // Asked here as well, so that no server is started for a call that will not be sent.
            if self.hold.has_run_out() || !call.may_be_sent() {
                return Err(Error::Withheld);
            }
            if let Some(deadline) = self.hold.send_by() {
                call.peer.send_by(deadline);
            }
            let reply = upstream.call(call, &headers).await?;
            match reply.challenges().filter(|_| credential.takes_challenge_in_result(server)) {
                Some(challenges) => Err(Error::Unauthorized { status: 401, challenges }),
                None => Ok(reply),
            }
        };
        let slot = lists.slot(server.id, credential.holder());
        // Before the call, which may have the copy announce a change.
        let own = lists::window_slot(lists, server.id, slot.holder, call);
        let sent = exchanges.exchange(server, credential, send).await;
        match &sent {
            Ok(_) | Err(ExchangeError::Upstream(Error::Rpc(_))) => {
                lists.note_health(server, &slot, Health::Ready);
                lists::follow_call(lists, &slot, own.filter(|_| server.is_stdio()));
            }
            // One call that fails at the server says little about the server.
            Err(ExchangeError::Upstream(error))
                if !matches!(error, Error::NotSent { .. } | Error::Start(_)) => {}
            // Nor does it say anything to others that a guest is turned away.
            Err(ExchangeError::Refused { .. }) if caller.is_guest() && slot.holder == Holder::Nobody => {}
            Err(error) => {
                Box::pin(exchanges.learn_from(server, slot.holder, error)).await?;
                lists.note_health(server, &slot, Health::of(error, server));
            }
        }
        sent
    }

    async fn overcome(&mut self, plan: &Plan, error: ExchangeError) -> Result<(), Failure> {
        match error {
            ExchangeError::Upstream(Error::Withheld) if !self.hold.has_run_out() => Ok(()),
            ExchangeError::Upstream(Error::Withheld | Error::TooLate) => Err(Failure::too_late(&plan.server)),
            ExchangeError::Upstream(error) => Err(Failure::upstream(error, &plan.server)),
            ExchangeError::Unusable(Unusable::Failed(error)) => Err(Failure::told(Outcome::Failed, error)),
            ExchangeError::Unusable(Unusable::NoConnectedService) => Err(self.no_connected_service(plan)),
            ExchangeError::Unusable(Unusable::Locked) => self.await_vault(plan, None).await,
            ExchangeError::Unusable(Unusable::Unwritable(error)) => self.await_vault(plan, Some(error)).await,
            ExchangeError::Unusable(Unusable::Missing) => self.await_credential(plan, None, None).await,
            ExchangeError::Refused { challenge, token } => {
                self.await_credential(plan, Some(challenge), token).await
            }
        }
    }

    fn report_sign_in(&self, Plan { caller, server, .. }: &Plan) -> Reply {
        const MOST_NAMED: usize = 50;
        let config = self.calls.state.config();
        let offer = Offer::of(&self.calls.lists, &config, caller, server);
        let is_merged = !matches!(self.intent.target, CallTarget::Named(_, Name::Own(_)));
        let tools = offer.tools(&config, caller).take(MOST_NAMED).map(|tool| tool.listed);
        let names: Vec<&str> =
            tools.map(|tool| if is_merged { &*tool.public_name } else { &tool.own_name }).collect();
        let tools = if names.is_empty() {
            "It offers no tools.".to_owned()
        } else {
            format!("Its tools include: {}.", names.join(", "))
        };
        Reply::text(&format!("Signed in to '{}'. {tools}", server.name))
    }
}

fn renamed(call: &Call, own_name: &str) -> Call {
    match call
        .field("ref")
        .and_then(|reference| reference.object())
        .filter(|_| call.method == Method::Complete)
    {
        Some(reference) => call.with_field("ref", reference.with("name", own_name)),
        None => call.with_field("name", own_name),
    }
}
