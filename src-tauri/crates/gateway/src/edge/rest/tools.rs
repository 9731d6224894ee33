//! Listing, searching and calling tools.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use holdgate_api::{CallEvent, CallInput, HeldCall, Tool, ToolList, ToolQuery};
use holdgate_mcp::{Call, Method, Object, Progress};
use holdgate_policy::{CallIntent, CallTarget, Caller, Config, Gate, Name, NameKind, ServerRecord};
use http::header::CONTENT_TYPE;
use serde_json::Value;
use tokio::sync::mpsc;

use super::table::{Routes, routes};
use crate::calls::{Calls, Failure, Offer};
use crate::edge::extract::{Body, Path, Query, Who};
use crate::edge::manage::agents;
use crate::edge::parts::Part;
use crate::edge::views::tool_view;
use crate::error::{ApiError, Result};
use crate::json::to_json;
use crate::links::lists::{self, Lists};
use crate::links::sign_in::SignIns;

/// Progress beyond this, for a reader that has fallen behind, is dropped.
const PROGRESS_BACKLOG: usize = 256;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(list_tools))
        .routes(routes!(list_server_tools))
        .routes(routes!(call_tool))
}

/// Lists or searches the tools of all servers.
#[utoipa::path(get, path = "/tools", params(ToolQuery), responses((status = OK, body = ToolList)))]
async fn list_tools(
    State(lists): Part<Lists>,
    State(calls): Part<Calls>,
    Who(caller): Who,
    Query(query): Query<ToolQuery>,
) -> Result<Json<ToolList>> {
    find_tools(&lists, &calls, &caller, query).await.map(Json)
}

/// Lists or searches one server's tools.
#[utoipa::path(get, path = "/servers/{server}/tools", params(("server" = String, Path), ToolQuery), responses((status = OK, body = ToolList)))]
async fn list_server_tools(
    State(lists): Part<Lists>,
    State(calls): Part<Calls>,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(query): Query<ToolQuery>,
) -> Result<Json<ToolList>> {
    find_tools(&lists, &calls, &caller, ToolQuery { server: Some(server), ..query }).await.map(Json)
}

async fn find_tools(lists: &Arc<Lists>, calls: &Calls, asker: &Caller, query: ToolQuery) -> Result<ToolList> {
    let only = query.server.as_ref().map(|server| asker.find_server(&lists.config(), server)).transpose()?;
    let offers = || offers(lists, &lists.config(), asker, &query, only.as_deref());
    lists::await_first_lists(offers()?.iter().filter_map(|(_, offer)| offer.freshen(lists)).collect()).await;
    let mut offers = offers()?;
    offers.retain(|(_, offer)| offer.listing.is_some());
    let listings: Vec<_> = offers.iter().filter_map(|(_, offer)| offer.listing.clone()).collect();
    let every = || {
        listings
            .iter()
            .enumerate()
            .flat_map(|(outer, listing)| (0..listing.tools().len()).map(move |inner| (outer, inner)))
    };
    let positions = match query.query.as_deref().map(str::trim).filter(|words| !words.is_empty()) {
        Some(words) => calls.search.find(listings.clone(), words).await?,
        None => every().collect(),
    };
    let config = lists.config();
    let judged = positions.into_iter().map(|(outer, inner)| {
        let ((caller, offer), tool) = (&offers[outer], listings[outer].tool_at(inner));
        (&offer.server, tool, Gate::new(&config, caller, &offer.server).access(tool.listed))
    });
    let shown: Vec<_> = judged.filter(|(.., access)| asker.is_admin() || access.is_offered()).collect();
    let page = shown
        .iter()
        .skip(query.offset.unwrap_or(0) as usize)
        .take(query.limit.map_or(usize::MAX, |limit| limit as usize));
    let tools: Vec<Tool> = page.map(|(server, tool, access)| tool_view(server, *tool, *access)).collect();
    Ok(ToolList { tools, total: shown.len() })
}

fn offers(
    lists: &Lists,
    config: &Config,
    asker: &Caller,
    query: &ToolQuery,
    only: Option<&ServerRecord>,
) -> Result<Vec<(Caller, Offer)>> {
    let (user, workspace) = (query.user.as_deref(), query.workspace.as_deref());
    let agent = match &query.agent {
        Some(_) if !asker.is_admin() => {
            return Err(ApiError::forbidden("A client key sees only its own tools.", "Leave out 'agent'."));
        }
        Some(name) => Some(Caller::of_agent(&agents::find(config, name, workspace)?, user)),
        None => None,
    };
    let mut offers = Vec::new();
    for server in config.servers.iter().filter(|server| only.is_none_or(|only| only.id == server.id)) {
        let caller = agent.clone().map_or_else(|| asker.acting_as(user, workspace, Some(server)), Ok)?;
        if caller.can_use(config, server) {
            let offer = Offer::shown_to(lists, config, &caller, server);
            offers.push((caller, offer));
        }
    }
    Ok(offers)
}

/// Calls a tool. It is held for a sign-in or an approval as any call is.
#[utoipa::path(
    post,
    path = "/servers/{server}/tools/{tool}/call",
    params(("server" = String, Path), ("tool" = String, Path)),
    request_body = CallInput,
    responses((
        status = OK,
        description = "The MCP result, or with `stream` a stream of events",
        content((Value = "application/json"), (CallEvent = "text/event-stream")),
    )),
)]
async fn call_tool(
    State(sign_ins): Part<SignIns>,
    State(lists): Part<Lists>,
    State(calls): Part<Calls>,
    Who(caller): Who,
    Path((server, tool)): Path<(String, String)>,
    Body(input): Body<CallInput>,
) -> Result<Response> {
    let params = Object::new()
        .with("name", tool.as_str())
        .with("arguments", Value::Object(input.arguments.unwrap_or_default()));
    let call = Call::new(Method::CallTool, params);
    let parties = caller.find_server(&lists.config(), &server).and_then(|server| {
        Ok((caller.acting_as(input.user.as_deref(), input.workspace.as_deref(), Some(&server))?, server))
    });
    let (caller, server) =
        parties.inspect_err(|refusal| calls.record_refusal(&caller, &call, &refusal.clone().into()))?;
    let listing = Offer::of(&lists, &lists.config(), &caller, &server).listing;
    let mut names = [Name::Own(tool.clone()), Name::Public(tool.clone())].into_iter();
    let name = names.find(|name| listing.as_ref().is_some_and(|listing| listing.tool(name).is_some()));
    let target = CallTarget::Named(NameKind::Tool, name.unwrap_or_else(|| Name::Own(tool.clone())));
    let intent = CallIntent {
        identity: caller.identity.clone(),
        window: None,
        server: server.id,
        target,
        is_patient: true,
    };
    if input.stream == Some(true) {
        let (server_name, server, watched) = (server.name.clone(), server.id, calls.clone());
        let describe = move |progress| progress_event(&watched, &sign_ins, &caller, server, progress);
        return Ok(streamed(calls, intent, call, CallEvent::Start { server_name, tool }, describe));
    }
    let reply = calls.run(intent, call).await.or_else(Failure::into_rest)?;
    Ok(([(CONTENT_TYPE, "application/json")], reply.to_json().as_bytes().to_vec()).into_response())
}

/// The call runs inside the response's stream, so it ends when the reader leaves.
fn streamed(
    calls: Arc<Calls>,
    intent: CallIntent,
    call: Call,
    start: CallEvent,
    describe: impl Fn(Progress) -> CallEvent + Send + Sync + 'static,
) -> Response {
    let (sender, mut reports) = mpsc::channel(PROGRESS_BACKLOG);
    let call = call.on_progress(move |progress| drop(sender.try_send(describe(progress))));
    let mut running =
        Some(Box::pin(async move { calls.run(intent, call).await.or_else(Failure::into_rest) }));
    let mut last = None;
    let events = stream::poll_fn(move |context| {
        if let Some(std::task::Poll::Ready(result)) = running.as_mut().map(|call| call.as_mut().poll(context))
        {
            (running, last) = (None, Some(end_event(result)));
            reports.close();
        }
        match std::task::ready!(reports.poll_recv(context)) {
            Some(report) => Some(report).into(),
            None if running.is_some() => std::task::Poll::Pending,
            None => last.take().into(),
        }
    });
    let blocks = stream::iter([start])
        .chain(events)
        .map(|event| Ok::<_, Infallible>(Event::default().data(to_json(&event))));
    Sse::new(blocks).keep_alive(KeepAlive::default()).into_response()
}

fn progress_event(
    calls: &Calls,
    sign_ins: &SignIns,
    caller: &Caller,
    server: holdgate_api::Id,
    Progress { progress, total, message }: Progress,
) -> CallEvent {
    let is_alike = |call: &HeldCall| {
        (call.server_id, &call.workspace, Some(&call.user))
            == (server, &caller.workspace, caller.user.as_ref())
            && call.agent == caller.agent_name()
    };
    let held = calls.holds.calls().into_iter().rfind(is_alike);
    let sign_in = held.as_ref().and_then(|held| held.correlation_id.as_ref());
    let sign_in =
        sign_in.and_then(|id| sign_ins.pending().into_iter().find(|sign_in| sign_in.correlation_id == *id));
    CallEvent::Progress {
        progress,
        total,
        message,
        held: held.map(|held| held.reason),
        auth_url: sign_in.map(|sign_in| sign_in.auth_url),
    }
}

fn end_event(result: Result<holdgate_mcp::Reply>) -> CallEvent {
    let too_deep = |error| {
        let message = format!("The tool ran, but its result cannot be shown here: {error}.");
        ApiError::new(http::StatusCode::BAD_GATEWAY, "server_error", message, "Call it without 'stream'.")
    };
    match result.and_then(|reply| reply.to_json().decode().map_err(too_deep)) {
        Ok(result) => CallEvent::Complete { result },
        Err(error) => CallEvent::Error { error: error.body },
    }
}
