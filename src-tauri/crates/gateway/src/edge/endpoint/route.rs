//! From the name of a tool or a prompt on `/mcp`, or an alias of it, to its server.

use holdgate_api::Id;
use holdgate_mcp::{Object, RpcError};

use crate::Core;
use crate::caller::Caller;
use crate::links::lists::Name;
use crate::names::SEPARATOR;
use crate::state::config::{Config, ServerRecord};
use crate::tools::Offer;

pub fn name_in(params: &Object) -> Result<String, RpcError> {
    params.text("name").map(Into::into).ok_or_else(|| RpcError::invalid_params("The request has no name."))
}

pub fn by_name(core: &Core, caller: &Caller, kind: &str, name: String) -> Result<(Id, Name), RpcError> {
    let config = core.config();
    let prefixed = name.split_once(SEPARATOR).and_then(|(prefix, _)| config.server_with_prefix(prefix));
    if let Some(server) = prefixed.filter(|server| caller.has(server)) {
        return Ok((server.id, Name::Public(name)));
    }
    let mut found = by_alias(&config, caller, &name);
    if found.len() > 1 {
        let is_listed = |(id, name): &(Id, Name)| {
            let listing =
                config.servers.get(*id).and_then(|server| Offer::of(core, &config, caller, server).listing);
            listing.is_some_and(|listing| listing.tool(name).is_some() || listing.prompt(name).is_some())
        };
        found.retain(is_listed);
    }
    let shown = &name[..name.floor_char_boundary(200)];
    match (found.pop(), found.is_empty()) {
        (Some(only), true) => Ok(only),
        (Some(_), false) => Err(RpcError::invalid_params(format!(
            "{shown} fits more than one server. Use the name that is listed."
        ))),
        (None, _) => Err(RpcError::invalid_params(format!(
            "Unknown {kind}: {shown}. List the {kind}s to see their names."
        ))),
    }
}

/// `mcp:<server id>:<tool>`, `mcp.<server>.<tool>` and `<tool_prefix>.<tool>`.
fn by_alias(config: &Config, caller: &Caller, alias: &str) -> Vec<(Id, Name)> {
    let offered = config.servers.iter().filter(|server| caller.has(server));
    if let Some((id, tool)) = alias.strip_prefix("mcp:").and_then(|rest| rest.split_once(':')) {
        let servers = offered.filter(|server| id.parse() == Ok(server.id));
        return servers.map(|server| (server.id, Name::Alias(tool.to_owned()))).collect();
    }
    offered
        .filter_map(|server| Some((server.id, Name::Alias(dotted_tool(server, alias)?.to_owned()))))
        .collect()
}

fn dotted_tool<'a>(server: &ServerRecord, alias: &'a str) -> Option<&'a str> {
    let after = |text: &'a str, start: &str| {
        let (head, rest) = text.split_at_checked(start.len())?;
        head.eq_ignore_ascii_case(start).then_some(rest)?.strip_prefix('.')
    };
    let named = |rest| after(rest, &server.name).or_else(|| after(rest, &server.prefix.full));
    let prefixed = || after(alias, server.tool_prefix.as_deref()?.trim().trim_end_matches('.'));
    alias.strip_prefix("mcp.").and_then(named).or_else(prefixed)
}
