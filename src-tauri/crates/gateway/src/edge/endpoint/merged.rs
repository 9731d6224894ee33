//! `/mcp`: all of an agent's servers as one.

use holdgate_api::{Id, ToolMode};
use holdgate_mcp::{Call, Json, ListKind, Method, Reply, RpcError, ServerProfile};
use holdgate_policy::{CallTarget, Caller, Config, NameKind};

use super::handler::{EndpointHandler, name_in, own_profile, refuse_cursor, sign_in_definition};
use super::resources;
use super::search_mode::{self, Intercepted};
use crate::calls::{Failure, Offer};
use crate::links::lists::ListedTool;

/// Instructions go into a model's context with every request.
const MOST_INSTRUCTION_BYTES: usize = 16 * 1024;

pub fn describe(handler: &EndpointHandler, caller: &Caller) -> ServerProfile {
    let mut text = String::new();
    for Offer { server, listing, .. } in Offer::all(handler.lists(), &handler.config(), caller) {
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
    let caller = handler.caller()?;
    match &call.method {
        Method::List(kind) => return Box::pin(list(handler, &caller, *kind, &call)).await,
        Method::ReadResource | Method::Subscribe => {
            return Box::pin(resources::answer(handler, &caller, call)).await;
        }
        Method::Other(name) => return Err(RpcError::method_not_found(name)),
        Method::CallTool if is_searching(&caller) => {
            match search_mode::intercept(handler, &caller, &call).await {
                Intercepted::Answered(reply) => return Ok(reply),
                Intercepted::Forward(inner) => call = inner,
            }
        }
        Method::CallTool | Method::GetPrompt | Method::Complete => {}
    }
    let (server, target) = match aim(handler, &caller, &mut call).await {
        Ok(aimed) => aimed,
        Err(failure) => return handler.refuse(&caller, &call, failure),
    };
    let reply = handler.forward(server, target, call.without_tasks()).await?;
    resources::note_links(handler, &caller, server, &reply);
    Ok(reply)
}

/// The server that a call is for, and what it is about there.
async fn aim(
    handler: &EndpointHandler,
    caller: &Caller,
    call: &mut Call,
) -> Result<(Id, CallTarget), Failure> {
    let (kind, name) = match call.method {
        Method::CallTool => (NameKind::Tool, name_in(&call.params)?),
        Method::GetPrompt => (NameKind::Prompt, name_in(&call.params)?),
        _ => {
            let reference = call
                .params
                .object("ref")
                .ok_or_else(|| RpcError::invalid_params("The request has no ref."))?;
            if reference.has("uri") {
                let (server, reference) = Box::pin(resources::route(handler, caller, reference)).await?;
                *call = call.with_field("ref", reference);
                return Ok((server, CallTarget::Other));
            }
            (NameKind::Prompt, name_in(&reference)?)
        }
    };
    let (server, name) = holdgate_policy::route(&handler.config(), &**handler.lists(), caller, kind, name)?;
    Ok((server, CallTarget::Named(kind, name)))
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
    let offers = handler.offers(caller, kind).await;
    let config = handler.config();
    let items: Vec<Json> = match kind {
        ListKind::Tools if is_searching(caller) && config.settings().enabled => {
            search_mode::definitions().to_vec()
        }
        ListKind::Tools => offers.iter().flat_map(|offer| tools(offer, &config, caller)).collect(),
        ListKind::Prompts => {
            let prompts =
                offers.iter().flat_map(|offer| &offer.listing).flat_map(|listing| listing.prompts());
            prompts.map(|(prompt, listed)| prompt.with("name", &listed.public_name)).collect()
        }
        ListKind::Resources | ListKind::ResourceTemplates => resources::list(&offers, kind),
    };
    Ok(Reply::list(kind, &items, None))
}

fn tools<'a>(offer: &'a Offer, config: &'a Config, caller: &Caller) -> impl Iterator<Item = Json> + use<'a> {
    let stand_in = offer.sign_in_tool(config, caller).map(|name| sign_in_definition(&name, &offer.server));
    offer.tools(config, caller).map(merged_definition).chain(stand_in)
}

/// There are no tasks here: the gateway runs a tool that needs one, and the client makes a plain call.
fn merged_definition(tool: ListedTool<'_>) -> Json {
    let mut fields =
        tool.definition.json.object().unwrap_or_default().with("name", &*tool.listed.public_name);
    if let Some(how) = fields.object("execution").filter(|how| how.has("taskSupport")) {
        fields.set("execution", how.with("taskSupport", "forbidden"));
    }
    fields.into()
}
