//! Search mode: two tools in place of hundreds.

use holdgate_mcp::{Call, Json, Object, Reply};
use holdgate_policy::{Caller, Gate};
use serde_json::json;

use super::handler::{EndpointHandler, sign_in_definition};
use crate::calls::{Offer, fresh_offers};

const DEFAULT_LIMIT: usize = 5;
const HIGHEST_LIMIT: usize = 100;

pub enum Intercepted {
    Answered(Reply),
    Forward(Call),
    Other,
}

pub fn definitions() -> [Json; 2] {
    let search = json!({
        "name": "search_tools",
        "description": "Finds the tools for a task among all connected services, best first, each with its input \
                        schema. Use a few keywords, such as 'create calendar event'. Run a tool with call_tool.",
        "inputSchema": {
            "type": "object",
            "properties": {
                "query": { "type": "string", "description": "What the tool should do" },
                "limit": { "type": "integer", "minimum": 1, "maximum": HIGHEST_LIMIT, "default": DEFAULT_LIMIT },
            },
            "required": ["query"],
        },
        "annotations": { "readOnlyHint": true },
    });
    let call = json!({
        "name": "call_tool",
        "description": "Runs a tool that search_tools found.",
        "inputSchema": {
            "type": "object",
            "properties": {
                "name": { "type": "string", "description": "The tool's name, as search_tools gave it" },
                "arguments": { "type": "object", "description": "As the tool's input schema describes them" },
            },
            "required": ["name"],
        },
    });
    [search.into(), call.into()]
}

pub fn search_mode_bytes() -> usize {
    definitions().iter().map(|definition| definition.as_bytes().len()).sum()
}

/// A mistake in the arguments is a tool error, so that the model can mend it.
pub async fn intercept(handler: &EndpointHandler, caller: &Caller, call: &Call) -> Intercepted {
    let arguments = || call.params.object("arguments").unwrap_or_default();
    let outcome = match call.name().as_deref() {
        Some("search_tools") => {
            Box::pin(search(handler, caller, arguments())).await.map(Intercepted::Answered)
        }
        Some("call_tool") => unwrap(call, &arguments()).map(Intercepted::Forward),
        _ => Ok(Intercepted::Other),
    };
    outcome.unwrap_or_else(|mistake| Intercepted::Answered(Reply::tool_error(&mistake)))
}

fn unwrap(call: &Call, outer: &Object) -> Result<Call, String> {
    let name = outer.text("name").ok_or("call_tool needs the name of a tool, as text.")?;
    let arguments = match outer.get("arguments").filter(|arguments| !arguments.is_null()) {
        None => Some(Json::EMPTY_OBJECT),
        // Models often send an object as text.
        Some(given) => {
            given.as_str().map_or(Some(given.clone()), |text| Json::parse(text.into_owned().into()).ok())
        }
    };
    let arguments =
        arguments.filter(Json::is_object).ok_or("The arguments for call_tool must be an object.")?;
    Ok(call.with_field("name", &*name).with_field("arguments", arguments))
}

async fn search(handler: &EndpointHandler, caller: &Caller, arguments: Object) -> Result<Reply, String> {
    let query = arguments.text("query").ok_or("search_tools needs a query, as text.")?;
    let limit = match arguments.get("limit").filter(|limit| !limit.is_null()) {
        None => Some(DEFAULT_LIMIT as f64),
        Some(limit) => limit.decode().ok().or_else(|| limit.as_str()?.trim().parse().ok()),
    };
    let limit = limit.filter(|limit| *limit >= 1.0).ok_or("The limit must be a number from 1 up.")?;
    let (listed, unlisted): (Vec<_>, Vec<_>) = fresh_offers(handler.lists(), caller, |_| true)
        .await
        .into_iter()
        .partition(|offer| offer.listing.is_some());
    let listings: Vec<_> = listed.iter().filter_map(|offer| offer.listing.clone()).collect();
    let matches = handler
        .endpoints
        .calls
        .search
        .find(listings.clone(), &query)
        .await
        .map_err(|error| error.to_string())?;

    let config = handler.config();
    let found =
        matches.into_iter().map(|(outer, inner)| (&listed[outer].server, listings[outer].tool_at(inner)));
    let offered = found.filter(|(server, tool)| {
        tool.listed.is_for_model && Gate::new(&config, caller, server).access(tool.listed).is_offered()
    });
    let offered = offered.map(|(_, tool)| tool.definition.with("name", &tool.listed.public_name));
    // A server that has never been signed in to has only its name to be found by.
    let query = query.to_lowercase();
    let is_named = |prefix: &str| {
        let words: Vec<&str> = query.split(|c: char| !c.is_alphanumeric()).collect();
        prefix.to_lowercase().split('_').any(|word| word != "mcp" && words.contains(&word))
    };
    let stand_ins = |named: bool| {
        let offers = unlisted.iter().filter(|offer| is_named(&offer.server.prefix.full) == named);
        let stand_in =
            |offer: &Offer| Some(sign_in_definition(&offer.sign_in_tool(&config, caller)?, &offer.server));
        offers.filter_map(stand_in).collect::<Vec<Json>>()
    };
    let last = if query.contains("sign") { stand_ins(false) } else { Vec::new() };
    let tools: Vec<Json> = stand_ins(true)
        .into_iter()
        .chain(offered)
        .chain(last)
        .take((limit as usize).min(HIGHEST_LIMIT))
        .collect();
    let found = Json::from(Object::new().with("tools", Json::array(&tools)));
    Ok(Reply(Reply::text(&found.to_string()).0.with("structuredContent", found)))
}
