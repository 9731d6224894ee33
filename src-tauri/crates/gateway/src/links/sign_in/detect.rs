//! Finds out what kind of credential a server wants, and changes nothing.

use std::sync::Arc;

use holdgate_api::{AuthType, Check, CheckStatus};
use holdgate_oauth::{Cause, Challenge, Discovery, Outcome, Step};
use holdgate_policy::ServerRecord;

use super::settings::Setup;
use super::{SignIns, errors};
use crate::error::ApiError;

pub struct Detected {
    /// `None` when it cannot be told now, as in an outage.
    pub auth_type: Option<AuthType>,
    pub steps: Vec<Check>,
    pub error: Option<ApiError>,
}

pub async fn detect(sign_ins: &Arc<SignIns>, server: &Arc<ServerRecord>, challenge: &Challenge) -> Detected {
    discover(sign_ins, server, Some(challenge.clone())).await.0
}

/// Walks discovery. Without a challenge, the server is asked for one.
pub async fn discover(
    sign_ins: &Arc<SignIns>,
    server: &Arc<ServerRecord>,
    challenge: Option<Challenge>,
) -> (Detected, Option<Discovery>) {
    let unknown = |error| (Detected { auth_type: None, steps: Vec::new(), error: Some(error) }, None);
    let setup = match Setup::of_server(sign_ins, server).await {
        Ok(setup) => setup,
        Err(trouble) => return unknown(trouble.error),
    };
    match setup.discover(sign_ins, challenge).await {
        Ok(discovery) => {
            let steps = discovery.trace.iter().map(|step| check(step, true)).collect();
            (Detected { auth_type: Some(AuthType::Oauth2), steps, error: None }, Some(discovery))
        }
        Err(error) => {
            let has_own_client = setup.settings.client_id.is_some();
            let auth_type = match error.cause {
                Cause::Outage => None,
                Cause::NoOAuth if !has_own_client => Some(AuthType::Token),
                _ => Some(AuthType::Oauth2),
            };
            let mut steps: Vec<Check> = error.trace.iter().map(|step| check(step, false)).collect();
            if auth_type != Some(AuthType::Token)
                && steps.iter().all(|step| step.status != CheckStatus::Failed)
            {
                let name = error.trace.last().map_or("OAuth discovery", |step| step.stage.title()).to_owned();
                let (detail, fix) = (error.message.clone(), Some(error.suggestion.clone()));
                steps.push(Check { name, status: CheckStatus::Failed, detail, fix });
            }
            let error = Some(errors::of_flow(&error).about_server(&server.name));
            (Detected { auth_type, steps, error }, None)
        }
    }
}

fn check(step: &Step, got_through: bool) -> Check {
    let status = match step.outcome {
        Outcome::Passed => CheckStatus::Ok,
        Outcome::Missed => CheckStatus::Skipped,
        Outcome::Failed if got_through => CheckStatus::Warning,
        Outcome::Failed => CheckStatus::Failed,
    };
    let detail =
        step.url.as_ref().map_or_else(|| step.detail.clone(), |url| format!("{url}: {}", step.detail));
    Check { name: step.stage.title().to_owned(), status, detail, fix: step.fix.clone() }
}
