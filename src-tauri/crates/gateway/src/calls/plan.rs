//! Decides a call's next step from the configuration as it is now. Every route and alias passes here.

use std::sync::Arc;

use http::StatusCode;

use super::{CallRun, CallTarget, Failure, Request};
use crate::caller::{Caller, closest};
use crate::credential::{Credential, Holder};
use crate::error::{ApiError, shell_word};
use crate::links::lists::Name;
use crate::state::config::{Config, ServerRecord};
use crate::tools::{Access, Gate, Offer, SIGN_IN_TOOL};

pub struct Plan {
    pub caller: Caller,
    pub server: Arc<ServerRecord>,
    pub credential: Credential,
    pub step: Step,
    /// What it was drawn up from.
    config: Arc<Config>,
}

#[derive(PartialEq)]
pub enum Step {
    /// Fetch the server's lists, to learn what the name stands for.
    List,
    Approve {
        own_name: String,
        public_name: String,
    },
    /// With the name that the server knows, if the call is about a tool or a prompt.
    Send {
        own_name: Option<String>,
    },
    /// The call was to the stand-in tool, and the caller is signed in.
    ReportSignIn,
}

impl Step {
    pub fn own_name(&self) -> Option<&str> {
        match self {
            Self::Approve { own_name, .. } => Some(own_name),
            Self::Send { own_name } => own_name.as_deref(),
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
                && (self.server.auth(), self.server.scope()) == (other.server.auth(), other.server.scope())
        };
        // The question that the person is looking at stays, whichever credential the call will then use.
        self.step == other.step && (matches!(self.step, Step::Approve { .. }) || goes_out_alike())
    }
}

pub fn parties<'a>(
    config: &'a Config,
    request: &Request,
) -> Result<(Caller, &'a Arc<ServerRecord>), Failure> {
    let caller = request.identity.caller(config).ok_or_else(|| Failure::refused(ApiError::unauthorized()))?;
    let Some(server) = config.servers.get(request.server).filter(|server| caller.sees(server)) else {
        let message = "The server was removed, or is no longer offered to this client.";
        return Err(Failure::refused(ApiError::not_found(message, "List the tools again.")));
    };
    Ok((caller, server))
}

fn check_open(config: &Config, server: &ServerRecord) -> Result<(), Failure> {
    let name = &server.name;
    let closed = |error_type: &str, message: &str, suggestion: &str| {
        let error = ApiError::new(StatusCode::FORBIDDEN, error_type, message, suggestion);
        Err(Failure::refused(error.about_server(name)))
    };
    if !config.settings().enabled {
        let suggestion = "Resume it from the tray, or run: holdgate settings set enabled true";
        closed("paused", "Holdgate is paused.", suggestion)
    } else if !server.is_enabled {
        let suggestion = format!("Enable it first: holdgate enable {}", shell_word(name));
        closed("server_disabled", &format!("Server '{name}' is disabled."), &suggestion)
    } else if server.quarantined {
        let suggestion = format!("Approve it first: holdgate approve {}", shell_word(name));
        closed("server_quarantined", &format!("Server '{name}' is quarantined."), &suggestion)
    } else {
        Ok(())
    }
}

impl CallRun<'_> {
    pub(super) fn plan(&self) -> Result<Plan, Failure> {
        let config = self.core.config();
        let (caller, server) = parties(&config, self.request)?;
        check_open(&config, server)?;
        if server.generation != self.generation {
            return Err(Failure::server_moved(server));
        }
        let offer = Offer::of(self.core, &config, &caller, server);
        let step = match &self.request.subject {
            CallTarget::Tool(name) => self.tool_step(Gate::new(&config, &caller, server), &offer, name)?,
            CallTarget::Prompt(name) => self.prompt_step(&offer, name)?,
            CallTarget::Other => Step::Send { own_name: None },
        };
        Ok(Plan { caller, server: offer.server, credential: offer.credential, step, config })
    }

    pub(super) fn still_stands(&self, plan: &Plan) -> bool {
        Arc::ptr_eq(&plan.config, &self.core.config()) || self.plan().is_ok_and(|now| now.is_like(plan))
    }

    fn prompt_step(&self, offer: &Offer, name: &Name) -> Result<Step, Failure> {
        let sought = self.settled_name.as_ref().unwrap_or(name);
        match offer.listing.as_ref().and_then(|listing| listing.prompt(sought)) {
            Some(prompt) => Ok(Step::Send { own_name: Some(prompt.name.clone()) }),
            None if self.has_listed(offer) => Err(Failure::unknown("prompt", name.text(), None)),
            None => Ok(Step::List),
        }
    }

    fn tool_step(&self, gate: Gate<'_>, offer: &Offer, name: &Name) -> Result<Step, Failure> {
        let sought = self.settled_name.as_ref().unwrap_or(name);
        let Some(tool) = offer.listing.as_ref().and_then(|listing| listing.tool(sought)) else {
            return self.unlisted_step(gate, offer, sought);
        };
        let own_name = tool.definition.name.clone();
        match gate.access(tool) {
            Access::NeedsApproval if !self.is_approved => {
                Ok(Step::Approve { own_name, public_name: tool.public_name.to_owned() })
            }
            Access::Allowed | Access::NeedsApproval => Ok(Step::Send { own_name: Some(own_name) }),
            denied => Err(Failure::denied(denied, name.text(), &offer.server)),
        }
    }

    fn unlisted_step(&self, gate: Gate<'_>, offer: &Offer, name: &Name) -> Result<Step, Failure> {
        let Offer { server, credential, .. } = offer;
        let public_name = match name {
            Name::Public(name) => name.clone(),
            Name::Own(name) | Name::Alias(name) => server.prefix.public_name(name),
        };
        if gate.denies_name(&public_name) {
            return Err(Failure::denied(Access::DeniedByRule, name.text(), server));
        }
        if !self.has_listed(offer) {
            return Ok(Step::List);
        }
        if public_name == server.prefix.public_name(SIGN_IN_TOOL) && credential.holder() != Holder::Nobody {
            return Ok(Step::ReportSignIn);
        }
        match name {
            // A server's own endpoint hides nothing, not even a tool that the server leaves out of its list.
            Name::Own(name) if gate.lets_unlisted_through() && !self.request.is_patient => {
                Ok(Step::Send { own_name: Some(name.clone()) })
            }
            _ => Err(Failure::unknown("tool", name.text(), likely_meant(gate, offer, name))),
        }
    }

    /// Another credential has other lists, so a call that is given one looks again.
    fn has_listed(&self, offer: &Offer) -> bool {
        self.listed_for == Some(offer.credential.holder())
    }
}

/// Only a tool that the caller is offered is suggested.
fn likely_meant(gate: Gate<'_>, offer: &Offer, name: &Name) -> Option<String> {
    const LONGEST: usize = 200;
    let offered = offer.listing.as_ref()?.tools().filter(|tool| gate.access(*tool).is_offered());
    let is_public = matches!(name, Name::Public(_));
    let names: Vec<String> = offered
        .map(|tool| if is_public { tool.public_name } else { &tool.definition.name }.to_owned())
        .collect();
    closest(Some(name.text()).filter(|text| text.len() <= LONGEST)?, &names).map(str::to_owned)
}
