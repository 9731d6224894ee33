//! The checks of one server: reaching it, finding its provider, and the state of the sign-in.

use std::sync::Arc;

use holdgate_api::CheckStatus::{Failed, Ok as Passed, Skipped, Warning};
use holdgate_api::{AuthType, Check, GrantType, Problem, SignInState};
use holdgate_oauth::Discovery;
use holdgate_policy::{Caller, ServerRecord};

use super::findings::{Doctor, failure, finding, note};
use crate::calls::test_server;
use crate::error::shell_word;
use crate::links::sign_in;
use crate::refusals::closed;

pub async fn checks(doctor: &Doctor, caller: &Caller, server: &Arc<ServerRecord>) -> Vec<Check> {
    if let Some(why) = doctor.state.config().closure(server) {
        let Problem { message, suggestion } = closed(&server.name, &why).problem();
        return vec![finding("Server", Failed, format!("{message} It was not contacted"), suggestion)];
    }
    let report = test_server(&doctor.calls, caller, server.clone()).await;
    let mut checks = report.steps;
    let is_refused = report.challenge.is_some();
    match report.challenge {
        Some(challenge) if !challenge.can_auto_auth => {
            checks.push(finding(
                "API key",
                Failed,
                challenge.message,
                challenge.instructions.unwrap_or_default(),
            ));
            return checks;
        }
        None if server.auth() != AuthType::Oauth2 => return checks,
        _ => {}
    }
    if server.oauth_service.is_none() {
        let (detected, discovery) = sign_in::discover(&doctor.sign_ins, server, None).await;
        checks.retain(|check| detected.steps.iter().all(|step| step.name != check.name));
        checks.extend(detected.steps);
        checks.extend(discovery.map(|discovery| client(doctor, server, &discovery)));
    }
    checks.push(standing(doctor, caller, server, is_refused));
    checks
}

/// Registering leaves a client behind at the provider, so it is not tried.
fn client(doctor: &Doctor, server: &ServerRecord, discovery: &Discovery) -> Check {
    const NAME: &str = "OAuth client";
    if server.target.shown().oauth.client_id.is_some() {
        return note(NAME, Passed, "Your own client is used");
    }
    if matches!(server.grant(), GrantType::AuthorizationCode | GrantType::DeviceCode) {
        if discovery.takes_metadata_documents()
            && !doctor.state.config().settings().client_metadata_url.is_empty()
        {
            return note(NAME, Passed, "The provider takes the client ID metadata document");
        }
        if discovery.offers_registration() {
            return note(NAME, Skipped, "The provider offers registration, which is done at sign-in");
        }
    }
    let place = discovery.preset().map_or(discovery.issuer(), |preset| preset.register_url);
    let (uri, name) = (doctor.sign_ins.redirects.loopback_uri(), shell_word(&server.name));
    let fix = format!(
        "Register an app with the redirect URI {uri} at {place}, then run: holdgate edit {name} --client-id ID"
    );
    finding(NAME, Failed, "This provider needs a client of your own, and none is set", fix)
}

fn standing(doctor: &Doctor, caller: &Caller, server: &ServerRecord, is_refused: bool) -> Check {
    const NAME: &str = "Sign-in";
    let status = match sign_in::oauth_status(&doctor.sign_ins, caller, server) {
        Ok(status) => status,
        Err(error) => return failure(NAME, error.problem()),
    };
    let login = format!("holdgate login {}", shell_word(&server.name));
    match (status.state, status.problem) {
        (SignInState::WaitingForUser, _) => {
            let cause = status.sign_in.and_then(|sign_in| sign_in.cause).map(|cause| format!(". {cause}"));
            finding(
                NAME,
                Warning,
                format!("A sign-in is waiting for you{}", cause.unwrap_or_default()),
                login,
            )
        }
        (SignInState::SignedOut, Some(problem)) => finding(
            NAME,
            Warning,
            format!("Not signed in. {}", problem.message),
            format!("{} {login}", problem.suggestion),
        ),
        (SignInState::Valid, _) if is_refused => {
            let fix = format!("Check oauth.scopes and the account's rights, then: {login}");
            finding(NAME, Failed, "The server refuses the token that its provider gave", fix)
        }
        (_, Some(problem)) => finding(NAME, Warning, problem.message, problem.suggestion),
        (SignInState::SignedOut, None) => finding(NAME, Warning, "Not signed in", login),
        (_, None) => note(
            NAME,
            Passed,
            match (status.has_refresh_token, status.expires_at) {
                (true, _) => "Signed in; the token is renewed as needed".to_owned(),
                (false, Some(end)) => {
                    format!("Signed in until {:.0}; the provider gave no refresh token", end.0)
                }
                (false, None) => "Signed in; the provider named no end".to_owned(),
            },
        ),
    }
}
