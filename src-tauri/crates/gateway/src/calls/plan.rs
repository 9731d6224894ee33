//! Decides a call's next step from the configuration as it is now. Every route and alias passes here.

use std::sync::Arc;

use http::StatusCode;

use super::{Failure, Journey, Request, Subject};
use crate::caller::Caller;
use crate::catalogue::{Listing, Name};
use crate::config::{Config, ServerRecord};
use crate::credential::Credential;
use crate::error::{ApiError, shell_word};
use crate::tools::{Access, Gate, Offer, SIGN_IN_TOOL};

pub struct Plan {
    pub caller: Caller,
    pub server: Arc<ServerRecord>,
    pub credential: Credential,
    pub step: Step,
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

impl Plan {
    /// Whether a call that waits under `self` would wait for the same thing under `other`.
    pub fn is_like(&self, other: &Self) -> bool {
        self.step == other.step
            && self.credential.connection == other.credential.connection
            && self.credential.account == other.credential.account
            && self.server.target == other.server.target
            && (self.server.auth(), self.server.scope()) == (other.server.auth(), other.server.scope())
    }
}

pub fn admit<'a>(config: &'a Config, request: &Request) -> Result<(Caller, &'a Arc<ServerRecord>), Failure> {
    let caller = request.identity.caller(config).ok_or_else(|| Failure::refused(ApiError::unauthorized()))?;
    let gone = || {
        ApiError::not_found(
            "The server was removed, or is no longer offered to this client.",
            "List the tools again.",
        )
    };
    let server = config
        .servers
        .get(request.server)
        .filter(|server| caller.sees(server))
        .ok_or_else(|| Failure::refused(gone()))?;
    let (name, word) = (&server.name, || shell_word(&server.name));
    let (error_type, message, suggestion) = if !config.settings().enabled {
        (
            "paused",
            "Holdgate is paused.".to_owned(),
            "Resume it from the tray, or run: holdgate settings set enabled true".to_owned(),
        )
    } else if !server.is_enabled {
        (
            "server_disabled",
            format!("Server '{name}' is disabled."),
            format!("Enable it first: holdgate enable {}", word()),
        )
    } else if server.quarantined {
        (
            "server_quarantined",
            format!("Server '{name}' is quarantined."),
            format!("Approve it first: holdgate approve {}", word()),
        )
    } else {
        return Ok((caller, server));
    };
    Err(Failure::refused(
        ApiError::new(StatusCode::FORBIDDEN, error_type, message, suggestion).about_server(name),
    ))
}

impl Journey<'_> {
    pub(super) fn plan(&self) -> Result<Plan, Failure> {
        let config = self.core.config();
        let (caller, server) = admit(&config, self.request)?;
        if server.generation != self.generation {
            let message = format!(
                "Server '{}' got another address while the call waited, so the call was not sent.",
                server.name
            );
            return Err(Failure::refused(ApiError::new(
                StatusCode::CONFLICT,
                "server_changed",
                message,
                "Make the call again.",
            )));
        }
        let Offer { credential, listing, .. } = Offer::of(self.core, &config, &caller, server);
        let step = match &self.request.subject {
            Subject::Tool(name) => {
                self.tool_step(Gate::new(&config, &caller, server), server, listing.as_deref(), name)?
            }
            Subject::Prompt(name) => match listing.as_ref().and_then(|listing| listing.prompt(name)) {
                Some(prompt) => Step::Send { own_name: Some(prompt.name.clone()) },
                None if self.has_listed => return Err(Failure::unknown("prompt", name.text())),
                None => Step::List,
            },
            Subject::Other => Step::Send { own_name: None },
        };
        Ok(Plan { caller, server: server.clone(), credential, step })
    }

    fn tool_step(
        &self,
        gate: Gate<'_>,
        server: &ServerRecord,
        listing: Option<&Listing>,
        name: &Name,
    ) -> Result<Step, Failure> {
        let Some(tool) = listing.and_then(|listing| listing.tool(name)) else {
            return self.unlisted_step(gate, server, name);
        };
        let own_name = tool.definition.name.clone();
        match gate.access(tool) {
            Access::NeedsApproval if !self.is_approved => {
                Ok(Step::Approve { own_name, public_name: tool.public_name.to_owned() })
            }
            Access::Allowed | Access::NeedsApproval => Ok(Step::Send { own_name: Some(own_name) }),
            denied => Err(Failure::denied(denied, name.text(), server)),
        }
    }

    fn unlisted_step(&self, gate: Gate<'_>, server: &ServerRecord, name: &Name) -> Result<Step, Failure> {
        let public_name = match name {
            Name::Public(name) => name.clone(),
            Name::Own(name) | Name::Alias(name) => server.prefix.public_name(name),
        };
        let is_stand_in = public_name == server.prefix.public_name(SIGN_IN_TOOL) && !server.is_stdio();
        match name {
            _ if gate.denies_name(&public_name) => {
                Err(Failure::denied(Access::DeniedByRule, name.text(), server))
            }
            _ if !self.has_listed => Ok(Step::List),
            _ if is_stand_in => Ok(Step::ReportSignIn),
            Name::Own(name) if gate.lets_unlisted_through() && !self.request.is_patient => {
                Ok(Step::Send { own_name: Some(name.clone()) })
            }
            _ => Err(Failure::unknown("tool", name.text())),
        }
    }
}
