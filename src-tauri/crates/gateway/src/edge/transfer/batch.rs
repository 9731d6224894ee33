use holdgate_api::{BatchResult, ServerInput};

use crate::edge::manage::add_server;
use crate::error::ApiError;
use crate::state::config::Draft;

pub fn add_all(draft: &mut Draft, servers: Vec<ServerInput>) -> Vec<BatchResult> {
    let add = |server| match add_server(draft, server) {
        Ok(server) => BatchResult { server_id: Some(server.id), error: None },
        Err(error) => BatchResult { server_id: None, error: Some(in_full(&error)) },
    };
    servers.into_iter().map(add).collect()
}

pub fn in_full(error: &ApiError) -> String {
    format!("{} {}", error.body.message, error.body.suggestion)
}
