//! From the name of a tool or a prompt on `/mcp`, or an alias of it, to its server.

use holdgate_api::Id;

use crate::caller::Caller;
use crate::config::{Config, ServerRecord};
use crate::credential::{Credential, Knowledge};
use crate::listed::{Name, NameKind};
use crate::names::SEPARATOR;
use crate::refusal::Refusal;

pub fn route(
    config: &Config,
    known: &impl Knowledge,
    caller: &Caller,
    kind: NameKind,
    name: String,
) -> Result<(Id, Name), Refusal> {
    let prefixed = name.split_once(SEPARATOR).and_then(|(prefix, _)| config.server_with_prefix(prefix));
    if let Some(server) = prefixed.filter(|server| caller.has(server)) {
        return Ok((server.id, Name::Public(name)));
    }
    let mut found = by_alias(config, caller, &name);
    if found.len() > 1 {
        found.retain(|(server, name)| {
            let holder = Credential::resolve(config, known, server, caller).holder();
            known
                .names(server.id, holder, caller.copy_of(server))
                .is_some_and(|names| names.find(kind, name).is_some())
        });
    }
    match (found.pop(), found.is_empty()) {
        (Some((server, name)), true) => Ok((server.id, name)),
        (Some(_), false) => Err(Refusal::AmbiguousName(name)),
        (None, _) => Err(Refusal::UnknownName { kind, name, likely: None }),
    }
}

/// `mcp:<server id>:<tool>`, `mcp.<server>.<tool>` and `<tool_prefix>.<tool>`.
fn by_alias<'a>(config: &'a Config, caller: &Caller, alias: &str) -> Vec<(&'a ServerRecord, Name)> {
    let offered = config.servers.iter().filter(|server| caller.has(server));
    if let Some((id, tool)) = alias.strip_prefix("mcp:").and_then(|rest| rest.split_once(':')) {
        let servers = offered.filter(|server| id.parse() == Ok(server.id));
        return servers.map(|server| (&**server, Name::Alias(tool.to_owned()))).collect();
    }
    offered
        .filter_map(|server| Some((&**server, Name::Alias(dotted_tool(server, alias)?.to_owned()))))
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
