use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use holdgate_api::{
    AuthType, DEFAULT_USER, DEFAULT_WORKSPACE, Id, SandboxSettings, ServerInput, Time, Transport,
};
use holdgate_policy::{Caller, Config, Guarded, ServerRecord, Subject, Target};

use super::fields::{
    check_text, check_url, in_field, missing, non_empty, required, set, taken, workspace_or_default,
};
use super::{settings, target};
use crate::error::{ApiError, Result};
use crate::links::upstreams::rules_of;
use crate::state::config::{Draft, check_name};

const UNNAMED_DRAFT: &str = "draft";

pub fn find(config: &Config, id_or_name: &str) -> Result<Arc<ServerRecord>> {
    Ok(Caller::admin(DEFAULT_WORKSPACE, DEFAULT_USER).find_server(config, id_or_name)?)
}

/// A server that is valid but is not saved, to be tried.
pub fn draft_server(config: &Config, mut input: ServerInput) -> Result<ServerRecord> {
    input.name = input.name.and_then(non_empty).or(Some(UNNAMED_DRAFT.to_owned()));
    let (server, target) = new_server(config, input)?;
    Ok(ServerRecord { target: Guarded::in_memory(target), ..server })
}

/// An error leaves the draft as it was, so that an import can go on with the next server.
pub fn add_server(draft: &mut Draft, input: ServerInput) -> Result<Arc<ServerRecord>> {
    let (server, target) = new_server(draft, input)?;
    refuse_taken_name(draft, &server)?;
    draft.ensure_workspace(&server.workspace);
    let (id, target) = (draft.servers.next_id(), draft.guard(target, None));
    Ok(draft.put_server(ServerRecord { id, target, ..server }))
}

fn new_server(config: &Config, input: ServerInput) -> Result<(ServerRecord, Target)> {
    required("name", input.name.as_ref(), "Give the server any name you like.")?;
    refuse_catalogue(&input)?;
    let target = target::merge(&Target::default(), &input)?;
    settings::check_allowed(config.settings(), &target)?;
    let (workspace, now) = (DEFAULT_WORKSPACE.to_owned(), Time::now());
    let mut server =
        ServerRecord { workspace, is_enabled: true, created_at: now, updated_at: now, ..Default::default() };
    server.copies = Some(holdgate_api::Sharing::default());
    apply(config, &mut server, input)?;
    check_fit(&server, &target)?;
    Ok((server, target))
}

/// A change that names no secret field needs no vault, so a server can be turned off under a locked keyring.
pub async fn update(draft: &mut Draft, old: &ServerRecord, input: ServerInput) -> Result<Arc<ServerRecord>> {
    refuse_catalogue(&input)?;
    let mut server = old.clone();
    if target::is_named_in(&input) {
        let was = draft.reveal(&old.target).await?;
        let target = target::merge(&was, &input)?;
        if target.url != was.url {
            settings::check_allowed(draft.settings(), &target)?;
            (server.detected_auth, server.oauth_service) = (AuthType::Auto, None);
            draft.remove_credentials_of(old.id);
        }
        if kind(&target) != kind(&was) {
            server.transport = Transport::Auto;
        }
        if target.command.is_some() != was.command.is_some() {
            (server.auth_type, server.auth_scope, server.sandbox) = (AuthType::Auto, None, None);
        }
        if (&target.url, &target.command, &target.args) != (&was.url, &was.command, &was.args) {
            server.generation += 1;
        }
        server.target = draft.guard(target, Some(&old.target));
    }
    apply(draft, &mut server, input)?;
    check_fit(&server, server.target.shown())?;
    refuse_taken_name(draft, &server)?;
    if server.subject() != old.subject() {
        draft.remove_accounts(|account| account.subject == Subject::Server(old.id));
    }
    if server != *old {
        server.updated_at = Time::now();
    }
    draft.ensure_workspace(&server.workspace);
    Ok(draft.put_server(server))
}

pub fn remove(draft: &mut Draft, id: Id) {
    draft.remove_credentials_of(id);
    draft.servers.remove(id);
    draft.agents.change_where(
        |_| true,
        |agent| agent.servers.iter_mut().for_each(|ids| ids.retain(|other| *other != id)),
    );
}

/// The fields that hold no secret.
fn apply(config: &Config, server: &mut ServerRecord, input: ServerInput) -> Result<()> {
    set(&mut server.name, input.name.map(|name| check_name("name", &name)).transpose()?);
    set(&mut server.description, input.description.map(|text| check_text("description", text)).transpose()?);
    set(&mut server.workspace, input.workspace.map(|name| workspace_or_default(Some(&name))).transpose()?);
    set(&mut server.transport, input.transport);
    set(&mut server.auth_type, input.auth_type);
    set(&mut server.auth_scope, input.auth_scope.map(Some));
    set(&mut server.is_enabled, input.is_enabled);
    set(&mut server.is_featured, input.is_featured);
    set(&mut server.quarantined, input.quarantined);
    set(&mut server.idle_seconds, input.idle_seconds);
    set(
        &mut server.sandbox,
        input.sandbox.map(|sandbox| sandbox.map(check_sandbox).transpose()).transpose()?,
    );
    server.share(input.copies, input.per_agent);
    set(&mut server.timeout_ms, input.timeout_ms.map(|ms| Some(ms).filter(|ms| *ms > 0)));
    if let Some(image) = input.image {
        server.image = non_empty(image).map(check_image).transpose()?;
    }
    if let Some(folder) = input.project {
        server.project = non_empty(folder).map(check_project).transpose()?;
    }
    if let Some(prefix) = input.tool_prefix {
        server.tool_prefix = non_empty(prefix).map(check_prefix).transpose()?;
    }
    if let Some(patterns) = input.disabled_tools {
        let check = |pattern: &String| check_name("disabled_tools", pattern);
        server.disabled_tools = patterns.iter().map(check).collect::<Result<_>>()?;
    }
    match input.oauth_service {
        None => {}
        Some(0) => server.oauth_service = None,
        Some(id) if config.services.get(id).is_some() => server.oauth_service = Some(id),
        Some(id) => return Err(in_field("oauth_service")(missing("service", &id.to_string(), []))),
    }
    Ok(())
}

fn refuse_catalogue(input: &ServerInput) -> Result<()> {
    let Some(field) =
        input.catalogue.as_ref().map(|_| "catalogue").or(input.inputs.as_ref().map(|_| "inputs"))
    else {
        return Ok(());
    };
    Err(ApiError::invalid(
        field,
        format!("'{field}' is only for adding an entry of the catalogue."),
        "Use POST /servers.",
    ))
}

fn check_sandbox(sandbox: SandboxSettings) -> Result<SandboxSettings> {
    rules_of(&sandbox).map(|_| sandbox)
}

fn check_image(image: String) -> Result<String> {
    if !image.starts_with("data:image/") {
        check_url("image", &image, &["https", "http"])?;
    }
    check_text("image", image)
}

/// The folder need not exist yet. It is kept without a final slash, so that one folder is one project.
fn check_project(folder: String) -> Result<String> {
    let path: PathBuf = Path::new(&check_text("project", folder)?).components().collect();
    if !path.has_root() || path.components().any(|part| part == Component::ParentDir) {
        return Err(ApiError::invalid(
            "project",
            "'project' is not a full path.",
            "Give the folder from the root, without '..'.",
        ));
    }
    Ok(path.display().to_string())
}

fn check_prefix(prefix: String) -> Result<String> {
    let is_plain = prefix.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if is_plain && prefix.contains(|c: char| c.is_ascii_alphanumeric()) {
        return check_name("tool_prefix", &prefix);
    }
    let message = "'tool_prefix' cannot be part of a tool's name.";
    Err(ApiError::invalid("tool_prefix", message, "Use letters, digits and underscores."))
}

fn refuse_taken_name(config: &Config, server: &ServerRecord) -> Result<()> {
    match config
        .servers
        .find(|other| other.name == server.name && other.project == server.project && other.id != server.id)
    {
        Some(_) => Err(taken("a server", &server.name)),
        None => Ok(()),
    }
}

#[derive(PartialEq)]
enum Kind {
    Command,
    Http,
    WebSocket,
}

fn kind(target: &Target) -> Kind {
    match &target.url {
        None => Kind::Command,
        Some(url) if url.starts_with(['w', 'W']) => Kind::WebSocket,
        Some(_) => Kind::Http,
    }
}

fn check_fit(server: &ServerRecord, target: &Target) -> Result<()> {
    let needs = match (server.transport, kind(target)) {
        (Transport::Auto, _) | (Transport::Stdio, Kind::Command) => None,
        (Transport::Stdio, _) => Some("a command"),
        (_, Kind::Http) | (Transport::Websocket, Kind::WebSocket) => None,
        (_, Kind::Command) => Some("a URL"),
        (_, Kind::WebSocket) => Some("an http or https URL"),
    };
    if let Some(needs) = needs {
        return Err(ApiError::invalid(
            "transport",
            format!("This transport needs {needs}."),
            "Use 'auto' to have it detected.",
        ));
    }
    let is_local = kind(target) == Kind::Command;
    if !is_local && server.sandbox.is_some() {
        let message = "Only a command can be confined, and this server is at a URL.";
        return Err(ApiError::invalid("sandbox", message, "Leave 'sandbox' out."));
    }
    if is_local
        && (matches!(server.auth_type, AuthType::Token | AuthType::Oauth2) || server.oauth_service.is_some())
    {
        let field = if server.oauth_service.is_some() { "oauth_service" } else { "auth_type" };
        return Err(ApiError::invalid(field, "A command is sent no token.", "Give it its key in 'env'."));
    }
    Ok(())
}
