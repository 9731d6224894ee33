use std::sync::Arc;

use holdgate_api::{AgentInput, DEFAULT_WORKSPACE, Id, ToolRule};
use holdgate_policy::{AgentRecord, Config, Owner, ServerRecord};

use super::fields::{check_hold, missing, required, set, taken, workspace_or_default};
use crate::error::{ApiError, Result};
use crate::state::config::{Draft, check_name};

const MOST_RULES: usize = 1000;
const LONGEST_PATTERN: usize = 256;

/// A name is looked for in one workspace. An id is enough by itself, and wins.
pub fn find(config: &Config, id_or_name: &str, workspace: Option<&str>) -> Result<Arc<AgentRecord>> {
    let by_id = id_or_name.parse().ok().and_then(|id| config.agents.get(id));
    let by_id = by_id.filter(|agent| workspace.is_none_or(|workspace| workspace == agent.workspace));
    let workspace = workspace.unwrap_or(DEFAULT_WORKSPACE);
    by_id.or_else(|| config.agent(workspace, id_or_name)).cloned().ok_or_else(|| {
        let neighbours = config.agents.iter().filter(|agent| agent.workspace == workspace);
        missing("agent", id_or_name, neighbours.map(|agent| &agent.name))
    })
}

pub fn add(draft: &mut Draft, input: AgentInput) -> Result<Arc<AgentRecord>> {
    let name =
        check_name("name", required("name", input.name.as_deref(), "Name the client, such as cursor.")?)?;
    let workspace = workspace_or_default(input.workspace.as_deref())?;
    if draft.agent(&workspace, &name).is_some() {
        return Err(taken("an agent", &name));
    }
    let agent = draft.ensure_agent(&workspace, &name);
    update(draft, &agent, input)
}

pub fn update(draft: &mut Draft, old: &AgentRecord, input: AgentInput) -> Result<Arc<AgentRecord>> {
    let mut agent = old.clone();
    if input.workspace.is_some() && workspace_or_default(input.workspace.as_deref())? != old.workspace {
        return Err(ApiError::invalid(
            "workspace",
            "An agent cannot move to another workspace.",
            "Add one there.",
        ));
    }
    set(&mut agent.name, input.name.map(|name| check_name("name", &name)).transpose()?);
    if draft.agent(&agent.workspace, &agent.name).is_some_and(|other| other.id != agent.id) {
        return Err(taken("an agent", &agent.name));
    }
    let within_reach = |server: &&Arc<ServerRecord>| server.workspace == old.workspace || server.is_featured;
    let reachable: Vec<Id> = draft.servers.iter().filter(within_reach).map(|server| server.id).collect();
    agent.servers = match (input.all_servers, input.mcp_servers) {
        (Some(true), _) => None,
        (_, Some(ids)) => Some(check_servers(ids, &reachable, old)?),
        (Some(false), None) => agent.servers.or(Some(reachable)),
        (None, None) => agent.servers,
    };
    if let Some(rules) = input.tool_rules {
        check_rules(&rules)?;
        agent.tool_rules = rules;
    }
    if let Some(tools) = input.tools {
        agent.tools = tools.iter().map(|tool| check_name("tools", tool)).collect::<Result<_>>()?;
    }
    set(&mut agent.tool_mode, input.tool_mode);
    set(&mut agent.result_limit, input.result_limit);
    set(&mut agent.hold_seconds, input.hold_seconds.map(check_hold).transpose()?);
    Ok(draft.agents.put(agent))
}

fn check_servers(mut ids: Vec<Id>, reachable: &[Id], agent: &AgentRecord) -> Result<Vec<Id>> {
    ids.sort_unstable();
    ids.dedup();
    // One that is no longer featured may stay, so that the list can be sent back as it was read.
    let was_there = |id| agent.servers.as_ref().is_some_and(|old| old.contains(id));
    match ids.iter().find(|id| !reachable.contains(id) && !was_there(*id)) {
        None => Ok(ids),
        Some(id) => {
            let message = format!("The workspace '{}' has no server {id}.", agent.workspace);
            Err(ApiError::invalid(
                "mcp_servers",
                message,
                "Give ids of its own servers, or of featured ones.",
            ))
        }
    }
}

pub fn check_rules(rules: &[ToolRule]) -> Result<()> {
    if rules.len() > MOST_RULES {
        let message = format!("There are {} rules, and an agent can have {MOST_RULES}.", rules.len());
        return Err(ApiError::invalid(
            "tool_rules",
            message,
            "Cover several tools with one pattern, using *.",
        ));
    }
    for (at, ToolRule { pattern, .. }) in rules.iter().enumerate() {
        let fault = match pattern.chars().find(|&c| !c.is_ascii_alphanumeric() && !"_-*?".contains(c)) {
            Some(c) => format!("holds {c:?}, which is in no tool's name"),
            None if pattern.is_empty() => "is empty".to_owned(),
            None if pattern.len() > LONGEST_PATTERN => format!("is longer than {LONGEST_PATTERN} characters"),
            None => continue,
        };
        let shown: String = pattern.chars().take(LONGEST_PATTERN).collect();
        return Err(ApiError::invalid(
            &format!("tool_rules[{at}].match"),
            format!("The pattern '{shown}' {fault}."),
            "Write a name as /mcp lists it, with * for any text and ? for one character: github__delete_*",
        ));
    }
    Ok(())
}

pub fn remove(draft: &mut Draft, id: Id) {
    draft.keys.remove_where(|key| key.agent == id);
    draft.connections.remove_where(|connection| connection.owner == Owner::Agent(id));
    draft.agents.remove(id);
}
