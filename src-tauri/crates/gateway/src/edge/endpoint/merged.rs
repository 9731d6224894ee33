//! `/mcp`: all of an agent's servers as one.

use holdgate_api::ToolMode;
use holdgate_mcp::{Call, Json, ListKind, Method, Reply, RpcError, ServerProfile};

use super::{EndpointHandler, own_profile, refuse_cursor, resources, route, search_mode, sign_in_definition};
use crate::caller::Caller;
use crate::calls::CallTarget;
use crate::links::lists::Tool;
use crate::state::config::Config;
use crate::tools::Offer;

/// Instructions go into a model's context with every request.
const MOST_INSTRUCTION_BYTES: usize = 16 * 1024;

pub fn describe(handler: &EndpointHandler, caller: &Caller) -> ServerProfile {
    let mut text = String::new();
    for Offer { server, listing, .. } in Offer::all(&handler.core, &handler.core.config(), caller) {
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
    let (server, subject) = match &call.method {
        Method::List(kind) => return Box::pin(list(handler, &caller, *kind, &call)).await,
        Method::CallTool => {
            if is_searching(&caller) {
                match search_mode::intercept(handler, &caller, &call).await {
                    search_mode::Outcome::Answered(reply) => return Ok(reply),
                    search_mode::Outcome::Forward(inner) => call = inner,
                }
            }
            let (server, name) =
                route::by_name(&handler.core, &caller, "tool", route::name_in(&call.params)?)?;
            (server, CallTarget::Tool(name))
        }
        Method::GetPrompt => {
            let (server, name) =
                route::by_name(&handler.core, &caller, "prompt", route::name_in(&call.params)?)?;
            (server, CallTarget::Prompt(name))
        }
        Method::ReadResource | Method::Subscribe => {
            return Box::pin(resources::answer(handler, &caller, call)).await;
        }
        Method::Complete => {
            let reference = call
                .params
                .object("ref")
                .ok_or_else(|| RpcError::invalid_params("The request has no ref."))?;
            if reference.has("uri") {
                let (server, reference) = Box::pin(resources::route(handler, &caller, reference)).await?;
                call = call.with_field("ref", reference);
                (server, CallTarget::Other)
            } else {
                let (server, name) =
                    route::by_name(&handler.core, &caller, "prompt", route::name_in(&reference)?)?;
                (server, CallTarget::Prompt(name))
            }
        }
        Method::Other(name) => return Err(RpcError::method_not_found(name)),
    };
    let reply = handler.forward(server, subject, call.without_tasks()).await?;
    resources::note_links(handler, &caller, server, &reply);
    Ok(reply)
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
    let config = handler.core.config();
    let items: Vec<Json> = match kind {
        ListKind::Tools if is_searching(caller) && config.settings().enabled => {
            search_mode::definitions().to_vec()
        }
        ListKind::Tools => offers.iter().flat_map(|offer| tools(offer, &config, caller)).collect(),
        ListKind::Prompts => {
            let prompts =
                offers.iter().flat_map(|offer| &offer.listing).flat_map(|listing| listing.prompts());
            prompts.map(|(prompt, public_name)| prompt.with("name", public_name)).collect()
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
fn merged_definition(tool: Tool<'_>) -> Json {
    let mut fields = tool.definition.json.object().unwrap_or_default().with("name", tool.public_name);
    if let Some(how) = fields.object("execution").filter(|how| how.has("taskSupport")) {
        fields.set("execution", how.with("taskSupport", "forbidden"));
    }
    fields.into()
}
