//! What the unit tests share.

use std::path::Path;

use holdgate_api::{Id, Server, ServerInput, mask};
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;

use crate::{Choices, Client, Error, Import, Machine, Plan, Reading, Source, without_nulls};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(4653), failure_persistence: None, ..Config::default() }
}

pub fn named(id: &str) -> Client {
    Client::from_id(id).unwrap()
}

pub fn machine() -> Machine {
    Machine::at(Path::new("/nobody"), &[("TOKEN", "t0ken"), ("HOST", "a.example")])
}

pub fn plan(bytes: impl AsRef<[u8]>, stored: &[Server]) -> Result<Plan, Error> {
    let source = Source::from_bytes("file", bytes.as_ref(), Reading::default())?;
    Import::of_source(&machine(), source)?.plan(stored, &Choices::default())
}

/// The servers that importing these bytes would add, with their secrets.
pub fn servers(bytes: impl AsRef<[u8]>) -> serde_json::Value {
    let plan = plan(bytes, &[]).unwrap();
    plan.new_servers().iter().map(without_nulls).collect()
}

/// The servers of a plan as the gateway would list them once they are added.
pub fn stored(plan: &Plan) -> Vec<Server> {
    (1..).zip(plan.new_servers()).map(|(id, server)| listed(id, server)).collect()
}

fn listed(id: Id, mut server: ServerInput) -> Server {
    server.env.iter_mut().chain(&mut server.headers).flatten().for_each(|(_, value)| *value = value.masked());
    let now = "2026-01-01T00:00:00Z";
    let listed = json!({
        "id": id, "name": server.name, "description": "", "url": server.url.as_deref().map(mask::url),
        "command": server.command, "args": mask::args(&server.args.unwrap_or_default()), "cwd": server.cwd,
        "env": server.env.unwrap_or_default(), "headers": server.headers.unwrap_or_default(),
        "transport": "auto", "auth_type": "auto", "auth_scope": "workspace", "oauth": {}, "workspace": "main",
        "project": server.project, "disabled_tools": server.disabled_tools.unwrap_or_default(),
         "is_enabled": true, "is_featured": false, "quarantined": false, "idle_seconds": 0,
        "per_agent": false, "prefix": "", "status": "ready", "warnings": [], "oauth_authenticated": false,
        "tool_count": 0, "changed_tools": [], "created_at": now, "updated_at": now,
    });
    serde_json::from_value(listed).unwrap()
}

pub fn save(file: &Path, bytes: impl AsRef<[u8]>) {
    std::fs::create_dir_all(file.parent().unwrap()).unwrap();
    std::fs::write(file, bytes).unwrap();
}
