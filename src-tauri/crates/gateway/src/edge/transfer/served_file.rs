//! Brings the servers in line with a file, when the gateway starts.

use std::path::PathBuf;
use std::sync::Arc;

use holdgate_api::{AuthType, DEFAULT_USER, OAuthSettings, ServerInput};
use holdgate_policy::ServerRecord;

use super::batch::in_full;
use crate::edge::manage::servers;
use crate::error::Result;
use crate::state::config::Draft;

#[derive(Debug, Clone)]
pub struct ServedFile {
    pub path: PathBuf,
    pub servers: Vec<ServerInput>,
}

/// A server belongs to the file if its description says so. Such a one is changed or removed with its
/// entry, and no other is touched.
pub async fn follow_file(draft: &mut Draft, file: &ServedFile) {
    let mark = format!("From {}", file.path.display());
    let is_gone = |old: &ServerRecord| {
        old.description == mark && !file.servers.iter().any(|entry| entry.name.as_ref() == Some(&old.name))
    };
    for id in draft.servers.remove_where(is_gone) {
        servers::remove(draft, id);
    }
    for entry in &file.servers {
        let name = entry.name.as_deref().unwrap_or_default();
        let old = draft.server_named(name).cloned();
        if old.as_ref().is_some_and(|old| old.description != mark) {
            tracing::warn!(server = name, "Holdgate has a server of this name already, and serves that one");
        } else if let Err(error) =
            save(draft, old, ServerInput { description: Some(mark.clone()), ..entry.clone() }).await
        {
            tracing::warn!(server = name, "The file's entry is not served. {}", in_full(&error));
        }
    }
}

async fn save(draft: &mut Draft, old: Option<Arc<ServerRecord>>, entry: ServerInput) -> Result<()> {
    let server = match old {
        Some(old) => servers::update(draft, &old, whole(entry)).await?,
        None => servers::add_server(draft, entry)?,
    };
    // The account is what makes the gateway read a grant that was stored for the file's code.
    if server.auth_type == AuthType::Oauth2 {
        draft.ensure_account(server.subject(), &server.workspace, DEFAULT_USER);
    }
    Ok(())
}

/// A change keeps each field that it leaves out, so those that have left the file are given as empty.
fn whole(mut server: ServerInput) -> ServerInput {
    server.tool_prefix.get_or_insert_default();
    server.auth_type.get_or_insert_default();
    if server.command.is_some() {
        server.env.get_or_insert_default();
        server.cwd.get_or_insert_default();
        return server;
    }
    server.headers.get_or_insert_default();
    let OAuthSettings {
        client_id,
        authorization_url,
        token_url,
        redirect_uri,
        redirect,
        scopes,
        extra_params,
        extra_token_params,
        ..
    } = server.oauth.get_or_insert_default();
    for text in [client_id, authorization_url, token_url, redirect_uri] {
        text.get_or_insert_default();
    }
    for params in [extra_params, extra_token_params] {
        params.get_or_insert_default();
    }
    redirect.get_or_insert_default();
    scopes.get_or_insert_default();
    server
}
