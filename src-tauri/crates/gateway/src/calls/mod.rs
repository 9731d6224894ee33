//! The way of a call: admit it, have it approved, find its credential, send it, and hold it where need be.

mod activity;
mod approval;
mod credential;
mod failure;
mod hold;
mod holds;
mod plan;
mod recorder;
mod sign_in;

use std::sync::Arc;

use holdgate_api::{Id, Outcome};
use holdgate_mcp::upstream::{Error, Upstream};
use holdgate_mcp::{Call, Method, Reply};

pub use activity::Activity;
pub use failure::Failure;
pub use holds::{Holds, Verdict};

use self::hold::Hold;
use self::plan::{Plan, Step};
use self::recorder::CallRecorder;
use crate::Core;
use crate::caller::Identity;
use crate::credential::{Holder, Unusable};
use crate::links::lists::{self, Health, Name};
use crate::links::upstreams::{self, ExchangeError};
use crate::tools::Offer;

pub struct Request {
    pub identity: Identity,
    pub server: Id,
    /// The tool or the prompt that the call is about.
    pub subject: CallTarget,
    pub call: Call,
    /// Made through REST, where no client's timeout is to be feared.
    pub is_patient: bool,
}

pub enum CallTarget {
    Tool(Name),
    Prompt(Name),
    /// The call goes to the server as it is.
    Other,
}

/// One call on its way. Dropping it, as happens when its client leaves, ends it wherever it is.
struct CallRun<'a> {
    core: &'a Arc<Core>,
    request: &'a Request,
    recorder: CallRecorder<'a>,
    hold: Hold,
    /// Of the server when the call arrived.
    generation: u32,
    /// The credential under which this call has had the server's lists fetched.
    listed_for: Option<Holder>,
    /// What the name stood for when the call was held. A server that is renamed meanwhile does not change that.
    settled_name: Option<Name>,
    is_approved: bool,
    prompts: sign_in::Prompts,
}

pub async fn run(core: &Arc<Core>, request: Request) -> Result<Reply, Failure> {
    let config = core.config();
    let (caller, server) = plan::parties(&config, &request)?;
    let mut run = CallRun {
        core,
        request: &request,
        recorder: CallRecorder::begin(core, &config, &request, &caller, server)?,
        hold: Hold::new(core, &config, &request, &caller),
        generation: server.generation,
        listed_for: None,
        settled_name: None,
        is_approved: false,
        prompts: Default::default(),
    };
    drop(config);
    let result = run.travel().await;
    run.recorder.end(&result);
    result
}

impl CallRun<'_> {
    /// Plans afresh after each wait, since anything may have changed during it.
    async fn travel(&mut self) -> Result<Reply, Failure> {
        loop {
            let plan = self.plan()?;
            self.recorder.name_subject(&plan);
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
                Step::Send { own_name } => match self.send(&plan, own_name.as_deref()).await {
                    Ok(Some(reply)) => return Ok(reply),
                    Ok(None) if self.hold.has_run_out() => return Err(Failure::too_late(&plan.server)),
                    Ok(None) => continue,
                    Err(error) => error,
                },
            };
            Box::pin(self.overcome(&plan, error)).await?;
        }
    }

    /// A list that cannot be fetched does not matter if the call can be decided without it.
    async fn list(&mut self, plan: &Plan) -> Result<(), ExchangeError> {
        let holder = plan.credential.holder();
        let slot = self.core.lists.slot(plan.server.id, holder);
        let listed = lists::sync(self.core, &slot).await;
        self.listed_for = Some(holder);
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
        self.listed_for = None;
        Err(error)
    }

    /// `None` if the call stayed back: its time ran out, or its plan became outdated, before it could be sent.
    async fn send(&self, plan: &Plan, own_name: Option<&str>) -> Result<Option<Reply>, ExchangeError> {
        let Plan { server, credential, caller, .. } = plan;
        let call =
            &own_name.map_or_else(|| self.request.call.clone(), |name| renamed(&self.request.call, name));
        let send = |upstream: Upstream, headers| async move {
            if self.hold.has_run_out() || !self.still_stands(plan) {
                return Ok(None);
            }
            if let Some(deadline) = self.hold.send_by() {
                call.peer.send_by(deadline);
            }
            match upstream.call(call, &headers).await {
                Err(Error::TooLate) => Ok(None),
                sent => sent.map(Some),
            }
        };
        let slot = self.core.lists.slot(server.id, credential.holder());
        let agent = caller.agent.as_ref().map(|agent| agent.id);
        let sent = upstreams::exchange(self.core, server, credential, agent, send).await;
        match &sent {
            Ok(None) => {}
            Ok(Some(_)) | Err(ExchangeError::Upstream(Error::Rpc(_))) => {
                upstreams::note_health(self.core, server, &slot, Health::Ready);
                lists::freshen(self.core, &slot);
            }
            // One call that fails at the server says little about the server.
            Err(ExchangeError::Upstream(error))
                if !matches!(error, Error::NotSent { .. } | Error::Start(_)) => {}
            Err(error) => upstreams::note_health(self.core, server, &slot, error.health(server)),
        }
        sent
    }

    async fn overcome(&mut self, plan: &Plan, error: ExchangeError) -> Result<(), Failure> {
        match error {
            ExchangeError::Upstream(error) => Err(Failure::upstream(error, &plan.server)),
            ExchangeError::Unusable(Unusable::Failed(error)) => Err(Failure::told(Outcome::Failed, error)),
            ExchangeError::Unusable(Unusable::NoConnectedService) => Err(self.no_connected_service(plan)),
            ExchangeError::Unusable(Unusable::Locked) => self.await_unlock(plan).await,
            ExchangeError::Unusable(Unusable::Missing) => self.await_credential(plan, None, None).await,
            ExchangeError::Refused { challenge, token } => {
                self.await_credential(plan, Some(challenge), token).await
            }
        }
    }

    fn report_sign_in(&self, Plan { caller, server, .. }: &Plan) -> Reply {
        const MOST_NAMED: usize = 50;
        let config = self.core.config();
        let offer = Offer::of(self.core, &config, caller, server);
        let is_merged = !matches!(self.request.subject, CallTarget::Tool(Name::Own(_)));
        let names = offer
            .tools(&config, caller)
            .map(|tool| if is_merged { tool.public_name } else { &tool.definition.name });
        let names: Vec<&str> = names.take(MOST_NAMED).collect();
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
