//! Fits a client's call to a server of either era.

use std::{sync::Arc, time::Duration};

use futures_util::future::try_join_all;
use http::HeaderMap;
use serde_json::json;
use tokio::time::sleep;

use super::{
    Error,
    exchange::Outgoing,
    list::{self, Traits},
    session::Session,
};
use crate::{Call, Json, ListKind, Method, Object, Reply, RpcError, code};

const MAX_ROUNDS: usize = 32;
/// Between rounds in which the server asks nothing and only wants to be called again.
const EMPTY_ROUND_PAUSE: Duration = Duration::from_millis(250);

/// Names the requests into which a legacy server's demand for a visit is turned.
const URL_KEY: &str = "url-";

pub(super) async fn carry(session: &Arc<Session>, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
    session.tasks.check_owner(call)?;
    let reply = fit(session, call, headers).await?;
    let Some(scope) = &call.tasks else { return Ok(reply) };
    session.tasks.note_reply(call, &reply);
    Ok(Reply(scope.publish(session.copy.key, reply.0)))
}

async fn fit(session: &Arc<Session>, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
    let traits = traits_of(session, call, headers).await?;
    if let (Some(traits), Some(given)) = (&traits, &call.param_headers) {
        traits.marks.iter().try_for_each(|mark| mark.check(&call.params, given))?;
    }
    let revision = session.revision();
    if revision.is_modern() {
        let outcome = Box::pin(rounds(session, call, traits, headers)).await;
        return outcome.map_err(|error| match error {
            Error::Rpc(error) => revision.read_error(&call.method, error).into(),
            _ => error,
        });
    }
    if call.peer.log_level().is_some() {
        Box::pin(set_log_level(session, call, headers)).await?;
    }
    if traits.is_some_and(|traits| traits.needs_task) && !call.params.has("task") {
        return Box::pin(as_task(session, call, headers)).await;
    }
    let mut params = call.params.clone();
    if call.client.revision.is_modern() {
        // Left from a round that the gateway began, which a legacy server knows nothing of.
        if params.remove("inputResponses").is_some_and(|answers| declines_url(&answers)) {
            return turned_down(&call.method);
        }
        params.remove("requestState");
    }
    match session.request(Outgoing::for_call(call, call.method.clone(), params), headers).await {
        Err(Error::Rpc(error)) if call.client.revision.is_modern() && call.client.opens_urls() => {
            urls_as_input_requests(&error).ok_or(error.into())
        }
        outcome => outcome,
    }
}

/// After a restart the gateway has its saved list, but this session may not have seen the schemas yet.
async fn traits_of(
    session: &Arc<Session>,
    call: &Call,
    headers: &HeaderMap,
) -> Result<Option<Arc<Traits>>, Error> {
    if call.method != Method::CallTool {
        return Ok(None);
    }
    let tools = &session.server.tools;
    let can_matter = || list::mirrors_params(session) || session.capabilities()["tasks"].is_object();
    if !tools.is_known() && can_matter() {
        Box::pin(tools.learn(session, headers)).await?;
    }
    Ok(tools.of(call))
}

/// A modern client answers `input_required` itself. For any other, the gateway asks and calls again.
async fn rounds(
    session: &Arc<Session>,
    call: &Call,
    mut traits: Option<Arc<Traits>>,
    headers: &HeaderMap,
) -> Result<Reply, Error> {
    let mut params = call.params.clone();
    let mut may_relist = call.method == Method::CallTool && list::mirrors_params(session);
    for _ in 0..MAX_ROUNDS {
        let mut request = Outgoing::for_call(call, call.method.clone(), params.clone());
        let param_headers = request.param_headers.get_or_insert_default();
        traits.iter().flat_map(|traits| &traits.marks).for_each(|mark| mark.write(&params, param_headers));
        let Reply(mut result) = match session.request(request, headers).await {
            Ok(reply) if reply.needs_input() && !call.client.revision.is_modern() => reply,
            Err(Error::Rpc(error))
                if error.code() == code::HEADER_MISMATCH && std::mem::take(&mut may_relist) =>
            {
                list::fetch(session, ListKind::Tools, headers).await?;
                // With the same headers, the error may have been the tool's own.
                let known = std::mem::replace(&mut traits, session.server.tools.of(call));
                if known.as_ref().map_or(&[][..], |it| &it.marks)
                    == traits.as_ref().map_or(&[][..], |it| &it.marks)
                {
                    return Err(error.into());
                }
                continue;
            }
            outcome => return outcome,
        };
        params = call.params.clone();
        if let Some(state) = result.remove("requestState") {
            params.set("requestState", state);
        }
        match result.object("inputRequests").filter(|requests| !requests.is_empty()) {
            Some(requests) => params.set("inputResponses", ask_all(call, &requests).await?),
            None => sleep(EMPTY_ROUND_PAUSE).await,
        }
    }
    Err(Error::Protocol(format!("the server still asked for more input after {MAX_ROUNDS} rounds")))
}

async fn ask_all(call: &Call, requests: &Object) -> Result<Object, RpcError> {
    let answers = requests.iter().map(|(key, request)| async move {
        let request = request.object().unwrap_or_default();
        let method = request.text("method").unwrap_or_default();
        let answer = call.peer.ask(&method, request.object("params").unwrap_or_default())?.await?;
        Ok::<_, RpcError>((key.to_owned(), answer.to_json()))
    });
    Ok(try_join_all(answers).await?.into_iter().collect())
}

/// The error with which a legacy server asks for a visit to a URL, as the modern era says it.
fn urls_as_input_requests(error: &RpcError) -> Option<Reply> {
    let data = error.data().filter(|_| error.code() == code::URL_ELICITATION_REQUIRED)?;
    let urls = data.object()?.get("elicitations")?.items()?;
    let requests = urls.iter().filter_map(Json::object).enumerate().map(|(index, params)| {
        (
            format!("{URL_KEY}{index}"),
            Object::new().with("method", "elicitation/create").with("params", params).into(),
        )
    });
    let requests = Some(requests.collect::<Object>()).filter(|requests| !requests.is_empty())?;
    Some(Reply(Object::new().with("resultType", "input_required").with("inputRequests", requests)))
}

fn declines_url(answers: &Json) -> bool {
    let is_no = |answer: Object| matches!(answer.text("action").as_deref(), Some("decline" | "cancel"));
    let answers = answers.object().unwrap_or_default();
    answers.iter().any(|(key, answer)| key.starts_with(URL_KEY) && answer.object().is_some_and(is_no))
}

/// To call the server again would only have it ask again.
fn turned_down(method: &Method) -> Result<Reply, Error> {
    let message = "The server needs its link to be opened, and that was declined. The request did not run.";
    if *method == Method::CallTool {
        Ok(Reply::tool_error(message))
    } else {
        Err(RpcError::new(code::REFUSED, message).into())
    }
}

/// The level only ever gets more verbose, since clients may share the session. Each is filtered on its own.
async fn set_log_level(session: &Arc<Session>, call: &Call, headers: &HeaderMap) -> Result<(), Error> {
    let present = session.state.lock().log_level;
    let wanted = call.peer.log_level().filter(|wanted| present.is_none_or(|present| *wanted < present));
    let Some(level) = wanted.filter(|_| session.capabilities()["logging"].is_object()) else { return Ok(()) };
    let request = Outgoing::own("logging/setLevel", Object::new().with("level", level.as_str()));
    match session.request(request, headers).await {
        Err(error) if error.did_not_run() => return Err(error),
        _ => session.state.lock().log_level = Some(level),
    }
    Ok(())
}

/// Runs a tool that the server offers only as a task, for a client that made a plain call.
async fn as_task(session: &Arc<Session>, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
    let call = &Call { tasks: None, ..call.clone() };
    let params = call.params.clone().with("task", json!({}));
    let created = session.request(Outgoing::for_call(call, Method::CallTool, params), headers).await?;
    let Some(id) = created.0.object("task").and_then(|mut task| task.remove("taskId")) else {
        return Ok(created);
    };
    let mut task = RunningTask { session, params: Some(Object::new().with("taskId", id.clone())), id };
    let request = Outgoing::for_call(call, "tasks/result".into(), task.params.clone().unwrap_or_default());
    let outcome = session.request(request, headers).await;
    task.params = None;
    // The tool is running by now, so nothing may suggest that it is safe to call again.
    outcome
        .map_err(|error| if error.did_not_run() { Error::OutcomeUnknown(error.to_string()) } else { error })
}

struct RunningTask<'a> {
    session: &'a Arc<Session>,
    id: Json,
    params: Option<Object>,
}

impl Drop for RunningTask<'_> {
    fn drop(&mut self) {
        self.session.tasks.forget(&self.id);
        if let Some(params) = self.params.take() {
            let session = self.session.clone();
            self.session.spawn(async move {
                let _ = session.request(Outgoing::own("tasks/cancel", params), &session.headers()).await;
            });
        }
    }
}
