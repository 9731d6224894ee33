//! Tries the places where a document may be, and writes down what each gave.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::{
    Cause, Details, ErrorKind, FlowError, MetadataStatus, OAuth,
    endpoint::{BadUrl, Endpoint},
    reply::{Fields, Reply},
    transport::TransportError,
};

const WALK_DEADLINE: Duration = Duration::from_secs(20);
const DOCUMENT_DEADLINE: Duration = Duration::from_secs(8);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Settings,
    ResourceMetadata,
    AuthorizationServer,
}

impl Stage {
    pub fn title(self) -> &'static str {
        match self {
            Self::Settings => "OAuth settings",
            Self::ResourceMetadata => "Protected resource metadata",
            Self::AuthorizationServer => "Authorization server metadata",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Passed,
    /// Nothing is at this URL, which is no fault if another has it.
    Missed,
    Failed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub stage: Stage,
    pub url: Option<String>,
    pub outcome: Outcome,
    pub detail: String,
    pub fix: Option<String>,
}

pub(super) struct Walk<'a> {
    oauth: &'a OAuth,
    ends: Instant,
    /// Origins that did not answer, which are not waited for twice.
    silent: Vec<(String, TransportError)>,
    pub trace: Vec<Step>,
    pub details: Details,
}

/// Why a URL gave no document.
pub(super) enum Miss {
    Absent(String),
    Fault(FlowError),
}

pub(super) fn invalid(stage: Stage, problem: impl std::fmt::Display, fix: &str) -> FlowError {
    FlowError::new(ErrorKind::MetadataInvalid, format!("{} cannot be used: {problem}", stage.title()), fix)
}

pub(super) fn bad_url(stage: Stage, problem: &BadUrl) -> FlowError {
    invalid(stage, problem, problem.fix())
}

pub(super) const TELL_OWNER: &str =
    "Tell the server's owner. Meanwhile you can set oauth.authorization_url and oauth.token_url yourself.";

impl<'a> Walk<'a> {
    pub fn new(oauth: &'a OAuth, server_url: String) -> Self {
        let details = Details { server_url, ..Details::default() };
        Self { oauth, ends: Instant::now() + WALK_DEADLINE, silent: Vec::new(), trace: Vec::new(), details }
    }

    /// The first document that `accept` takes. If there is none, the first fault, or else that it is missing.
    pub async fn first<T>(
        &mut self,
        stage: Stage,
        places: Vec<Result<Endpoint, BadUrl>>,
        accept: impl Fn(&Fields) -> Result<T, Miss>,
    ) -> Result<T, FlowError> {
        let mut reported: Option<(MetadataStatus, Option<FlowError>)> = None;
        for place in places {
            let url = place.as_ref().ok().map(ToString::to_string);
            let fetched = match &place {
                Ok(endpoint) => self.fetch(stage, endpoint).await,
                Err(problem) => Err(Miss::Fault(bad_url(stage, problem))),
            };
            let mut status =
                MetadataStatus { url_checked: url.clone().unwrap_or_default(), ..Default::default() };
            status.found = fetched.is_ok();
            let miss = match fetched.and_then(|fields| accept(&fields)) {
                Ok(found) => {
                    self.note(stage, url, Outcome::Passed, "Found", None);
                    *self.status(stage) = Some(status);
                    return Ok(found);
                }
                Err(miss) => miss,
            };
            let fault = self.note_miss(stage, url, miss, &mut status);
            let mismatch = fault.as_ref().is_some_and(|error| error.kind == ErrorKind::ResourceMismatch);
            if mismatch || reported.as_ref().is_none_or(|(_, earlier)| earlier.is_none() && fault.is_some()) {
                reported = Some((status, fault));
            }
            if mismatch {
                break;
            }
        }
        let (status, fault) = reported.unwrap_or_default();
        *self.status(stage) = Some(status);
        Err(fault.unwrap_or_else(|| {
            FlowError::new(
                ErrorKind::MetadataMissing,
                "OAuth authorization server metadata not available",
                TELL_OWNER,
            )
        }))
    }

    pub fn pass(&mut self, stage: Stage, detail: &str) {
        self.note(stage, None, Outcome::Passed, detail, None);
    }

    pub fn fail(&mut self, stage: Stage, error: FlowError) -> FlowError {
        self.note(stage, None, Outcome::Failed, &error.message, Some(error.suggestion.clone()));
        error
    }

    fn note(
        &mut self,
        stage: Stage,
        url: Option<String>,
        outcome: Outcome,
        detail: &str,
        fix: Option<String>,
    ) {
        self.trace.push(Step { stage, url, outcome, detail: detail.to_owned(), fix });
    }

    fn note_miss(
        &mut self,
        stage: Stage,
        url: Option<String>,
        miss: Miss,
        status: &mut MetadataStatus,
    ) -> Option<FlowError> {
        match miss {
            Miss::Absent(reason) => {
                self.note(stage, url, Outcome::Missed, &reason, None);
                (status.found, status.error) = (false, Some(reason));
                None
            }
            Miss::Fault(error) => {
                self.note(stage, url, Outcome::Failed, &error.message, Some(error.suggestion.clone()));
                status.error = Some(error.message.clone());
                Some(error)
            }
        }
    }

    fn status(&mut self, stage: Stage) -> &mut Option<MetadataStatus> {
        match stage {
            Stage::ResourceMetadata => &mut self.details.protected_resource_metadata,
            Stage::Settings | Stage::AuthorizationServer => &mut self.details.authorization_server_metadata,
        }
    }

    async fn fetch(&mut self, stage: Stage, endpoint: &Endpoint) -> Result<Fields, Miss> {
        let origin = endpoint.origin();
        let sent = match self.silent.iter().find(|(silent, _)| *silent == origin) {
            Some((_, error)) => Err(error.clone()),
            None => {
                let left = self.ends.saturating_duration_since(Instant::now());
                self.oauth.send(endpoint, None, left.min(DOCUMENT_DEADLINE)).await
            }
        };
        match sent {
            Ok(reply) => document(stage, &reply),
            Err(error @ TransportError::Unreachable { .. }) => {
                let fault = outage(stage, &error.to_string(), error.fix());
                self.silent.push((origin, error));
                Err(fault)
            }
            Err(error) => Err(Miss::Fault(invalid(stage, &error, error.fix()))),
        }
    }
}

fn outage(stage: Stage, reason: &str, fix: &str) -> Miss {
    let message = format!("{} could not be fetched: {reason}", stage.title());
    Miss::Fault(FlowError::failed(message, fix).caused_by(Cause::Outage))
}

fn document(stage: Stage, reply: &Reply) -> Result<Fields, Miss> {
    if reply.is_outage() {
        return Err(outage(
            stage,
            &reply.summary(),
            "The server is having trouble. Try again in a few minutes.",
        ));
    }
    let meant_as_json = reply.claims_json || reply.text().starts_with('{');
    if !reply.status.is_success() || reply.is_web_page() || !meant_as_json {
        return Err(Miss::Absent(reply.summary()));
    }
    reply.fields().ok_or_else(|| Miss::Fault(invalid(stage, "it is not a JSON object", TELL_OWNER)))
}
