use serde_json::{Value, json};

use crate::testing::{plan, servers};

/// The one server that this entry gives, without its name.
fn read(entry: Value) -> Value {
    let mut server = servers(json!({ "mcpServers": { "a": entry } }).to_string())[0].take();
    server.as_object_mut().unwrap().remove("name");
    server
}

fn bridge(args: &[&str], env: Value) -> Value {
    let args = [&["-y", "mcp-remote@0.1.38"], args].concat();
    read(json!({ "command": "npx", "args": args, "env": env }))
}

#[test]
fn loose_types_are_taken_as_meant() {
    assert_eq!(
        read(
            json!({ "Command": " node ", "args": "a.js 'b c'", "env": { "PORT": 80, "X": null }, "disabled": "TRUE" })
        ),
        json!({ "command": "node", "args": ["a.js", "b c"], "env": { "PORT": "80" }, "is_enabled": false })
    );
    assert_eq!(read(json!({ "command": "npx -y a" })), json!({ "command": "npx", "args": ["-y", "a"] }));
    assert_eq!(
        read(json!({ "command": "/opt/My App/run" })),
        json!({ "command": "/opt/My App/run", "args": [] })
    );
}

#[test]
fn variables_are_filled_in_and_a_shells_own_are_left() {
    let args = ["${HOST}", "${env:HOST}", "${NONE:-b}", "${userHome}${/}x", "$HOST", "${1}", "${OWN}"];
    assert_eq!(
        read(json!({ "command": "x", "args": args, "env": { "OWN": "$TOKEN" } })),
        json!({
            "command": "x",
            "args": ["a.example", "a.example", "b", format!("/nobody{}x", std::path::MAIN_SEPARATOR), "$HOST", "${1}", "${OWN}"],
            "env": { "OWN": "t0ken" },
        })
    );
}

#[test]
fn mcp_remote_is_unwrapped_with_its_flags() {
    let args = [
        "--header",
        "Authorization:${AUTH}",
        "https://a.example/sse",
        "9696",
        "--transport=sse-only",
        "--static-oauth-client-info",
        r#"{"client_id":"id","client_secret":"${TOKEN}"}"#,
        "--static-oauth-client-metadata",
        r#"{"scope":"read write"}"#,
        "--resource",
        "https://a.example",
        "--ignore-tool",
        "delete*",
        "--auth-timeout",
        "60",
    ];
    let oauth = json!({
        "client_id": "id", "client_secret": "t0ken", "scopes": ["read", "write"],
        "redirect_uri": "http://localhost:9696/oauth/callback", "resource": "https://a.example",
    });
    assert_eq!(
        bridge(&args, json!({ "AUTH": "Bearer own" })),
        json!({
            "url": "https://a.example/sse", "transport": "sse", "headers": { "Authorization": "Bearer own" },
            "oauth": oauth, "disabled_tools": ["delete*"],
        })
    );
}

#[test]
fn mcp_remote_is_known_under_any_launcher_but_not_as_an_argument() {
    for line in [
        "cmd /c npx -y mcp-remote",
        "pnpm dlx mcp-remote",
        "/usr/bin/mcp-remote",
        "npx -p mcp-remote@1 mcp-remote",
    ] {
        let command: Vec<_> = line.split(' ').chain(["https://a.example"]).collect();
        assert_eq!(read(json!({ "command": command })), json!({ "url": "https://a.example" }));
    }
    assert_eq!(read(json!({ "command": "npx", "args": ["docs-for", "mcp-remote"] }))["command"], "npx");
}

#[test]
fn bad_entries_and_holdgates_own_are_reported_and_the_rest_is_read() {
    let text = r#"{ "mcpServers": {
        "no-target": { "args": [] },
        "bad-url": { "url": "a.example" },
        "bad-env": { "command": "x", "env": { "A": [] } },
        "mine": { "command": "/usr/bin/holdgate", "args": ["stdio"] },
        "mine-too": { "command": "npx", "args": ["mcp-remote", "http://localhost:4653/mcp"] },
        "good": { "command": "x" } } }"#;
    let report = plan(text, &[]).unwrap().report;
    let reasons: Vec<_> = report.skipped.iter().map(|skip| (skip.reason.as_str(), skip.is_error)).collect();
    let expected = [
        ("Line 2: it has neither a \"command\" nor a \"url\".", true),
        ("Line 3: its URL must be a whole address that starts with https:// or http://.", true),
        ("Line 4: \"env\" must map names to texts.", true),
        ("It is Holdgate itself.", false),
        ("It is Holdgate itself.", false),
    ];
    assert_eq!(reasons, expected);
    assert_eq!(report.items.len(), 1);
}
