//! Which clients are installed, and which are connected.

use std::collections::BTreeMap;
use std::path::Path;

use holdgate_api::{McpClient, Problem};

use super::disk::ClientFile;
use super::job::{entries, leads_here, shut_out};
use super::shape::Shape;
use crate::client::Client;
use crate::machine::Machine;
use crate::read::{Values, own_entry};

/// Reads every client's file. `last_call_at` is the gateway's to fill in.
pub fn list(machine: &Machine) -> Vec<McpClient> {
    Client::ALL.into_iter().map(|client| status(machine, client)).collect()
}

fn status(machine: &Machine, client: Client) -> McpClient {
    let path = machine.user_file(client);
    let mut status = McpClient {
        id: client.id().to_owned(),
        title: client.title().to_owned(),
        installed: machine.is_installed(client),
        connected: false,
        file: path.display().to_string(),
        server_count: 0,
        last_call_at: None,
        problem: None,
    };
    let file = match ClientFile::read(path, client.row().format) {
        Ok(file) => file,
        Err(error) => return McpClient { problem: Some(error.problem()), ..status },
    };
    let values = Values { machine: Some(machine), answers: &BTreeMap::new() };
    let entry = file.root.at(&Shape::of(client, &file.root).path());
    if let Some(entry) = entry.and_then(|entry| own_entry(entry, client, values)) {
        status.connected = true;
        let fault = match entry.command.as_deref().map(Path::new) {
            _ if entry.rest.is_enabled == Some(false) => Some("is turned off".to_owned()),
            Some(program) if program.is_absolute() && !program.exists() => {
                Some(format!("runs {}, which is gone", program.display()))
            }
            Some(_) if !leads_here(&entry, machine) => Some("uses another HOLDGATE_HOME".to_owned()),
            _ => None,
        };
        status.problem = fault.map(|fault| Problem {
            message: format!("Holdgate's entry in {} {fault}.", client.title()),
            suggestion: format!("Connect it again: holdgate connect {}", client.id()),
        });
        status.problem = status.problem.or_else(|| shut_out(machine, client, &file.path, &file.root));
    }
    status.server_count = entries(machine, client, &file.path, file.root).len();
    status
}
