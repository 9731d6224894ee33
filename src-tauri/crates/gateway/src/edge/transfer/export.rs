use holdgate_api::{
    AgentInput, AuthType, DEFAULT_WORKSPACE, Export, ExportedAgent, ExportedService, NameInput,
    OAuthSettings, ProviderInput, ServerInput, ServiceInput, Settings, Transport, mask,
};
use holdgate_clients::export::{EXPORT_VERSION, without_secrets};
use holdgate_policy::{AgentRecord, Config, ProviderRecord, ServerRecord, ServiceRecord, Target};

use crate::state::GatewayState;

pub async fn export(state: &GatewayState) -> Export {
    let config = state.config();
    let mut servers = Vec::new();
    for server in config.servers.iter() {
        // Only the vault has a plain value such as LOG_LEVEL=debug. While it is locked, those are left out too.
        let whole = state.reveal(&server.target).await;
        servers
            .push(without_secrets(server_input(server, whole.as_deref().unwrap_or(server.target.shown()))));
    }
    let settings = config.settings().clone();
    let proxy = if settings.proxy.contains(mask::MASK) { String::new() } else { settings.proxy.clone() };
    let workspaces = config.workspaces.iter().filter(|workspace| workspace.name != DEFAULT_WORKSPACE);
    Export {
        holdgate_export: EXPORT_VERSION,
        settings: Some(Settings { proxy, ..settings }),
        workspaces: workspaces
            .map(|it| NameInput { name: Some(it.name.clone()), description: unless_default(&it.description) })
            .collect(),
        providers: config.providers.iter().map(|provider| provider_input(provider)).collect(),
        services: config.services.iter().map(|service| exported_service(&config, service)).collect(),
        servers,
        agents: config.agents.iter().map(|agent| exported_agent(&config, agent)).collect(),
    }
}

fn unless_default<T: Clone + Default + PartialEq>(value: &T) -> Option<T> {
    (*value != T::default()).then(|| value.clone())
}

fn server_input(server: &ServerRecord, target: &Target) -> ServerInput {
    ServerInput {
        name: Some(server.name.clone()),
        description: unless_default(&server.description),
        image: server.image.clone(),
        project: server.project.clone(),
        url: target.url.clone(),
        command: target.command.clone(),
        args: unless_default(&target.args),
        env: unless_default(&target.env),
        cwd: target.cwd.clone(),
        sandbox: server.sandbox.clone().map(Some),
        transport: unless_default::<Transport>(&server.transport),
        headers: unless_default(&target.headers),
        auth_type: unless_default::<AuthType>(&server.auth_type),
        auth_scope: server.auth_scope,
        oauth: unless_default::<OAuthSettings>(&target.oauth),
        oauth_service: server.oauth_service,
        workspace: Some(server.workspace.clone()).filter(|workspace| workspace != DEFAULT_WORKSPACE),
        tool_prefix: server.tool_prefix.clone(),
        disabled_tools: unless_default(&server.disabled_tools),
        is_enabled: (!server.is_enabled).then_some(false),
        is_featured: unless_default(&server.is_featured),
        quarantined: unless_default(&server.quarantined),
        idle_seconds: unless_default(&server.idle_seconds),
        copies: unless_default(&server.sharing()),
        per_agent: unless_default(&server.per_agent),
        timeout_ms: server.timeout_ms,
        credentials: None,
        catalogue: None,
        inputs: None,
    }
}

fn provider_input(provider: &ProviderRecord) -> ProviderInput {
    ProviderInput {
        name: Some(provider.name.clone()),
        display_name: Some(provider.display_name.clone()),
        auth_url: Some(provider.auth_url.clone()),
        token_url: Some(provider.token_url.clone()),
        is_enabled: Some(provider.is_enabled),
    }
}

fn exported_service(config: &Config, service: &ServiceRecord) -> ExportedService {
    let input = ServiceInput {
        oauth_provider: config.providers.get(service.provider).map(|provider| provider.name.clone()),
        name: Some(service.name.clone()),
        display_name: Some(service.display_name.clone()),
        description: unless_default(&service.description),
        scope: None,
        scopes: Some(service.scopes.clone()),
        image: service.image.clone(),
        is_enabled: Some(service.is_enabled),
    };
    ExportedService { id: service.id, service: input }
}

fn exported_agent(config: &Config, agent: &AgentRecord) -> ExportedAgent {
    let name_of = |id: &_| config.servers.get(*id).map(|server| server.name.clone());
    let input = AgentInput {
        name: Some(agent.name.clone()),
        workspace: Some(agent.workspace.clone()),
        tools: Some(agent.tools.clone()),
        tool_rules: unless_default(&agent.tool_rules),
        tool_mode: unless_default(&agent.tool_mode),
        result_limit: unless_default(&agent.result_limit),
        hold_seconds: agent.hold_seconds,
        ..AgentInput::default()
    };
    ExportedAgent {
        agent: input,
        servers: agent.servers.as_ref().map(|ids| ids.iter().filter_map(name_of).collect()),
    }
}
