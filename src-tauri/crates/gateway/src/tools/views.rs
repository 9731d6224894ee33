//! Servers, agents and tools, as the API shows them.

use std::collections::BTreeSet;
use std::sync::Arc;

use holdgate_api as api;
use holdgate_api::{DEFAULT_USER, Problem, ServerStatus, ToolMode, Transport};
use serde_json::Value;

use super::{Access, Gate, Offer};
use crate::Core;
use crate::caller::{Caller, Identity};
use crate::error::shell_word;
use crate::links::lists::{Health, Tool};
use crate::names::Prefix;
use crate::state::config::{AgentRecord, Config, ServerRecord, Target};

/// A rough figure for JSON in English.
const BYTES_PER_TOKEN: usize = 4;
/// For a client with no known limit: beyond this many tokens a list crowds out the conversation.
const COSTLY_LIST: usize = 20_000;

pub fn server_view(core: &Core, config: &Config, caller: &Caller, server: &ServerRecord) -> api::Server {
    let server = config.servers.get(server.id).cloned().unwrap_or_else(|| Arc::new(server.clone()));
    let offer = Offer::shown_to(core, config, caller, &server);
    let (status, problem) = status(core, &offer);
    let problem = problem.map(|problem| without_name(problem, &server.name));
    let contents = offer.listing.as_ref().map(|listing| listing.contents());
    let shown = server.target.shown();
    // How a server is reached is the admin's business.
    let target = if caller.is_admin() {
        shown.clone()
    } else {
        Target { url: shown.url.as_deref().map(without_long_segments), ..Target::default() }
    };
    let own_slot = core.lists.find(server.id, offer.credential.holder());
    let changed_tools: BTreeSet<String> = match caller.is_admin() {
        true => (core.lists.slots_of(server.id).iter().filter_map(|slot| slot.listing()))
            .flat_map(|listing| listing.saved.superseded.keys().cloned().collect::<Vec<_>>())
            .collect(),
        false => offer
            .tools(config, caller)
            .filter(|tool| tool.is_changed)
            .map(|t| t.definition.name.clone())
            .collect(),
    };
    api::Server {
        id: server.id,
        name: server.name.clone(),
        description: server.description.clone(),
        url: target.url,
        command: target.command,
        args: target.args,
        env: target.env,
        cwd: target.cwd,
        transport: match server.transport {
            Transport::Auto if server.is_stdio() => Transport::Stdio,
            Transport::Auto => contents.map_or(Transport::Auto, |contents| contents.transport),
            declared => declared,
        },
        headers: target.headers,
        auth_type: match server.auth() {
            api::AuthType::Auto if status == ServerStatus::Ready && offer.credential.connection.is_none() => {
                api::AuthType::None
            }
            known => known,
        },
        auth_scope: server.scope(),
        oauth: target.oauth,
        oauth_service: server.oauth_service,
        workspace: server.workspace.clone(),
        tool_prefix: server.tool_prefix.clone(),
        disabled_tools: if caller.is_admin() { server.disabled_tools.clone() } else { Vec::new() },
        is_enabled: server.is_enabled,
        is_featured: server.is_featured,
        quarantined: server.quarantined,
        idle_seconds: server.idle_seconds,
        per_agent: server.per_agent,
        timeout_ms: server.timeout_ms,
        prefix: server.prefix.full.clone(),
        status,
        problem,
        warnings: if caller.is_admin() { warnings(&offer) } else { Vec::new() },
        oauth_authenticated: offer
            .credential
            .account
            .as_ref()
            .is_some_and(|a| core.sign_ins.standing(a.id).has_grant),
        tool_count: match caller.is_admin() {
            true => contents.map_or(0, |contents| contents.tools.len()),
            false => offer.tools(config, caller).count(),
        },
        changed_tools: changed_tools.into_iter().collect(),
        protocol_version: contents.map(|contents| contents.revision.clone()),
        synced_at: own_slot.and_then(|slot| slot.state().synced_at),
        created_at: server.created_at,
        updated_at: server.updated_at,
    }
}

/// Beside the server's name, a message need not begin with it.
fn without_name(problem: Problem, name: &str) -> Problem {
    match problem.message.strip_prefix(&format!("Server '{name}' failed: ")) {
        Some(cause) => Problem { message: format!("Failed: {cause}"), ..problem },
        None => problem,
    }
}

/// Some servers take a key as part of their path, with which a client could go round its rules.
fn without_long_segments(url: &str) -> String {
    const SHORTEST_KEY: usize = 20;
    let hide = |(at, part): (usize, _)| {
        if at > 2 && str::len(part) >= SHORTEST_KEY { api::mask::MASK } else { part }
    };
    url.split('/').enumerate().map(hide).collect::<Vec<_>>().join("/")
}

pub fn status(core: &Core, Offer { server, credential, listing }: &Offer) -> (ServerStatus, Option<Problem>) {
    let name = shell_word(&server.name);
    let because = |status, message: &str, suggestion: String| {
        (status, Some(Problem { message: message.to_owned(), suggestion }))
    };
    let signs_in = credential.is_oauth(server) && !server.needs_no_person();
    let standing = credential.account.as_ref().map(|account| core.sign_ins.standing(account.id));
    let health = core.lists.find(server.id, credential.holder()).map(|slot| slot.state().health.clone());
    let health = match (&standing, health.unwrap_or_default()) {
        (Some(standing), _) if standing.is_locked => Health::Locked,
        (Some(standing), _) if signs_in && !standing.has_grant => Health::Refused,
        (None, _) if signs_in => Health::Refused,
        _ if credential.is_missing(server) && !server.needs_no_person() => Health::Refused,
        (_, health) => health,
    };
    match health {
        _ if !server.is_enabled => because(
            ServerStatus::Disabled,
            "It is turned off.",
            format!("Turn it on: holdgate enable {name}"),
        ),
        _ if server.quarantined => because(
            ServerStatus::Quarantined,
            "It waits for your approval.",
            format!("Approve it: holdgate approve {name}"),
        ),
        Health::Unknown if listing.is_none() => (ServerStatus::Connecting, None),
        Health::Unknown | Health::Ready => (ServerStatus::Ready, None),
        Health::Refused if signs_in => match standing.and_then(|standing| standing.problem) {
            Some(problem) => (ServerStatus::NeedsSignIn, Some(problem)),
            None => because(
                ServerStatus::NeedsSignIn,
                "You are not signed in.",
                format!("Sign in: holdgate login {name}"),
            ),
        },
        Health::Refused if server.needs_no_person() => because(
            ServerStatus::Error,
            "It refuses the client's tokens.",
            format!("Check the client's scopes: holdgate doctor {name}"),
        ),
        Health::Refused => {
            let message = if credential.connection.is_some() {
                "It refused the API key."
            } else {
                "It needs an API key."
            };
            because(ServerStatus::NeedsKey, message, format!("Enter one: holdgate connections add {name}"))
        }
        Health::Locked => because(
            ServerStatus::Locked,
            "The keyring is locked.",
            "Unlock it. Nothing has been lost.".to_owned(),
        ),
        Health::Unreachable(problem) => (ServerStatus::Unreachable, Some(problem)),
        Health::Broken(problem) => (ServerStatus::Error, Some(problem)),
    }
}

fn warnings(Offer { server, listing, .. }: &Offer) -> Vec<String> {
    const MOST: usize = 20;
    let wanted = Prefix::plain(server.tool_prefix.as_deref().unwrap_or(&server.name));
    let clash = (wanted != server.prefix).then(|| {
        let (wanted, given) = (&wanted.full, &server.prefix.full);
        format!("The prefix {wanted} clashed with another server's, so this one has {given}. Set tool_prefix to choose.")
    });
    clash.into_iter().chain(listing.iter().flat_map(|listing| listing.warnings())).take(MOST).collect()
}

/// The agent as the default user would meet it.
pub fn agent_caller(agent: &Arc<AgentRecord>, user: Option<&str>) -> Caller {
    let user = user.unwrap_or(DEFAULT_USER).to_owned();
    Caller {
        identity: Identity::Agent { agent: agent.id, user: user.clone() },
        workspace: agent.workspace.clone(),
        user: Some(user),
        agent: Some(agent.clone()),
        hold_seconds: agent.hold_seconds,
    }
}

pub fn agent_view(core: &Core, config: &Config, agent: &Arc<AgentRecord>) -> api::Agent {
    let caller = agent_caller(agent, None);
    let mut unmatched: BTreeSet<usize> = (0..agent.tool_rules.len()).collect();
    let (mut tool_count, mut bytes) = (0, 0);
    let attached = config.servers.iter().filter(|server| caller.has(server));
    for server in attached.clone() {
        let any_listing = || core.lists.slots_of(server.id).iter().find_map(|slot| slot.listing());
        let Some(listing) = Offer::of(core, config, &caller, server).listing.or_else(any_listing) else {
            continue;
        };
        let gate = Gate::new(config, &caller, server);
        for tool in listing.tools() {
            gate.deciding_rule(tool).inspect(|(at, _)| _ = unmatched.remove(at));
            if server.is_usable() && gate.access(tool).is_offered() {
                tool_count += 1;
                bytes += tool.definition.json.as_bytes().len() + server.prefix.full.len();
            }
        }
    }
    if agent.tool_mode == ToolMode::Search {
        bytes = crate::edge::endpoint::search_mode_bytes();
    }
    let seen = core.activity.last_seen(agent.id);
    let client = seen.as_ref().and_then(|seen| seen.client.clone());
    let tool_limit = holdgate_clients::tool_limit_for(&agent.name)
        .or_else(|| holdgate_clients::tool_limit_for(client.as_deref()?));
    let token_estimate = bytes.div_ceil(BYTES_PER_TOKEN);
    api::Agent {
        id: agent.id,
        name: agent.name.clone(),
        workspace: agent.workspace.clone(),
        mcp_servers: agent.servers.clone().unwrap_or_else(|| attached.map(|server| server.id).collect()),
        all_servers: agent.servers.is_none(),
        tools: agent.tools.clone(),
        tool_rules: agent.tool_rules.clone(),
        unmatched_rules: unmatched.into_iter().collect(),
        tool_mode: agent.tool_mode,
        hold_seconds: agent.hold_seconds,
        tool_count,
        token_estimate,
        tool_limit,
        suggest_search: agent.tool_mode == ToolMode::All
            && tool_limit.map_or(token_estimate > COSTLY_LIST, |most| tool_count > most),
        client,
        last_call_at: seen.map(|seen| seen.at),
        created_at: agent.created_at,
    }
}

pub fn tool_view(server: &ServerRecord, tool: Tool<'_>, access: Access) -> api::Tool {
    const OURS: [&str; 8] =
        ["name", "public_name", "server_id", "server_name", "read_only", "destructive", "changed", "action"];
    let mut rest = tool.definition.fields();
    rest.retain(|field, _| !OURS.contains(&field.as_str()));
    api::Tool {
        name: tool.definition.name.clone(),
        public_name: tool.public_name.to_owned(),
        server_id: server.id,
        server_name: server.name.clone(),
        description: rest
            .remove("description")
            .as_ref()
            .and_then(Value::as_str)
            .unwrap_or_default()
            .to_owned(),
        input_schema: rest
            .remove("inputSchema")
            .filter(Value::is_object)
            .unwrap_or_else(|| serde_json::json!({"type": "object"})),
        read_only: tool.hints.read_only,
        destructive: tool.hints.destructive,
        changed: tool.is_changed,
        action: access.action(),
        rest,
    }
}
