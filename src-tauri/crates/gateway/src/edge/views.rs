//! Servers, agents and tools, as the API shows them.

use std::collections::BTreeSet;
use std::sync::Arc;

use holdgate_api::{self as api, Problem, ServerStatus, ToolMode, Transport};
use holdgate_catalogue::own_icon;
use holdgate_policy::{Access, AgentRecord, Caller, Config, Gate, Mask, Prefix, ServerRecord, Target};
use serde_json::Value;

use super::endpoint::search_mode_bytes;
use crate::calls::{Calls, Offer};
use crate::error::shell_word;
use crate::links::lists::{Health, ListedTool, Lists};
use crate::links::sign_in::SignIns;
use crate::links::upstreams::Upstreams;
use crate::refusals::closed;

/// A rough figure for JSON in English.
const BYTES_PER_TOKEN: usize = 4;

pub struct Views {
    sign_ins: Arc<SignIns>,
    lists: Arc<Lists>,
    calls: Arc<Calls>,
    upstreams: Arc<Upstreams>,
}

impl Views {
    pub fn new(
        sign_ins: &Arc<SignIns>,
        lists: &Arc<Lists>,
        calls: &Arc<Calls>,
        upstreams: &Arc<Upstreams>,
    ) -> Arc<Self> {
        Arc::new(Self {
            sign_ins: sign_ins.clone(),
            lists: lists.clone(),
            calls: calls.clone(),
            upstreams: upstreams.clone(),
        })
    }

    /// As the tray and the CLI show it.
    pub fn for_owner(&self, config: &Config, server: &ServerRecord) -> api::Server {
        self.server(config, &Caller::owner_of(server), server)
    }

    pub fn image_of(&self, server: &ServerRecord) -> Option<String> {
        let own =
            || self.lists.listings_of(server.id).iter().find_map(|it| own_icon(&it.contents().profile.info));
        server.image.clone().or_else(own)
    }

    pub fn server(&self, config: &Config, caller: &Caller, server: &ServerRecord) -> api::Server {
        let server = config.servers.get(server.id).cloned().unwrap_or_else(|| Arc::new(server.clone()));
        let offer = Offer::shown_to(&self.lists, config, caller, &server);
        let (status, problem) = self.status(config, &offer);
        let problem = problem.map(|problem| without_name(problem, &server.name));
        let contents = offer.listing.as_ref().map(|listing| listing.contents());
        // Until the vault has taken a secret that 0.1.0 missed.
        let remasked = server.target.shown().shows_secret().then(|| server.target.shown().masked());
        let shown = remasked.as_ref().unwrap_or(server.target.shown());
        // How a server is reached is the admin's business.
        let target = if caller.is_admin() {
            shown.clone()
        } else {
            Target { url: shown.url.as_deref().map(without_long_segments), ..Target::default() }
        };
        let own_slot = self.lists.find(server.id, offer.credential.holder());
        let listings = self.lists.listings_of(server.id);
        let changed_tools: BTreeSet<String> = match caller.is_admin() {
            true => listings
                .iter()
                .flat_map(|listing| listing.changed_tools())
                .map(|tool| tool.name.clone())
                .collect(),
            false => offer
                .tools(config, caller)
                .filter(|tool| tool.listed.is_changed)
                .map(|t| t.definition.name.clone())
                .collect(),
        };
        api::Server {
            id: server.id,
            name: server.name.clone(),
            description: server.description.clone(),
            image: server.image.clone().filter(|_| caller.is_admin()),
            has_image: caller.is_admin() && self.image_of(&server).is_some(),
            project: server.project.clone().filter(|_| caller.is_admin()),
            url: target.url,
            command: target.command,
            args: target.args,
            env: target.env,
            cwd: target.cwd,
            sandbox: server.sandbox.clone().filter(|_| caller.is_admin()),
            refused_hosts: if caller.is_admin() {
                self.upstreams.sandboxes.refused_hosts(&server)
            } else {
                Vec::new()
            },
            transport: match server.transport {
                Transport::Auto if server.is_stdio() => Transport::Stdio,
                Transport::Auto => contents.map_or(Transport::Auto, |contents| contents.transport),
                declared => declared,
            },
            headers: target.headers,
            auth_type: match server.auth() {
                api::AuthType::Auto
                    if status == ServerStatus::Ready && offer.credential.connection.is_none() =>
                {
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
            copies: server.sharing(),
            open_copies: if caller.is_admin() { self.upstreams.open_copies(server.id) } else { Vec::new() },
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
                .is_some_and(|a| self.sign_ins.standing(a.id).is_authenticated),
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

    pub fn status(
        &self,
        config: &Config,
        Offer { server, credential, listing }: &Offer,
    ) -> (ServerStatus, Option<Problem>) {
        let name = shell_word(&server.name);
        let because = |status, message: &str, suggestion: String| {
            (status, Some(Problem { message: message.to_owned(), suggestion }))
        };
        let signs_in = credential.is_oauth(server) && !server.needs_no_person();
        let standing = credential.account.as_ref().map(|account| self.sign_ins.standing(account.id));
        let health = self.lists.find(server.id, credential.holder()).map(|slot| slot.state().health.clone());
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
            _ if let Some(why) = config.closure(server) => {
                (ServerStatus::Error, Some(closed(&server.name, &why).problem()))
            }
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
                because(
                    ServerStatus::NeedsKey,
                    message,
                    format!("Enter one: holdgate connections add {name}"),
                )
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

    pub fn agent(&self, config: &Config, agent: &Arc<AgentRecord>) -> api::Agent {
        let caller = Caller::of_agent(agent, None);
        let mut unmatched: BTreeSet<usize> = (0..agent.tool_rules.len()).collect();
        let (mut tool_count, mut bytes) = (0, 0);
        let attached = config.servers.iter().filter(|server| caller.has(server));
        for server in attached.clone() {
            let any_listing = || self.lists.listings_of(server.id).into_iter().next();
            let Some(listing) = Offer::of(&self.lists, config, &caller, server).listing.or_else(any_listing)
            else {
                continue;
            };
            let gate = Gate::new(config, &caller, server);
            for tool in listing.tools() {
                gate.deciding_rule(tool.listed).inspect(|(at, _)| _ = unmatched.remove(at));
                if config.is_usable(server) && gate.access(tool.listed).is_offered() {
                    tool_count += 1;
                    bytes += tool.definition.json.as_bytes().len() + server.prefix.full.len();
                }
            }
        }
        if agent.tool_mode == ToolMode::Search {
            bytes = search_mode_bytes();
        }
        let seen = self.calls.activity.last_seen(agent.id);
        let client = seen.as_ref().and_then(|seen| seen.client.clone());
        let habit = holdgate_clients::list_habit_of(&agent.name)
            .or_else(|| holdgate_clients::list_habit_of(client.as_deref()?))
            .unwrap_or_default();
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
            result_limit: agent.result_limit,
            hold_seconds: agent.hold_seconds,
            tool_count,
            token_estimate,
            tool_limit: habit.tool_limit(),
            suggest_search: agent.tool_mode == ToolMode::All
                && habit.is_better_searching(tool_count, token_estimate),
            client,
            last_call_at: seen.map(|seen| seen.at),
            created_at: agent.created_at,
        }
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

fn warnings(Offer { server, listing, .. }: &Offer) -> Vec<String> {
    const MOST: usize = 20;
    let wanted = Prefix::plain(server.tool_prefix.as_deref().unwrap_or(&server.name));
    let clash = (wanted != server.prefix).then(|| {
        let (wanted, given) = (&wanted.full, &server.prefix.full);
        format!("The prefix {wanted} clashed with another server's, so this one has {given}. Set tool_prefix to choose.")
    });
    clash.into_iter().chain(listing.iter().flat_map(|listing| listing.warnings())).take(MOST).collect()
}

pub fn tool_view(server: &ServerRecord, tool: ListedTool<'_>, access: Access) -> api::Tool {
    const OURS: [&str; 9] = [
        "name",
        "public_name",
        "server_id",
        "server_name",
        "read_only",
        "destructive",
        "changed",
        "turned_off",
        "action",
    ];
    let mut rest = tool.definition.fields();
    rest.retain(|field, _| !OURS.contains(&field.as_str()));
    api::Tool {
        name: tool.definition.name.clone(),
        public_name: tool.listed.public_name.to_string(),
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
        read_only: tool.listed.hints.read_only,
        destructive: tool.listed.hints.destructive,
        changed: tool.listed.is_changed,
        turned_off: access == Access::TurnedOff,
        action: access.action(),
        rest,
    }
}
