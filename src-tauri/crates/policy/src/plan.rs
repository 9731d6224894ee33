//! Decides a call's next step from the configuration as it is now. Every route and alias passes here.

use std::sync::Arc;

use holdgate_api::Id;

use crate::caller::{Caller, Identity};
use crate::config::{Config, Holder, ServerRecord};
use crate::copies::CallerWindow;
use crate::credential::{Credential, Knowledge};
use crate::gate::{Gate, SIGN_IN_TOOL};
use crate::listed::{Listed, Name, NameKind};
use crate::names::closest;
use crate::refusal::{Access, Refusal};

/// Who wants what of which server.
#[derive(Debug, Clone)]
pub struct CallIntent {
    pub identity: Identity,
    pub window: Option<Arc<CallerWindow>>,
    pub server: Id,
    pub target: CallTarget,
    /// Made through REST, where no client's timeout is to be feared.
    pub is_patient: bool,
}

#[derive(Debug, Clone)]
pub enum CallTarget {
    Named(NameKind, Name),
    /// The call goes to the server as it is.
    Other,
}

/// What has happened to a call so far.
#[derive(Debug, Clone, Default)]
pub struct CallProgress {
    /// Of the server when the call arrived.
    pub generation: u32,
    /// The credential under which this call has had the server's lists fetched.
    pub listed_for: Option<Holder>,
    /// The server's own name for the target, once that is known. A rename meanwhile does not change what is called.
    pub own_name: Option<Arc<str>>,
    pub is_approved: bool,
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub caller: Caller,
    pub server: Arc<ServerRecord>,
    pub credential: Credential,
    pub step: Step,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// Fetch the server's lists, to learn what the name stands for.
    List,
    Approve {
        own_name: Arc<str>,
        public_name: Arc<str>,
    },
    /// With the name that the server knows, if the call is about a tool or a prompt.
    Send {
        own_name: Option<Arc<str>>,
    },
    /// The call was to the stand-in tool, and the caller is signed in.
    ReportSignIn,
}

impl Step {
    pub fn own_name(&self) -> Option<&Arc<str>> {
        match self {
            Self::Approve { own_name, .. } => Some(own_name),
            Self::Send { own_name } => own_name.as_ref(),
            Self::List | Self::ReportSignIn => None,
        }
    }
}

impl Plan {
    /// Whether a call would do the same next, or wait for the same thing, under `other`.
    pub fn is_like(&self, other: &Self) -> bool {
        let goes_out_alike = || {
            self.credential.connection == other.credential.connection
                && self.credential.account == other.credential.account
                && self.server.target == other.server.target
                && self.server.sandbox == other.server.sandbox
                && self.server.sharing() == other.server.sharing()
                && (self.server.auth(), self.server.scope()) == (other.server.auth(), other.server.scope())
        };
        // The question that the person is looking at stays, whichever credential the call will then use.
        self.step == other.step && (matches!(self.step, Step::Approve { .. }) || goes_out_alike())
    }
}

impl CallIntent {
    pub fn plan(
        &self,
        config: &Config,
        known: &impl Knowledge,
        progress: &CallProgress,
    ) -> Result<Plan, Refusal> {
        let caller =
            self.identity.caller(config).ok_or(Refusal::UnknownCaller)?.in_window(self.window.clone());
        let server = config.servers.get(self.server).filter(|server| caller.sees(server));
        let server = server.ok_or(Refusal::ServerGone)?.clone();
        if !config.settings().enabled {
            return Err(Refusal::Paused);
        } else if let Some(why) = config.closure(&server) {
            return Err(Refusal::Closed { server: server.name.clone(), why });
        } else if server.generation != progress.generation {
            return Err(Refusal::ServerMoved { server: server.name.clone() });
        }
        let credential = Credential::resolve(config, known, &server, &caller);
        let mut plan = Plan { caller, server, credential, step: Step::Send { own_name: None } };
        if let CallTarget::Named(kind, name) = &self.target {
            plan.step = self.step(config, known, progress, &plan, *kind, name)?;
        }
        Ok(plan)
    }

    fn step(
        &self,
        config: &Config,
        known: &impl Knowledge,
        progress: &CallProgress,
        Plan { caller, server, credential, .. }: &Plan,
        kind: NameKind,
        asked: &Name,
    ) -> Result<Step, Refusal> {
        let (gate, holder) = (Gate::new(config, caller, server), credential.holder());
        let (names, settled) = (
            known.names(server.id, holder, caller.copy_of(server)),
            progress.own_name.as_ref().map(|own| Name::Own(own.to_string())),
        );
        let name = settled.as_ref().unwrap_or(asked);
        let denied =
            |access| Refusal::Denied { tool: asked.text().to_owned(), server: server.name.clone(), access };
        if let Some(listed @ Listed { own_name, public_name, .. }) =
            names.as_ref().and_then(|names| names.find(kind, name))
        {
            // On `/mcp` no host keeps a view's tool from the model unless it knows of views.
            let is_from_model = !matches!(asked, Name::Own(_))
                && self.window.as_ref().is_some_and(|window| !window.shows_views);
            if is_from_model && !listed.is_for_model {
                return Err(Refusal::UnknownName { kind, name: asked.text().to_owned(), likely: None });
            }
            return match if kind == NameKind::Tool { gate.access(listed) } else { Access::Allowed } {
                Access::NeedsApproval if !progress.is_approved => {
                    Ok(Step::Approve { own_name: own_name.clone(), public_name: public_name.clone() })
                }
                Access::Allowed | Access::NeedsApproval => {
                    Ok(Step::Send { own_name: Some(own_name.clone()) })
                }
                other => Err(denied(other)),
            };
        }
        let public_name = match name {
            Name::Public(name) => name.clone(),
            Name::Own(name) | Name::Alias(name) => server.prefix.public_name(name),
        };
        let is_stand_in = public_name == server.prefix.public_name(SIGN_IN_TOOL) && holder != Holder::Nobody;
        let unknown = |likely| Err(Refusal::UnknownName { kind, name: asked.text().to_owned(), likely });
        match (kind, asked) {
            (NameKind::Tool, _) if gate.denies_name(&public_name) => Err(denied(Access::DeniedByRule)),
            // Another credential has other lists, so a call that is given one looks again.
            _ if progress.listed_for != Some(holder) => Ok(Step::List),
            (NameKind::Prompt, _) => unknown(None),
            _ if is_stand_in => Ok(Step::ReportSignIn),
            // A server's own endpoint hides nothing, not even a tool that the server leaves out of its list.
            (_, Name::Own(name)) if gate.lets_unlisted_through() && !self.is_patient => {
                Ok(Step::Send { own_name: Some(name.as_str().into()) })
            }
            _ => unknown(names.and_then(|names| likely_meant(gate, names.tools.all(), asked))),
        }
    }
}

/// Only a tool that the caller is offered is suggested.
fn likely_meant(gate: Gate<'_>, tools: &[Listed], asked: &Name) -> Option<String> {
    const LONGEST: usize = 200;
    let offered = tools.iter().filter(|tool| tool.is_for_model && gate.access(tool).is_offered());
    let names =
        offered.map(|tool| if matches!(asked, Name::Public(_)) { &tool.public_name } else { &tool.own_name });
    closest(Some(asked.text()).filter(|text| text.len() <= LONGEST)?, names).map(str::to_owned)
}
