//! Files as their own clients read them.

use serde_json::{Value, json};

use crate::testing::{named, save};
use crate::{Choices, Client, Import, Machine, Plan, Reading, Source, connect, list, without_nulls};

/// Each with its path and its text.
type Files<'a> = &'a [(&'a str, &'a str)];

/// A home with files in it. In their text, `HOME` is that folder, and `UP` the usual entry.
struct Home(tempfile::TempDir, Machine);

impl Home {
    fn with(files: Files) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = if cfg!(unix) { folder.path().canonicalize().unwrap() } else { folder.path().to_owned() };
        for (name, text) in files {
            let text = text
                .replace("HOME", &with_slashes(root.to_str().unwrap()))
                .replace("UP", r#""up": {"command": "x"}"#);
            save(&root.join(name), text);
        }
        Self(folder, Machine::at(&root, &[("TEAM", "blue")]))
    }

    fn import(&self, file: &str) -> Plan {
        let source = Source::from_file(&self.0.path().join(file), &self.1, Reading::default()).unwrap();
        Import::of_source(&self.1, source).unwrap().plan(&[], &Choices::default()).unwrap()
    }

    fn import_all(&self) -> Plan {
        Import::of_clients(&self.1, &Client::ALL, Reading::default()).plan(&[], &Choices::default()).unwrap()
    }

    fn servers(&self, plan: &Plan) -> Value {
        let text = plan.new_servers().iter().map(without_nulls).collect::<Value>().to_string();
        let text = if cfg!(windows) { text.replace(r"\\", "/") } else { text };
        serde_json::from_str(&text.replace(&with_slashes(self.1.user_home.to_str().unwrap()), "HOME"))
            .unwrap()
    }
}

fn with_slashes(path: &str) -> String {
    path.replace('\\', "/")
}

/// The first server of the first file, and its warnings.
fn first(files: Files) -> (Value, String) {
    let home = Home::with(files);
    let plan = home.import(files[0].0);
    assert!(!plan.report.items.is_empty(), "{files:?}: {:?}", plan.report.skipped);
    (home.servers(&plan)[0].take(), plan.report.items[0].warnings.join(" "))
}

const PLAIN: &str = r#"{"mcpServers": {UP}}"#;

#[test]
fn a_server_that_its_client_had_off_stays_off() {
    let cases: [(Files, &str); 17] = [
        (
            &[(
                ".claude.json",
                r#"{"projects": {"/a": {"mcpServers": {UP}, "disabledMcpServers": ["up"]}}}"#,
            )],
            "disabledMcpServers",
        ),
        (
            &[
                ("a/.mcp.json", PLAIN),
                (".claude.json", r#"{"projects": {"HOME/a": {"disabledMcpjsonServers": ["up"]}}}"#),
            ],
            "disabledMcpjson",
        ),
        (
            &[
                ("a/.mcp.json", PLAIN),
                ("a/.claude/settings.local.json", r#"{"disabledMcpjsonServers": ["up"]}"#),
            ],
            "settings.local",
        ),
        (
            &[
                (".claude.json", PLAIN),
                (".claude/settings.json", r#"{"deniedMcpServers": [{"serverCommand": ["x"]}]}"#),
            ],
            "denied",
        ),
        (&[(".claude.json", PLAIN), (".claude/settings.json", r#"{"allowedMcpServers": []}"#)], "allowed"),
        (&[("copy.txt", r#"{"mcpServers": {UP}, "mcp": {"allowed": ["other"]}}"#)], "mcp.allowed"),
        (
            &[
                ("a/.gemini/settings.json", PLAIN),
                (".gemini/mcp-server-enablement.json", r#"{"up": {"enabled": false}}"#),
            ],
            "enablement",
        ),
        (&[(".qwen/settings.json", r#"{"mcpServers": {UP}, "mcp": {"excluded": ["u?"]}}"#)], "mcp.excluded"),
        (
            &[("a/.omp/mcp.json", PLAIN), (".omp/agent/mcp.json", r#"{"disabledServers": ["up"]}"#)],
            "disabledServers",
        ),
        (
            &[
                (".copilot/mcp-config.json", PLAIN),
                (".copilot/settings.json", r#"{"disabledMcpServers": ["up"]}"#),
            ],
            "disabled",
        ),
        (
            &[
                (".config/opencode/config.json", r#"{"mcp": {UP}}"#),
                (".config/opencode/opencode.json", r#"{"mcp": {"up": {"enabled": false}}}"#),
            ],
            "opencode.json",
        ),
        (
            &[(
                "amp.json",
                r#"{"amp.mcpServers": {UP}, "amp.mcpPermissions": [{"matches": {"command": "*"}, "action": "reject"}]}"#,
            )],
            "mcpPermissions",
        ),
        (
            &[
                (".config/Code/User/mcp.json", r#"{"servers": {UP}}"#),
                (".config/Code/User/settings.json", r#"{"chat.mcp.access": "none"}"#),
            ],
            "access",
        ),
        (
            &[(
                "a.json",
                r#"{"servers": {"up": {"command": "npx", "sandboxEnabled": true}}, "sandbox": {"network": {"deniedDomains": ["*.npmjs.org"]}}}"#,
            )],
            "*.npmjs.org",
        ),
        (&[("a.yaml", "mcp_servers:\n  up:\n    command: x\n    trust: untrusted\n")], "trust"),
        (&[("jan.json", r#"{"mcpServers": {"up": {"command": "x", "active": false}}}"#)], ""),
        (
            &[("a.json", r#"{"mcpServers": {"up": {"command": "x", "anythingllm": {"autoStart": false}}}}"#)],
            "",
        ),
    ];
    for (files, setting) in cases {
        let (server, warnings) = first(files);
        assert_eq!(server["is_enabled"], false, "{files:?}");
        assert!(warnings.contains(setting), "{files:?}: {warnings}");
    }
}

#[test]
fn a_switch_that_is_about_other_servers_changes_nothing() {
    let cases: [Files; 4] = [
        &[
            (".claude.json", PLAIN),
            (
                ".claude/settings.json",
                r#"{"disabledMcpjsonServers": ["up"], "permissions": {"deny": ["Bash(rm:*)", "mcp__upper"]}}"#,
            ),
        ],
        &[(
            ".gemini/settings.json",
            r#"{"mcpServers": {UP}, "mcp": {"allowed": ["Up"], "excluded": ["down"]}}"#,
        )],
        &[(".config/opencode/opencode.json", r#"{"mcp": {UP}, "permission": {"*": "ask", "bash": "deny"}}"#)],
        &[("elsewhere.json", PLAIN), (".claude/settings.json", r#"{"allowedMcpServers": []}"#)],
    ];
    for files in cases {
        assert_eq!(first(files), (json!({ "name": "up", "command": "x", "args": [] }), String::new()));
    }
}

#[test]
fn limits_on_tools_are_carried_over() {
    let cases: [(Files, &[&str]); 15] = [
        (
            &[(
                "a.json",
                r#"{"mcpServers": {"up": {"command": "x", "includeTools": ["a", "b(1)"], "excludeTools": ["a"]}}}"#,
            )],
            &["*", "!a", "!b", "a"],
        ),
        (&[("a.toml", "[mcp_servers.up]\ncommand = 'x'\nenabled_tools = []\n")], &["*"]),
        (&[("a.toml", "[mcp_servers.up]\ncommand = 'x'\ntools.rm.approval_mode = 'prompt'\n")], &["rm"]),
        (&[("a.yaml", "extensions:\n  up:\n    type: stdio\n    cmd: x\n    available_tools: []\n")], &[]),
        (
            &[("a.yaml", "mcp_servers:\n  up:\n    command: x\n    tools:\n      include: [get_*]\n")],
            &["*", "!get_*"],
        ),
        (&[("a.json", r#"{"mcpServers": {"up": {"command": "x", "tools": ["*"]}}}"#)], &[]),
        (&[("a.json", r#"{"mcpServers": {"up": {"command": "x", "tools": ["a"]}}}"#)], &["*", "!a"]),
        (
            &[(
                "a.json",
                r#"{"mcp": {UP}, "tools": {"up*": false, "up_read": true}, "permission": {"*_rm": "deny"}}"#,
            )],
            &["*", "!read", "*_rm", "rm"],
        ),
        (
            &[
                ("a/.mcp.json", PLAIN),
                ("a/.claude/settings.json", r#"{"permissions": {"deny": ["mcp__up__rm"]}}"#),
            ],
            &["rm"],
        ),
        (
            &[
                (".claude.json", PLAIN),
                (".claude/settings.json", r#"{"permissions": {"deny": ["mcp__up"]}}"#),
            ],
            &["*"],
        ),
        (
            &[
                (".cursor/mcp.json", PLAIN),
                (".cursor/cli-config.json", r#"{"permissions": {"deny": ["Mcp(up:rm)", "Shell(rm)"]}}"#),
            ],
            &["rm"],
        ),
        (
            &[
                (".gemini/settings.json", PLAIN),
                (".gemini/policies/a.toml", "[[rule]]\nmcpName = 'up'\ntoolName = 'rm'\ndecision = 'deny'\n"),
            ],
            &["rm"],
        ),
        (
            &[
                (".config/goose/config.yaml", "extensions:\n  up:\n    cmd: x\n"),
                (".config/goose/permission.yaml", "user:\n  never_allow: [up__rm]\n"),
            ],
            &["rm"],
        ),
        (
            &[(
                "a.json",
                r#"{"context_servers": {UP}, "agent": {"profiles": {"write": {"context_servers": {"up": {"tools": {"rm": false}}}}}}}"#,
            )],
            &["rm"],
        ),
        (
            &[(".kiro/agents/a.json", r#"{"mcpServers": {UP}, "tools": ["fs_read", "@up/read"]}"#)],
            &["*", "!read"],
        ),
    ];
    for (files, patterns) in cases {
        assert_eq!(first(files).0.get("disabled_tools").unwrap_or(&json!([])), &json!(patterns), "{files:?}");
    }
}

#[test]
fn each_clients_own_words_are_understood() {
    let cases: [(Files, Value); 12] = [
        (
            &[("a/.roo/mcp.json", r#"{"mcpServers": {"up": {"command": "x", "cwd": "./b"}}}"#)],
            json!({ "project": "HOME/a", "cwd": "HOME/a/b" }),
        ),
        (
            &[
                ("p/.mcp.json", r#"{"up": {"command": "${CLAUDE_PLUGIN_ROOT}/x"}}"#),
                ("p/.claude-plugin/plugin.json", "{}"),
            ],
            json!({ "command": "HOME/p/x", "project": null }),
        ),
        (
            &[(
                ".config/Code/User/mcp.json",
                r#"{"servers": {"up": {"command": "x", "args": ["${workspaceFolder}", "~/a"], "cwd": "${workspaceFolder}"}}}"#,
            )],
            json!({ "args": [".", "HOME/a"], "cwd": null }),
        ),
        (
            &[("a/.vscode/mcp.json", r#"{"servers": {"up": {"type": "http", "url": "http://a"}}}"#)],
            json!({ "transport": null }),
        ),
        (
            &[
                (".qwen/settings.json", r#"{"mcpServers": {"up": {"url": "http://$A"}}}"#),
                (".qwen/.env", "A=b"),
            ],
            json!({ "url": "http://b", "transport": "sse" }),
        ),
        (
            &[(
                "a.json",
                r#"{"mcp": {"up": {"type": "http", "url": "http://a", "headers": {"A": "$TEAM/${TEAM}"}}}}"#,
            )],
            json!({ "headers": { "A": "blue/blue" } }),
        ),
        (
            &[(
                ".omp/agent/mcp.json",
                r#"{"mcpServers": {"up": {"command": "x", "env": {"A": "TEAM", "B": "b"}}}}"#,
            )],
            json!({ "env": { "A": "blue", "B": "b" } }),
        ),
        (
            &[
                (
                    ".continue/config.yaml",
                    "mcpServers:\n- name: up\n  url: http://a\n  apiKey: ${{ secrets.K }}\n",
                ),
                (".continue/.env", "K=k"),
            ],
            json!({ "headers": { "Authorization": "Bearer k" } }),
        ),
        (
            &[("a.toml", "[mcp_servers.up]\ncommand = 'x'\nenv_vars = [{ name = 'TEAM' }, 'NONE']\n")],
            json!({ "env": { "TEAM": "blue" } }),
        ),
        (
            &[(
                "a.toml",
                "[mcp_servers.up]\nurl = 'http://a'\nscopes = ['r']\noauth_resource = 'http://r'\noauth.client_id = 'c'\n",
            )],
            json!({ "oauth": { "client_id": "c", "scopes": ["r"], "resource": "http://r" } }),
        ),
        (
            &[(
                "crush.json",
                r#"{"mcp": {"up": {"type": "http", "url": "http://a", "oauth": true, "oauth_client_id": "c", "oauth_client_secret": "$TEAM", "oauth_callback_port": 7}}}"#,
            )],
            json!({ "oauth": { "client_id": "c", "client_secret": "blue", "redirect_uri": "http://localhost:7/callback" } }),
        ),
        (
            &[("a.json", r#"{"mcp": {"up": {"type": "remote", "url": "http://a", "oauth": false}}}"#)],
            json!({ "auth_type": "none" }),
        ),
    ];
    for (files, fields) in cases {
        let (server, warnings) = first(files);
        for (name, value) in fields.as_object().unwrap() {
            assert_eq!(&server[name], value, "{name} of {files:?}");
        }
        assert_eq!(warnings, "", "{files:?}");
    }
}

#[test]
fn what_is_not_carried_over_is_named_and_no_command_is_run() {
    let entry = r#"{"up": {"url": "http://a", "headersHelper": "x", "autoApprove": [], "oauth": {"authServerMetadataUrl": "http://b"}}}"#;
    assert_eq!(
        first(&[("a.json", entry)]).1,
        r#"Its "authServerMetadataUrl", "headersHelper" were not carried over."#
    );

    for (file, value) in [
        ("crush.json", "$(touch HOME/ran)"),
        ("crush.json", "`touch HOME/ran`"),
        (".omp/mcp.json", "!touch HOME/ran"),
    ] {
        let home = Home::with(&[(
            file,
            &json!({ "mcpServers": { "up": { "command": "x", "env": { "A": value } } } }).to_string(),
        )]);
        let plan = home.import(file);
        assert!(plan.new_servers().is_empty() && !home.0.path().join("ran").exists());
        assert!(plan.report.variables[0].name.starts_with("touch_"));
    }
}

#[test]
fn projects_keep_their_own_servers_and_a_merge_keeps_every_limit() {
    let home = Home::with(&[
        (
            ".claude.json",
            r#"{"projects": {"/a": {"mcpServers": {UP, "db": {"command": "db"}}}, "/b": {"mcpServers": {"db": {"command": "db"}}}}, "mcpServers": {UP}}"#,
        ),
        (".config/Code - Insiders/User/mcp.json", r#"{"servers": {"all": {"url": "http://a"}}}"#),
        (
            ".gemini/settings.json",
            r#"{"mcpServers": {"few": {"url": "http://a", "includeTools": ["read"]}}}"#,
        ),
    ]);
    let expected = json!([
        { "name": "up", "command": "x", "args": [] },
        { "name": "all", "url": "http://a", "disabled_tools": ["*", "!read"] },
        { "name": "db", "project": "/a", "command": "db", "args": [] },
        { "name": "db", "project": "/b", "command": "db", "args": [] },
    ]);
    assert_eq!(home.servers(&home.import_all()), expected);
}

#[test]
fn connecting_says_when_the_client_will_shut_holdgate_out() {
    for (id, file, text, setting) in [
        ("gemini", ".gemini/settings.json", r#"{"mcp": {"allowed": ["notes"]}}"#, "mcp.allowed"),
        ("gemini", ".gemini/mcp-server-enablement.json", r#"{"holdgate": {"enabled": false}}"#, "enablement"),
        ("qwen", ".qwen/settings.json", r#"{"mcp": {"excluded": ["hold*"]}}"#, "mcp.excluded"),
        (
            "claude-code",
            ".claude/settings.json",
            r#"{"permissions": {"deny": ["mcp__*"]}}"#,
            "permissions.deny",
        ),
        (
            "opencode",
            ".config/opencode/opencode.json",
            r#"{"tools": {"*": false, "notes_*": true}}"#,
            "tools",
        ),
        ("omp", ".omp/agent/mcp.json", r#"{"disabledServers": ["holdgate"]}"#, "disabledServers"),
    ] {
        let home = Home::with(&[(file, text)]);
        let change = connect(&home.1, named(id), &[], &Default::default()).unwrap();
        assert!(change.problem.is_some() && change.message.contains(setting), "{id}: {}", change.message);
        assert!(list(&home.1).iter().any(|client| client.id == id && client.problem.is_some()));
    }
}
