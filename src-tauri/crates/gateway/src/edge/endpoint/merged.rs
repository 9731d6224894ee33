//! `/mcp`: all of an agent's servers as one.

use holdgate_api::{Id, ToolMode};
use holdgate_mcp::{AppTraits, Call, Json, ListKind, Method, Reply, RpcError, ServerProfile, with_view};
use holdgate_policy::{CallTarget, Caller, CallerWindow, NameKind, route_from_view};

use super::handler::{EndpointHandler, name_in, own_profile, refuse_cursor, sign_in_definition};
use super::long_results::{self, Cutter, READ_RESULT};
use super::resources::{self, UriOwners};
use super::search_mode::{self, Intercepted};
use crate::calls::{Failure, Offer, fresh_offers};
use crate::links::lists::ListedTool;

/// Instructions go into a model's context with every request.
const MOST_INSTRUCTION_BYTES: usize = 16 * 1024;

/// Instructions come with the handshake alone, so that too waits for a first list.
pub async fn describe(handler: &EndpointHandler, caller: &Caller) -> ServerProfile {
    let mut text = String::new();
    for Offer { server, listing, .. } in fresh_offers(handler.lists(), caller, |_| true).await {
        let own = listing.as_ref().and_then(|listing| listing.contents().profile.instructions.as_deref());
        if let Some(own) =
            own.filter(|own| !own.trim().is_empty() && text.len() + own.len() <= MOST_INSTRUCTION_BYTES)
        {
            text.push_str(&format!(
                "# {} (tools named {}__…)\n\n{}\n\n",
                server.name,
                server.prefix.full,
                own.trim()
            ));
        }
    }
    own_profile(Some(text.trim_end().to_owned()).filter(|text| !text.is_empty()))
}

pub async fn answer(handler: &EndpointHandler, mut call: Call) -> Result<Reply, RpcError> {
    let (caller, mut for_model) = (handler.caller()?, None);
    match &call.method {
        Method::List(kind) => return Box::pin(list(handler, &caller, *kind, &call)).await,
        Method::ReadResource | Method::Subscribe => {
            return Box::pin(resources::answer(handler, &caller, call)).await;
        }
        Method::Other(name) => return Err(RpcError::method_not_found(name)),
        Method::CallTool if is_searching(&caller) => {
            match search_mode::intercept(handler, &caller, &call).await {
                Intercepted::Answered(reply) => return Ok(reply),
                Intercepted::Forward(inner) => {
                    // Whatever the host can show, `call_tool` is the model's.
                    let window = handler
                        .window
                        .as_deref()
                        .map(|it| CallerWindow { shows_views: false, ..it.clone() }.into());
                    for_model = Some(EndpointHandler {
                        endpoints: handler.endpoints.clone(),
                        owner: handler.owner.clone(),
                        window,
                    });
                    call = inner;
                }
                Intercepted::Other => {}
            }
        }
        Method::CallTool | Method::GetPrompt | Method::Complete => {}
    }
    let handler = for_model.as_ref().unwrap_or(handler);
    let caller = caller.in_window(handler.window.clone());
    if let Some(limit) = long_results::limit_of(&caller)
        && call.method == Method::CallTool
        && call.name().as_deref() == Some(READ_RESULT)
    {
        return Ok(long_results::read(handler, &call, limit));
    }
    let (server, target, reader) = match aim(handler, &caller, &mut call).await {
        Ok(aimed) => aimed,
        Err(failure) => return handler.refuse(&caller, &call, failure),
    };
    let client = call.client.clone();
    let cutter = (call.method == Method::CallTool && reader != Reader::View)
        .then(|| Cutter::new(handler, &caller, &call, reader == Reader::ModelAndView))
        .flatten();
    let reply = handler.forward(server, target, call).await?;
    let reply = resources::note_links(handler, &caller, &client, server, reply);
    Ok(match cutter {
        Some(cutter) => cutter.cut(reply),
        None => reply,
    })
}

/// Who gets a call's result.
#[derive(PartialEq)]
enum Reader {
    Model,
    ModelAndView,
    View,
}

/// The server that a call is for, what it is about there, and who asks.
async fn aim(
    handler: &EndpointHandler,
    caller: &Caller,
    call: &mut Call,
) -> Result<(Id, CallTarget, Reader), Failure> {
    let (kind, name) = match call.method {
        Method::CallTool => (NameKind::Tool, name_in(&call.params)?),
        Method::GetPrompt => (NameKind::Prompt, name_in(&call.params)?),
        _ => {
            let reference = call
                .params
                .object("ref")
                .ok_or_else(|| RpcError::invalid_params("The request has no ref."))?;
            if reference.has("uri") {
                let (server, reference) =
                    Box::pin(resources::route(handler, caller, &call.client, reference)).await?;
                *call = call.with_field("ref", reference);
                return Ok((server, CallTarget::Other, Reader::Model));
            }
            (NameKind::Prompt, name_in(&reference)?)
        }
    };
    let (config, lists, window) = (handler.config(), &**handler.lists(), call.window());
    let has_shown = |server: Id| window.is_some_and(|window| resources::has_shown_view(window, server));
    let mut reader = Reader::Model;
    let (server, found) = match holdgate_policy::route(&config, lists, caller, kind, name.clone()) {
        Err(unknown) if kind == NameKind::Tool => {
            reader = Reader::View;
            route_from_view(&config, lists, caller, &name, has_shown).ok_or(unknown)??
        }
        routed => routed?,
    };
    if let (Some(window), Some(record)) = (window.filter(|_| shows_views(caller)), config.servers.get(server))
    {
        let listing = Offer::of(lists, &config, caller, record).listing;
        let tool = listing.as_ref().and_then(|listing| listing.tool(&found)).map(|tool| tool.listed);
        if tool.is_some_and(|tool| tool.has_view) {
            resources::note_view(window, server);
        }
        reader = match tool {
            Some(tool) if !tool.is_for_model => Reader::View,
            Some(tool) if tool.has_view && reader == Reader::Model => Reader::ModelAndView,
            _ => reader,
        };
    }
    Ok((server, CallTarget::Named(kind, found), reader))
}

pub fn shows_views(caller: &Caller) -> bool {
    caller.window.as_ref().is_some_and(|window| window.shows_views)
}

fn is_searching(caller: &Caller) -> bool {
    caller.agent.as_ref().is_some_and(|agent| agent.tool_mode == ToolMode::Search)
}

async fn list(
    handler: &EndpointHandler,
    caller: &Caller,
    kind: ListKind,
    call: &Call,
) -> Result<Reply, RpcError> {
    refuse_cursor(call)?;
    let offers = handler.offers(caller, call).await;
    let config = handler.config();
    let is_limited = long_results::limit_of(caller).is_some();
    let mut items: Vec<Json> = match kind {
        ListKind::Tools if is_searching(caller) && config.settings().enabled => {
            search_mode::definitions().to_vec()
        }
        ListKind::Tools => {
            let (mut items, views) = (Vec::new(), UriOwners::of_views(&offers));
            for offer in &offers {
                let tools = offer
                    .tools(&config, caller)
                    .filter(|tool| tool.listed.is_for_model || shows_views(caller));
                items.extend(tools.map(|tool| merged_definition(offer, tool, &views, call, is_limited)));
                items.extend(
                    offer.sign_in_tool(&config, caller).map(|name| sign_in_definition(&name, &offer.server)),
                );
            }
            items
        }
        ListKind::Prompts => {
            let prompts =
                offers.iter().flat_map(|offer| &offer.listing).flat_map(|listing| listing.prompts());
            prompts.map(|(prompt, listed)| prompt.with("name", &listed.public_name)).collect()
        }
        ListKind::Resources | ListKind::ResourceTemplates => resources::list(&offers, kind),
    };
    if kind == ListKind::Tools {
        long_results::note_list(call, !is_limited && !is_searching(caller));
        items.extend((is_limited && config.settings().enabled).then(long_results::definition));
    }
    Ok(Reply::list(kind, &items, None))
}

fn merged_definition(
    offer: &Offer,
    tool: ListedTool<'_>,
    views: &UriOwners,
    call: &Call,
    is_limited: bool,
) -> Json {
    let mut fields =
        tool.definition.json.object().unwrap_or_default().with("name", &*tool.listed.public_name);
    if is_limited {
        // A cut result could not satisfy it.
        fields.remove("outputSchema");
    }
    // The gateway runs the task itself for a client that would not.
    let needs_task = |how: &holdgate_mcp::Object| how.text("taskSupport").as_deref() == Some("required");
    if let Some(how) =
        fields.object("execution").filter(|how| needs_task(how) && !call.client.declares("tasks"))
    {
        fields.set("execution", how.with("taskSupport", "optional"));
    }
    let view = tool.listed.has_view.then(|| AppTraits::of(&tool.definition.json).view).flatten();
    match view.and_then(|uri| views.qualified_if_shared(offer, &uri)) {
        Some(uri) => with_view(fields, &uri).into(),
        None => fields.into(),
    }
}
