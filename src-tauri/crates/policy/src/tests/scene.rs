//! A configuration with one server, `up`, and one agent, `editor`, which has a key for the user `ann`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use holdgate_api::{AuthType, DEFAULT_WORKSPACE, Id, RuleAction, Settings, Time, ToolRule};

use crate::*;

pub const UP: Id = 1;
pub const EDITOR: Id = 1;
pub const KEY: Identity = Identity::Key(1);

pub type Edit = fn(&mut Scene) -> ConfigChange;

#[derive(Clone, Default)]
pub struct Scene {
    pub config: Config,
    pub grants: HashSet<Id>,
    /// The own names of each server's tools.
    pub tools: HashMap<Id, Vec<String>>,
    pub changed_tools: HashSet<String>,
}

impl Knowledge for Scene {
    fn has_grant(&self, account: Id) -> bool {
        self.grants.contains(&account)
    }

    fn names(&self, server: Id, _: Holder, _: CopyChoice) -> Option<Arc<ListedNames>> {
        let prefix = &self.config.servers.get(server)?.prefix;
        let describe = |tool: &mut Listed| {
            tool.is_changed = self.changed_tools.contains(&*tool.own_name);
            (tool.has_view, tool.is_for_model) = (&*tool.own_name == "show", &*tool.own_name != "refresh");
            tool.is_for_views = !tool.has_view;
            tool.hints = if tool.own_name.starts_with("read") { Hints::READ_ONLY } else { Hints::UNKNOWN };
        };
        let tools = NameTable::new(prefix, self.tools.get(&server)?.iter().map(String::as_str), describe);
        Some(Arc::new(ListedNames { tools, prompts: NameTable::new(prefix, [], |_| ()) }))
    }
}

impl Scene {
    pub fn new(tools: &[&str]) -> Self {
        let mut scene = Self::default();
        scene.add_server("up", tools);
        scene.change(|config| {
            let agent = config.ensure_agent(DEFAULT_WORKSPACE, "editor").id;
            let (id, user) = (config.keys.next_id(), Some("ann".to_owned()));
            let hash = digest("key");
            config.keys.put(KeyRecord { id, hash, agent, user, hold_seconds: None, created_at: Time::now() });
        });
        scene
    }

    /// As a draft that is committed.
    pub fn change(&mut self, edit: impl FnOnce(&mut Config)) -> ConfigChange {
        let old = self.config.clone();
        edit(self.config.edited());
        self.config.settle(&old);
        ConfigChange { old: old.into(), new: self.config.clone().into() }
    }

    pub fn add_server(&mut self, name: &str, tools: &[&str]) -> Id {
        let id = self.config.servers.next_id();
        let (name, workspace) = (name.to_owned(), DEFAULT_WORKSPACE.to_owned());
        let target = at("https://mcp.example.com/mcp");
        self.config.put_server(ServerRecord {
            id,
            name,
            workspace,
            target,
            is_enabled: true,
            ..Default::default()
        });
        self.tools.insert(id, tools.iter().map(|&name| name.to_owned()).collect());
        id
    }

    pub fn server(&self) -> &Arc<ServerRecord> {
        self.config.servers.get(UP).unwrap()
    }

    pub fn edit_server(&mut self, edit: impl FnOnce(&mut ServerRecord)) -> ConfigChange {
        let mut server = ServerRecord::clone(self.server());
        edit(&mut server);
        self.change(|config| drop(config.put_server(server)))
    }

    pub fn edit_agent(&mut self, edit: impl FnMut(&mut AgentRecord)) -> ConfigChange {
        self.change(|config| config.agents.change_where(|agent| agent.id == EDITOR, edit))
    }

    pub fn edit_settings(&mut self, edit: impl FnOnce(&mut Settings)) -> ConfigChange {
        self.change(|config| edit(&mut Arc::make_mut(&mut config.settings).values))
    }

    pub fn set_rules<T: AsRef<str>>(&mut self, rules: &[(T, RuleAction)]) -> ConfigChange {
        let rule = |(pattern, action): &(T, RuleAction)| ToolRule {
            pattern: pattern.as_ref().to_owned(),
            read_only: None,
            destructive: None,
            action: *action,
        };
        self.edit_agent(|agent| agent.tool_rules = rules.iter().map(rule).collect())
    }

    /// An API key for `up`.
    pub fn connect(&mut self, workspace: &str, owner: Owner) -> Holder {
        let id = self.config.connections.next_id();
        let connection = ConnectionRecord {
            id,
            server: UP,
            workspace: workspace.to_owned(),
            owner,
            auth_type: AuthType::Token,
            secrets: Guarded::default(),
            authorization_scheme: String::new(),
            account: None,
            is_active: true,
            created_at: Time::now(),
            updated_at: Time::now(),
        };
        self.change(|config| drop(config.connections.put(connection)));
        Holder::Connection(id)
    }

    pub fn sign_in(&mut self, user: &str) -> Holder {
        let (id, workspace, user) =
            (self.config.accounts.next_id(), DEFAULT_WORKSPACE.to_owned(), user.to_owned());
        let account = AccountRecord {
            id,
            subject: Subject::Server(UP),
            workspace,
            user,
            entry: String::new(),
            created_at: Time::now(),
        };
        self.change(|config| drop(config.accounts.put(account)));
        self.grants.insert(id);
        Holder::Account(id)
    }

    pub fn caller(&self) -> Caller {
        KEY.caller(&self.config).unwrap()
    }

    pub fn holder_for(&self, caller: &Caller) -> Holder {
        Credential::resolve(&self.config, self, self.server(), caller).holder()
    }

    /// What the key's holder gets of each tool of `up`.
    pub fn accesses(&self) -> Vec<Access> {
        let gate = Gate::new(&self.config, &self.caller(), self.server());
        self.names(UP, Holder::Nobody, CopyChoice::Shared)
            .unwrap()
            .tools
            .all()
            .iter()
            .map(|tool| gate.access(tool))
            .collect()
    }
}

pub fn at(url: &str) -> Guarded<Target> {
    Guarded::in_memory(Target { url: Some(url.to_owned()), ..Target::default() })
}
