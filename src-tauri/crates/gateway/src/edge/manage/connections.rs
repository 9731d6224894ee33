//! A connection is a credential for one server, and who may use it.

use std::sync::Arc;

use holdgate_api::{AuthType, Connection, ConnectionInput, Id, Scope, Time};
use holdgate_policy::{AccountRecord, Config, ConnectionRecord, ConnectionSecrets, Guarded, Owner, Subject};

use super::fields::{in_field, missing, non_empty, required, set, workspace_or_default};
use super::{agents, secrets};
use crate::error::{ApiError, Result, shell_word};
use crate::links::sign_in::connected_service_summary;
use crate::state::config::{Draft, check_name};

const DEFAULT_SCHEME: &str = "Bearer";

pub fn find(config: &Config, id: Id) -> Result<Arc<ConnectionRecord>> {
    config.connections.get(id).cloned().ok_or_else(|| missing("connection", &id.to_string(), []))
}

/// Takes the place of the holder's connection to this server, if there is one.
pub fn add(draft: &mut Draft, input: ConnectionInput) -> Result<Arc<ConnectionRecord>> {
    let server = required("server", input.server, "Give the server's id.")?;
    let server = draft.servers.get(server).cloned().ok_or_else(|| {
        ApiError::invalid(
            "server",
            format!("There is no server {server}."),
            "See the ids with: holdgate list",
        )
    })?;
    let auth_type = required("auth_type", input.auth_type, "Give token, oauth2 or none.")?;
    let account = find_account(draft, input.connected_service)?;
    let usual = account.as_ref().map_or(&server.workspace, |account| &account.workspace);
    let workspace = workspace_or_default(input.workspace.as_deref().or(Some(usual)))?;
    let owner = owner(draft, &input, input.scope.unwrap_or(Scope::User), &workspace, account.as_deref())?;
    let mut connection = ConnectionRecord {
        id: 0,
        server: server.id,
        workspace,
        owner,
        auth_type,
        secrets: Guarded::default(),
        authorization_scheme: DEFAULT_SCHEME.to_owned(),
        account: None,
        is_active: true,
        created_at: Time::now(),
        updated_at: Time::now(),
    };
    match twin(draft, &connection) {
        Some(old) => (connection.id, connection.created_at) = (old.id, old.created_at),
        None => connection.id = draft.connections.next_id(),
    }
    save(draft, connection, ConnectionSecrets::default(), input)
}

pub async fn update(
    draft: &mut Draft,

    old: &ConnectionRecord,
    input: ConnectionInput,
) -> Result<Arc<ConnectionRecord>> {
    let mut connection = ConnectionRecord { updated_at: Time::now(), ..old.clone() };
    // Turning one off must work under a locked keyring, and when its sign-in is gone.
    if input == (ConnectionInput { is_active: input.is_active, ..ConnectionInput::default() }) {
        set(&mut connection.is_active, input.is_active);
        return Ok(draft.connections.put(connection));
    }
    if input.server.is_some_and(|server| server != old.server) {
        return Err(ApiError::invalid(
            "server",
            "A connection cannot move to another server.",
            "Add one there.",
        ));
    }
    if let Some(workspace) = &input.workspace {
        connection.workspace = workspace_or_default(Some(workspace))?;
    }
    let was = view(draft, old);
    let scope = input.scope.unwrap_or(was.scope);
    let holder = ConnectionInput {
        user: input.user.clone().or(was.user.filter(|_| scope == Scope::User)),
        agent: input.agent.clone().or(was.agent.filter(|_| scope == Scope::Agent)),
        ..ConnectionInput::default()
    };
    let account = find_account(draft, input.connected_service.or(old.account))?;
    connection.owner = owner(draft, &holder, scope, &connection.workspace, account.as_deref())?;
    if let Some(other) = twin(draft, &connection) {
        let message = format!("Connection {} is for the same server and holder.", other.id);
        return Err(ApiError::invalid("scope", message, "Change or remove that one."));
    }
    let whole = draft.reveal(&old.secrets).await?;
    save(draft, connection, whole, input)
}

fn twin(config: &Config, one: &ConnectionRecord) -> Option<Arc<ConnectionRecord>> {
    let is_twin = |other: &ConnectionRecord| {
        (other.server, &other.workspace, &other.owner) == (one.server, &one.workspace, &one.owner)
    };
    config.connections.find(|other| other.id != one.id && is_twin(other)).cloned()
}

fn find_account(config: &Config, id: Option<Id>) -> Result<Option<Arc<AccountRecord>>> {
    let find = |id| {
        config.accounts.get(id).cloned().ok_or_else(|| missing("connected-service", &id.to_string(), []))
    };
    id.filter(|id| *id != 0).map(find).transpose().map_err(in_field("connected_service"))
}

fn owner(
    config: &Config,
    input: &ConnectionInput,
    scope: Scope,
    workspace: &str,
    account: Option<&AccountRecord>,
) -> Result<Owner> {
    let (user, agent) = (input.user.clone().and_then(non_empty), input.agent.clone().and_then(non_empty));
    for (field, named, its_scope) in [("user", &user, Scope::User), ("agent", &agent, Scope::Agent)] {
        if named.is_some() && scope != its_scope {
            let message = format!("'{field}' is only for a connection whose scope is {field}.");
            return Err(ApiError::invalid(
                field,
                message,
                format!("Leave it out, or set 'scope' to {field}."),
            ));
        }
    }
    match scope {
        Scope::Workspace => Ok(Owner::Workspace),
        Scope::Agent => {
            let agent = required("agent", agent, "Name the agent that may use this connection.")?;
            Ok(Owner::Agent(agents::find(config, &agent, Some(workspace)).map_err(in_field("agent"))?.id))
        }
        Scope::User => {
            let user = user.or(account.map(|account| account.user.clone()));
            let user = required("user", user, "Name the user, or give their 'connected_service'.")?;
            check_name("user", &user).map(Owner::User)
        }
    }
}

fn save(
    draft: &mut Draft,
    mut connection: ConnectionRecord,
    mut whole: ConnectionSecrets,
    input: ConnectionInput,
) -> Result<Arc<ConnectionRecord>> {
    set(&mut connection.auth_type, input.auth_type);
    set(&mut connection.is_active, input.is_active);
    set(&mut connection.account, input.connected_service.map(|id| Some(id).filter(|id| *id != 0)));
    set(&mut connection.authorization_scheme, input.authorization_scheme.map(check_scheme).transpose()?);
    if let Some(given) = input.credentials {
        whole.credentials = secrets::unmask(given, Some(&whole.credentials)).expose().trim().into();
    }
    if let Some(given) = input.extra_headers {
        whole.extra_headers = secrets::unmask_values(given, &whole.extra_headers);
    }
    match connection.auth_type {
        AuthType::Oauth2 => whole.credentials = "".into(),
        _ => connection.account = None,
    }
    secrets::check_header_value("credentials", whole.credentials.expose())?;
    whole.extra_headers = secrets::check_headers("extra_headers", whole.extra_headers)?;
    check_server(draft, &connection)?;
    check_credential(draft, &connection, &whole)?;
    connection.secrets = draft.guard(whole, Some(&connection.secrets));
    draft.ensure_workspace(&connection.workspace);
    Ok(draft.connections.put(connection))
}

fn check_scheme(scheme: String) -> Result<String> {
    let scheme = scheme.trim();
    if scheme.len() > 64 || !scheme.chars().all(|c| c.is_ascii_alphanumeric() || "-_.+".contains(c)) {
        let (message, suggestion) =
            ("'authorization_scheme' is not one word.", "Give a word such as Bearer, or nothing.");
        return Err(ApiError::invalid("authorization_scheme", message, suggestion));
    }
    Ok(scheme.to_owned())
}

fn check_server(config: &Config, connection: &ConnectionRecord) -> Result<()> {
    match config.servers.get(connection.server) {
        Some(server) if server.workspace != connection.workspace && !server.is_featured => {
            let message =
                format!("The server '{}' belongs to the workspace '{}'.", server.name, server.workspace);
            Err(ApiError::invalid("server", message, "Use a server of this workspace, or a featured one."))
        }
        Some(server) if server.is_stdio() => {
            let suggestion =
                format!("Give it its key with: holdgate edit {} --env NAME", shell_word(&server.name));
            Err(ApiError::invalid(
                "server",
                "A command is sent no headers, so it takes no connection.",
                suggestion,
            ))
        }
        _ => Ok(()),
    }
}

fn check_credential(config: &Config, connection: &ConnectionRecord, whole: &ConnectionSecrets) -> Result<()> {
    let is_shared = !matches!(connection.owner, Owner::User(_));
    let key = Some(&whole.credentials).filter(|key| !key.is_empty());
    match connection.auth_type {
        AuthType::Auto => Err(ApiError::invalid(
            "auth_type",
            "'auth_type' cannot be 'auto'.",
            "Give token, oauth2 or none.",
        )),
        AuthType::Token => required("credentials", key, "Give the API key.").map(drop),
        AuthType::None if is_shared && whole.extra_headers.is_empty() => {
            required("credentials", key, "A shared connection needs 'credentials' or a 'connected_service'.")
                .map(drop)
        }
        AuthType::None => Ok(()),
        AuthType::Oauth2 => {
            let account = find_account(config, connection.account)?;
            let suggestion = "Sign in first, then give the id from 'holdgate connected-services'.";
            check_account(config, connection, &*required("connected_service", account, suggestion)?)
        }
    }
}

fn check_account(config: &Config, connection: &ConnectionRecord, account: &AccountRecord) -> Result<()> {
    let wrong = |message: String, suggestion: String| {
        Err(ApiError::invalid("connected_service", message, suggestion))
    };
    let anothers = |whose: &str| {
        wrong(format!("That sign-in belongs to another {whose}."), format!("Use a sign-in of this {whose}."))
    };
    match account.subject {
        _ if account.workspace != connection.workspace => anothers("workspace"),
        _ if matches!(&connection.owner, Owner::User(user) if *user != account.user) => anothers("user"),
        Subject::Server(id) if id != connection.server => anothers("server"),
        Subject::Server(_) => Ok(()),
        Subject::Service(id) => {
            match config.services.get(id).and_then(|service| config.providers.get(service.provider)) {
                Some(provider) if config.client_for(&provider.name, &connection.workspace).is_none() => {
                    wrong(
                        format!("The credentials auth_{} are not set.", provider.name),
                        format!("Set them first: holdgate credentials set {}", shell_word(&provider.name)),
                    )
                }
                _ => Ok(()),
            }
        }
    }
}

pub fn view(config: &Config, connection: &ConnectionRecord) -> Connection {
    let (scope, user, agent) = match &connection.owner {
        Owner::User(user) => (Scope::User, Some(user.clone()), None),
        Owner::Agent(id) => (Scope::Agent, None, config.agents.get(*id).map(|agent| agent.name.clone())),
        Owner::Workspace => (Scope::Workspace, None, None),
    };
    let ConnectionSecrets { credentials, extra_headers } = connection.secrets.shown().clone();
    let account = connection.account.and_then(|id| config.accounts.get(id));
    Connection {
        id: connection.id,
        server: connection.server,
        server_name: config
            .servers
            .get(connection.server)
            .map(|server| server.name.clone())
            .unwrap_or_default(),
        scope,
        user,
        agent,
        workspace: connection.workspace.clone(),
        auth_type: connection.auth_type,
        credentials,
        authorization_scheme: connection.authorization_scheme.clone(),
        extra_headers,
        connected_service: connection.account,
        connected_service_summary: account.map(|account| connected_service_summary(config, account)),
        is_active: connection.is_active,
        created_at: connection.created_at,
        updated_at: connection.updated_at,
    }
}
