//! Overviews for the unit tests.

use holdgate_api::{Approval, HeldCall, HoldReason, Id, Overview, Server, ServerStatus, SignIn};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

const AT: &str = "2026-01-01T00:00:00Z";

fn from<T: DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).expect("a fixture matches the API's type")
}

pub fn overview(servers: Vec<Server>) -> Overview {
    let status = from(json!({
        "version": "1", "pid": 1, "url": "http://127.0.0.1:4653", "home": "/home", "started_at": AT,
        "enabled": true, "notifications": true, "deep_link": true, "calls_in_flight": 0, "max_hold_seconds": 300,
        "secret_store": { "kind": "keyring", "description": "" },
    }));
    Overview { status, servers, sign_ins: Vec::new(), held_calls: Vec::new(), approvals: Vec::new() }
}

pub fn server(id: Id, name: &str, status: ServerStatus) -> Server {
    from(json!({
        "id": id, "name": name, "description": "", "args": [], "env": {}, "transport": "auto", "headers": {},
        "auth_type": "oauth2", "auth_scope": "user", "oauth": {}, "workspace": "main", "disabled_tools": [],
        "is_enabled": status != ServerStatus::Disabled, "is_featured": false, "quarantined": false,
        "idle_seconds": 0, "per_agent": false, "prefix": name, "status": status, "warnings": [],
        "oauth_authenticated": status == ServerStatus::Ready, "tool_count": 2, "changed_tools": [],
        "created_at": AT, "updated_at": AT,
    }))
}

pub fn sign_in(id: &str) -> SignIn {
    from(json!({
        "correlation_id": id, "server_id": 1, "server_name": "Drive", "user": "me", "workspace": "main",
        "auth_url": "https://id.example/authorize?a=1&state=s", "host": "id.example", "redirect": "deep_link",
        "scopes": [], "reason": "call", "started_at": AT, "expires_at": AT,
    }))
}

pub fn held(reason: HoldReason) -> HeldCall {
    from(json!({
        "id": "call", "reason": reason, "server_id": 1, "server_name": "Drive", "agent": "cursor",
        "client": "Cursor", "user": "me", "workspace": "main", "tool": "search",
        "correlation_id": (reason == HoldReason::SignIn).then_some("flow"), "held_at": AT, "ends_at": AT,
    }))
}

pub fn approval(id: &str) -> Approval {
    from(json!({
        "id": id, "agent": "cursor", "tool": "drive__delete", "arguments": { "file": "private.txt" },
        "server_id": 1, "server_name": "Drive", "user": "me", "workspace": "main", "ends_at": AT,
    }))
}

/// Drive is signed out, and this many calls wait for its sign-in, `flow`.
pub fn holding(calls: usize) -> Overview {
    Overview {
        sign_ins: vec![sign_in("flow")],
        held_calls: vec![held(HoldReason::SignIn); calls],
        ..overview(vec![server(1, "Drive", ServerStatus::NeedsSignIn)])
    }
}
