use std::collections::HashSet;

use holdgate_api::Server;
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::plan::BARE_SECRET;
use crate::testing::{named, plan, save, seeded, servers, stored};
use crate::{Choices, Client, Error, Import, Machine, Plan, Reading, without_nulls};

fn import_all(files: &[(&str, Value)], stored: &[Server]) -> Plan {
    let home = tempfile::tempdir().unwrap();
    let machine = Machine::at(home.path(), &[]);
    for (client, entries) in files {
        save(&machine.user_file(named(client)), json!({ "mcpServers": entries }).to_string());
    }
    Import::of_clients(&machine, &Client::ALL, Reading::default()).plan(stored, &Choices::default()).unwrap()
}

fn names(plan: &Plan) -> Vec<&str> {
    plan.report.items.iter().map(|item| item.name.as_str()).collect()
}

#[test]
fn one_server_in_two_clients_is_merged_but_two_accounts_are_not() {
    let account = |token| json!({ "command": "npx", "args": ["-y", "gh"], "env": { "TOKEN": token } });
    let desktop = json!({ "docs": { "command": "npx", "args": ["mcp-remote", "https://a.example/mcp/"] }, "gh": account("a") });
    let cursor = json!({ "Manual": { "url": "https://A.example/mcp" }, "gh": account("b") });
    let plan = import_all(&[("claude-desktop", desktop), ("cursor", cursor)], &[]);
    assert_eq!(names(&plan), ["docs", "gh", "gh-2"]);
    assert_eq!(plan.report.items[0].found_in, ["Claude Desktop", "Cursor"]);
}

#[test]
fn a_preview_hides_a_secret_wherever_it_was_put() {
    let text =
        r#"{ "a": { "command": "x", "args": ["${TOKEN}"], "env": { "DSN": "hunter", "LEVEL": "debug" } } }"#;
    let item = &plan(text, &[]).unwrap().report.items[0];
    assert_eq!(item.warnings, [BARE_SECRET]);
    let shown = without_nulls(&item.server);
    assert_eq!(
        (&shown["args"], &shown["env"]),
        (&json!(["****"]), &json!({ "DSN": "****", "LEVEL": "debug" }))
    );
}

fn entry() -> impl Strategy<Value = Value> {
    let values = || btree_map("[A-C]_KEY", prop_oneof!["[ab]", "[ab]{20}"], 0..2);
    prop_oneof![
        ("[ab]", vec("[^$\\x00]{0,6}|--key|a|b", 0..3), values())
            .prop_map(|(command, args, env)| json!({ "command": command, "args": args, "env": env })),
        ("https://[ab]\\.example/(mcp)?(\\?token=[ab]{20})?", values())
            .prop_map(|(url, headers)| json!({ "url": url, "headers": headers })),
    ]
}

fn entries() -> impl Strategy<Value = Value> {
    btree_map("[aA]|a-2|\\p{L}{1,6}", entry(), 1..5).prop_map(|entries| json!(entries))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn importing_twice_adds_nothing_and_names_never_clash(first in entries(), second in entries()) {
        let files = [("cursor", first), ("windsurf", second)];
        let once = import_all(&files, &[]);
        let distinct: HashSet<_> = names(&once).iter().map(|name| name.to_lowercase()).collect();
        prop_assert_eq!(distinct.len(), once.report.items.len());
        prop_assert!(import_all(&files, &stored(&once)).new_servers().is_empty());
    }

    #[test]
    fn how_a_file_was_saved_makes_no_difference(entries in entries(), line_end in "\n|\r\n|\r", wide: bool) {
        let clean = json!({ "mcpServers": entries });
        let text = format!("\u{FEFF}// mine\n{clean:#}").replace("\n}", ", /* end */\n}").replace('\n', &line_end);
        let bytes = if wide { text.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { text.into_bytes() };
        prop_assert_eq!(servers(bytes), servers(clean.to_string()));
    }
}

const SAMPLES: [&str; 4] = [
    r#"{ "servers": { "é": { "command": "npx", "args": ["mcp-remote", "https://${HOST}/é", "--header", "A: ${input:b}"] } } }"#,
    "[mcp_servers.\"é\"]\ncommand = \"x\"\nargs = [\"é\"]\nenv = { A = \"b\" }\n",
    "extensions:\n  é: &a\n    cmd: x\n    args: [é]\n    envs:\n  b: *a\n",
    "Text\n```\n“é”: { “url”: “https://é.example” }, ...\n```\n",
];

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_file_never_panics(sample in 0..SAMPLES.len(), damage in vec((any::<usize>(), 0..3usize, any::<u8>()), 1..4)) {
        let mut bytes = SAMPLES[sample].as_bytes().to_vec();
        for (place, length, byte) in damage {
            let start = place % bytes.len();
            bytes.splice(start..bytes.len().min(start + length), [byte]);
        }
        let _ = crate::drafts(&String::from_utf8_lossy(&bytes));
        if let Err(Error::Broken { fault, .. }) = plan(&bytes, &[]) {
            prop_assert!(fault.line >= 1 && fault.column >= 1 && !fault.cause.is_empty());
        }
    }
}
