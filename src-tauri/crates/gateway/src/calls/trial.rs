//! Tries a server, saved or not, on a session of its own. It changes nothing and starts no sign-in.

use std::sync::Arc;

use holdgate_api::{
    AuthType, ChallengeType, Check, CheckStatus, Elicitation, ElicitationType, Problem, ServerStatus,
    TestReport,
};
use holdgate_oauth::Challenge;
use holdgate_policy::{Caller, Closure, Credential, Holder, ServerRecord, host_outside_allowlist};

use super::Calls;
use super::offer::Offer;
use crate::error::{ApiError, shell_word};
use crate::links::exchanges::ExchangeError;
use crate::links::lists::{Health, ListRequest, read_lists};
use crate::links::sign_in;
use crate::refusals::closed;

pub async fn test_server(calls: &Calls, caller: &Caller, server: Arc<ServerRecord>) -> TestReport {
    let config = calls.state.config();
    let is_saved = config.servers.get(server.id).is_some();
    let credential = if is_saved {
        Offer::shown_to(&calls.lists, &config, caller, &server).credential
    } else {
        Credential::default()
    };
    let mut report = TestReport {
        success: false,
        status: ServerStatus::Error,
        message: String::new(),
        suggestion: None,
        steps: Vec::new(),
        challenge: None,
        transport: server.transport,
        protocol_version: None,
        server_title: None,
        tool_count: 0,
        tools: Vec::new(),
    };
    if server.quarantined && is_saved {
        let suggestion = format!("Approve it first: holdgate approve {}", shell_word(&server.name));
        return failed(
            report,
            ServerStatus::Quarantined,
            Problem { message: "The server is quarantined.".to_owned(), suggestion },
        );
    }
    if let Some(host) = host_outside_allowlist(config.settings(), server.target.shown()) {
        return failed(
            report,
            ServerStatus::Error,
            closed(&server.name, &Closure::OutsideAllowlist(host)).problem(),
        );
    }
    let request = ListRequest { reader: None, is_command: server.is_stdio(), known: None };
    let read = |upstream, headers| read_lists(&request, upstream, headers, |_, _| ());
    // A second process of a command that runs could meet the first one's lock.
    let is_as_saved = |saved: &Arc<ServerRecord>| config.is_usable(saved) && saved.is_reached_like(&server);
    let outcome = match server.is_stdio() && config.servers.get(server.id).is_some_and(is_as_saved) {
        true => calls.exchanges.exchange(&server, &credential, read).await,
        false => calls.exchanges.exchange_apart(&server, &credential, read).await,
    };
    let error = match outcome.map(|read| read.contents) {
        Ok(contents) => {
            let count = contents.tools.len();
            let info = &contents.profile.info;
            report.steps.push(passed("Connection", format!("It speaks MCP {}.", contents.revision)));
            report.message =
                format!("The server works, and has {count} tool{}.", if count == 1 { "" } else { "s" });
            report.steps.push(passed("Tools", report.message.clone()));
            let warning =
                |detail| Check { name: "Lists".to_owned(), status: CheckStatus::Warning, detail, fix: None };
            report.steps.extend(contents.warnings.into_iter().take(5).map(warning));
            return TestReport {
                success: true,
                status: ServerStatus::Ready,
                transport: contents.transport,
                server_title: info["title"].as_str().or(info["name"].as_str()).map(str::to_owned),
                protocol_version: Some(contents.revision),
                tool_count: count,
                tools: contents.tools.into_iter().map(|tool| tool.name).collect(),
                ..report
            };
        }
        Err(error) => error,
    };
    match (&error, Health::of(&error, &server)) {
        (ExchangeError::Refused { challenge, .. }, _) => {
            challenged(calls, report, &server, &credential, challenge).await
        }
        (_, Health::Unreachable(problem)) => failed(report, ServerStatus::Unreachable, problem),
        (_, Health::Broken(problem)) => failed(report, ServerStatus::Error, problem),
        _ => failed(report, ServerStatus::Locked, ApiError::from(holdgate_vault::Error::Locked).problem()),
    }
}

async fn challenged(
    calls: &Calls,
    mut report: TestReport,
    server: &Arc<ServerRecord>,
    credential: &Credential,
    challenge: &Challenge,
) -> TestReport {
    report.steps.push(passed("Connection", "The server answers, and asks who you are.".to_owned()));
    let mut is_oauth = credential.is_oauth(server);
    let mut fault = None;
    if server.auth_type != AuthType::Token
        && credential.connection.is_none()
        && server.oauth_service.is_none()
    {
        let detected = sign_in::detect(&calls.sign_ins, server, challenge).await;
        is_oauth |= detected.auth_type != Some(AuthType::Token);
        if is_oauth {
            report.steps.extend(detected.steps);
            fault = detected.error;
        }
    }
    let asked = elicitation(server, is_oauth, credential.holder() != Holder::Nobody, None);
    report.status = if is_oauth { ServerStatus::NeedsSignIn } else { ServerStatus::NeedsKey };
    (report.message, report.suggestion) = match fault {
        Some(fault) => (fault.body.message, Some(fault.body.suggestion)),
        None => (asked.message.clone(), asked.instructions.clone()),
    };
    TestReport { challenge: Some(asked), ..report }
}

/// A server's request for a sign-in or an API key, without a link: only starting a sign-in makes one.
pub fn elicitation(
    server: &ServerRecord,
    is_oauth: bool,
    was_refused: bool,
    tool: Option<&str>,
) -> Elicitation {
    let (name, word) = (&server.name, shell_word(&server.name));
    let (elicitation_type, challenge_type, title, message, instructions) = match is_oauth {
        true => (
            ElicitationType::OauthAuthentication,
            ChallengeType::Oauth,
            format!("Sign in to {name}"),
            format!("'{name}' needs you to sign in."),
            format!("Sign in: holdgate login {word}"),
        ),
        false => (
            ElicitationType::ManualAuthentication,
            ChallengeType::Manual,
            format!("Enter an API key for {name}"),
            format!("'{name}' {} API key.", if was_refused { "refused its" } else { "needs an" }),
            format!("Enter a key in Holdgate's window, or run: holdgate connections add {word}"),
        ),
    };
    Elicitation {
        elicitation_type,
        title,
        message,
        server_id: Some(server.id).filter(|id| *id > 0),
        server_name: name.clone(),
        tool_name: tool.map(str::to_owned),
        challenge_type,
        requires_reauth: was_refused,
        can_auto_auth: is_oauth,
        auth_url: None,
        instructions: Some(instructions),
        error_message: if was_refused { "The credential was refused." } else { "There is no credential." }
            .to_owned(),
    }
}

fn passed(name: &str, detail: String) -> Check {
    Check { name: name.to_owned(), status: CheckStatus::Ok, detail, fix: None }
}

fn failed(
    mut report: TestReport,
    status: ServerStatus,
    Problem { message, suggestion }: Problem,
) -> TestReport {
    let (name, fix) = ("Connection".to_owned(), Some(suggestion));
    report.steps.push(Check { name, status: CheckStatus::Failed, detail: message.clone(), fix: fix.clone() });
    TestReport { status, message, suggestion: fix, ..report }
}
