//! Brings the gateway's servers in line with a file.

use std::time::Duration;

use holdgate_api::client::{Client, ClientError, running_gateway};
use holdgate_api::{Home, Server, ServerInput, ServerList};

use super::ConfigFile;
use crate::failure::Result;
use crate::terminal::note;

/// Waits for this process's own gateway. A server belongs to the file if its description says so: such a
/// one is changed or removed with its entry, and no other is touched.
pub async fn save_servers(home: &Home, file: &ConfigFile) -> Result {
    while !running_gateway(home).is_ok_and(|gateway| gateway.pid == std::process::id()) {
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
    let gateway = Client::new(home.clone())?;
    let mark = format!("From {}", std::path::absolute(&file.path)?.display());
    let stored = gateway.get::<ServerList>(&["servers"]).await?.servers;

    let is_listed = |server: &Server| file.servers.iter().any(|(entry, _)| entry.name == server.name);
    for gone in stored.iter().filter(|server| server.description == mark && !is_listed(server)) {
        gateway.delete(&["servers", &gone.id.to_string()]).await?;
    }
    for (entry, _) in &file.servers {
        let input = ServerInput { description: Some(mark.clone()), ..entry.server.clone() };
        let saved: std::result::Result<Server, _> =
            match stored.iter().find(|server| server.name == entry.name) {
                None => gateway.post(&["servers"], &input).await,
                Some(own) if own.description == mark => {
                    gateway.patch(&["servers", &own.id.to_string()], &whole(input)).await
                }
                Some(_) => {
                    note::warning(format!(
                        "Holdgate has a server {} of its own, and serves that one.",
                        entry.name
                    ));
                    continue;
                }
            };
        match saved {
            Err(ClientError::Refused { body, .. }) => {
                note::warning(format!("{} is not served. {} {}", entry.name, body.message, body.suggestion));
            }
            other => drop(other?),
        }
    }
    Ok(())
}

/// A change keeps each field that it leaves out, so those that have left the file are sent empty.
fn whole(mut server: ServerInput) -> ServerInput {
    server.tool_prefix.get_or_insert_default();
    server.auth_type.get_or_insert_default();
    if server.command.is_some() {
        server.env.get_or_insert_default();
        server.cwd.get_or_insert_default();
    } else {
        server.headers.get_or_insert_default();
    }
    if let Some(oauth) = &mut server.oauth {
        oauth.scopes.get_or_insert_default();
        oauth.extra_params.get_or_insert_default();
        oauth.extra_token_params.get_or_insert_default();
    }
    server
}
