use std::sync::Arc;

use holdgate_api::{DEFAULT_WORKSPACE, NameInput, Workspace};
use holdgate_policy::{Config, WorkspaceRecord};

use super::fields::{check_text, missing, required, set, taken};
use super::{agents, servers};
use crate::error::{ApiError, Result};
use crate::state::config::{Draft, check_name};

/// All else refers to a workspace by name, so here a name wins over an id.
pub fn find(config: &Config, name_or_id: &str) -> Result<Arc<WorkspaceRecord>> {
    let found = config.workspace(name_or_id).or_else(|| config.workspaces.get(name_or_id.parse().ok()?));
    found
        .cloned()
        .ok_or_else(|| missing("workspace", name_or_id, config.workspaces.iter().map(|one| &one.name)))
}

pub fn add(draft: &mut Draft, input: NameInput) -> Result<Arc<WorkspaceRecord>> {
    let name = check_name("name", required("name", input.name.as_deref(), "Give the workspace a name.")?)?;
    if draft.workspace(&name).is_some() {
        return Err(taken("a workspace", &name));
    }
    let workspace = draft.ensure_workspace(&name);
    update(draft, &workspace, input)
}

pub fn update(draft: &mut Draft, old: &WorkspaceRecord, input: NameInput) -> Result<Arc<WorkspaceRecord>> {
    let mut workspace = old.clone();
    set(&mut workspace.name, input.name.map(|name| check_name("name", &name)).transpose()?);
    set(
        &mut workspace.description,
        input.description.map(|text| check_text("description", text)).transpose()?,
    );
    if workspace.name != old.name {
        refuse_default(old, "renamed")?;
        if draft.workspace(&workspace.name).is_some() {
            return Err(taken("a workspace", &workspace.name));
        }
        let (from, to) = (&old.name, &workspace.name);
        draft.servers.change_where(|one| one.workspace == *from, |one| one.workspace.clone_from(to));
        draft.agents.change_where(|one| one.workspace == *from, |one| one.workspace.clone_from(to));
        draft.connections.change_where(|one| one.workspace == *from, |one| one.workspace.clone_from(to));
        draft.accounts.change_where(|one| one.workspace == *from, |one| one.workspace.clone_from(to));
        draft.clients.change_where(|one| one.workspace == *from, |one| one.workspace.clone_from(to));
    }
    Ok(draft.workspaces.put(workspace))
}

pub fn remove(draft: &mut Draft, workspace: &WorkspaceRecord) -> Result<()> {
    refuse_default(workspace, "removed")?;
    let name = &workspace.name;
    for id in draft.servers.remove_where(|server| server.workspace == *name) {
        servers::remove(draft, id);
    }
    for id in draft.agents.remove_where(|agent| agent.workspace == *name) {
        agents::remove(draft, id);
    }
    draft.connections.remove_where(|connection| connection.workspace == *name);
    draft.remove_accounts(|account| account.workspace == *name);
    draft.clients.remove_where(|client| client.workspace == *name);
    draft.workspaces.remove(workspace.id);
    Ok(())
}

fn refuse_default(workspace: &WorkspaceRecord, what: &str) -> Result<()> {
    if workspace.name == DEFAULT_WORKSPACE {
        let message = format!("The workspace '{DEFAULT_WORKSPACE}' cannot be {what}.");
        return Err(ApiError::invalid("name", message, "It is the default for all that names no workspace."));
    }
    Ok(())
}

pub fn view(workspace: &WorkspaceRecord) -> Workspace {
    let WorkspaceRecord { id, name, description, created_at } = workspace.clone();
    Workspace { id, name, description, created_at }
}
