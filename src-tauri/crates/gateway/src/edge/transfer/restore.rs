//! Reads an export back. It only adds: what Holdgate has under the same name stays as it is.

use std::collections::HashMap;

use holdgate_api::{
    AgentInput, BatchResult, DEFAULT_WORKSPACE, Export, ExportedAgent, ExportedService, Id, ImportSkip,
    Settings,
};
use holdgate_clients::Plan;
use holdgate_clients::export::changed_settings;
use holdgate_policy::Config;
use serde_json::Map;

use super::batch::{add_all, in_full};
use crate::edge::manage::{agents, providers, services, settings, workspaces};
use crate::error::Result;
use crate::state::config::Draft;

/// Without `is_whole`, only the chosen servers are added, with the services that they sign in through.
pub fn restore(
    draft: &mut Draft,
    plan: &mut Plan,
    mut export: Export,
    is_whole: bool,
    workspace: Option<String>,
) -> Vec<BatchResult> {
    let mut servers = plan.new_servers();
    if !is_whole {
        export.services.retain(|it| servers.iter().any(|server| server.oauth_service == Some(it.id)));
        export
            .providers
            .retain(|it| export.services.iter().any(|used| used.service.oauth_provider == it.name));
        export = Export { providers: export.providers, services: export.services, ..Export::default() };
    }
    plan.report.restored.clear();
    let mut restorer = Restorer { draft, plan };

    export.settings.iter().for_each(|settings| restorer.settings(settings));
    for input in export.workspaces.into_iter().filter(|_| workspace.is_none()) {
        let name = input.name.clone().unwrap_or_default();
        if restorer.draft.workspace(&name).is_none() {
            restorer.attempt("workspace", &name, |draft| workspaces::add(draft, input));
        }
    }
    for input in export.providers {
        let name = input.name.clone().unwrap_or_default();
        if restorer.draft.providers.find(|provider| provider.name == name).is_none() {
            restorer.attempt("provider", &name, |draft| providers::add(draft, input));
        }
    }
    let ids: HashMap<Id, Id> =
        export.services.into_iter().filter_map(|it| Some((it.id, restorer.service(it)?))).collect();
    for server in &mut servers {
        server.oauth_service = server.oauth_service.and_then(|id| ids.get(&id).copied());
    }
    let results = add_all(restorer.draft, servers);
    for mut exported in export.agents {
        exported.agent.workspace = workspace.clone().or(exported.agent.workspace);
        restorer.agent(exported);
    }
    results
}

struct Restorer<'a> {
    draft: &'a mut Draft,
    plan: &'a mut Plan,
}

impl Restorer<'_> {
    /// A refusal is reported and undone, so that no agent is left without the rules that it was to have.
    fn attempt<T>(&mut self, kind: &str, name: &str, add: impl FnOnce(&mut Draft) -> Result<T>) -> Option<T> {
        let (label, before) = (format!("{kind} {name}"), Config::clone(self.draft));
        let outcome = add(self.draft);
        match &outcome {
            Ok(_) => self.plan.report.restored.push(label),
            Err(error) => {
                **self.draft = before;
                let (source, reason) = ("the export".to_owned(), in_full(error));
                self.plan.report.skipped.push(ImportSkip {
                    source,
                    name: Some(label),
                    reason,
                    is_error: true,
                });
            }
        }
        outcome.ok()
    }

    fn settings(&mut self, exported: &Settings) {
        let own = changed_settings(self.draft.settings());
        for (key, value) in changed_settings(exported).into_iter().filter(|(key, _)| !own.contains_key(key)) {
            self.attempt("setting", &key, |draft| {
                settings::update(draft, Map::from_iter([(key.clone(), value)]))
            });
        }
    }

    fn service(&mut self, ExportedService { service: input, .. }: ExportedService) -> Option<Id> {
        let name = input.name.clone().unwrap_or_default();
        let provider =
            self.draft.providers.find(|it| Some(&it.name) == input.oauth_provider.as_ref()).map(|it| it.id);
        let known = self.draft.services.find(|it| it.name == name && Some(it.provider) == provider).cloned();
        known
            .or_else(|| self.attempt("service", &name, |draft| services::add(draft, input)))
            .map(|service| service.id)
    }

    fn agent(&mut self, ExportedAgent { agent, servers }: ExportedAgent) {
        let name = agent.name.clone().unwrap_or_default();
        if self.draft.agent(agent.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE), &name).is_some() {
            return;
        }
        let id_of =
            |name: &String| self.draft.server_named(self.plan.names.get(name)?).map(|server| server.id);
        let mcp_servers = servers.map(|names| names.iter().filter_map(id_of).collect());
        self.attempt("agent", &name, |draft| agents::add(draft, AgentInput { mcp_servers, ..agent }));
    }
}
