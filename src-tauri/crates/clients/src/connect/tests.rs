use std::fs;

use holdgate_api::ClientConnectInput;
use proptest::prelude::*;

use super::{connect, disconnect, list};
use crate::testing::{named, plan, save, seeded, stored};
use crate::{Client, Machine};

/// Each has the servers `a` and `b` or none, and ends in a line that the test can change.
const LAYOUTS: [(&str, &str); 23] = [
    (
        "cursor",
        "{\n  \"mcpServers\": {\n    \"a\": { \"command\": \"a\" }, // first\n    \"b\": { \"command\": \"b\" } // last\n  },\n  \"n\": 1\n}\n",
    ),
    ("cursor", "{\"mcpServers\":{\"a\":{\"command\":\"a\"},\"b\":{\"command\":\"b\"}},\"n\":1}"),
    ("cursor", "{\n\t\"mcpServers\": {},\n\t\"n\": 1\n}"),
    ("gemini", "// é\n{\n    \"n\": 1 /* one */\n}\n"),
    ("zed", "{\n  \"context_servers\": {\n    // none\n  },\n  \"n\": 1,\n}\n"),
    (
        "zed",
        "{\n  \"context_servers\": {\n    \"a\": {\n      \"command\": \"a\",\n    },\n    \"b\": { \"command\": \"b\", \"enabled\": true },\n  },\n  \"n\": 1,\n}\n",
    ),
    (
        "opencode",
        "{ \"mcp\": { \"servers\": { \"a\": { \"type\": \"local\", \"command\": [\"a\"] } } }, \"n\": 1 }",
    ),
    ("codex", "# mine\nn = 1"),
    (
        "codex",
        "n = 1\n\n[mcp_servers.a] # first\n  command = \"a\"\n[mcp_servers.a.env]\n\n[mcp_servers.b]\nenabled = true\ncommand = \"b\"\n\n[other]\n# end\n",
    ),
    ("codex", "n = 1\nmcp_servers = { a = { command = \"a\" } }\n"),
    ("codex", "n = 1\nmcp_servers.a.command = \"a\"\n[mcp_servers.b]\ncommand = \"b\"\n"),
    ("goose", "# mine\nn: 1"),
    ("goose", "extensions:\nn: 1\n"),
    ("goose", "extensions: {}\nn: 1\n"),
    ("goose", "extensions: { a: { cmd: a } } # é\nn: 1\n"),
    (
        "goose",
        "---\n# é\nextensions: # mine\n    # first\n    a:\n        cmd: a\n        envs:\n    b:\n        enabled: yes\n        cmd: b\n        description: |\n            two\n            lines\n\nn: 1\n",
    ),
    ("goose", "n: 1\nextensions:\n  a:\n    cmd: a\n    args: []"),
    ("continue", "name: mine\nn: 1"),
    ("continue", "mcpServers:\nn: 1\n"),
    ("continue", "mcpServers: []\nn: 1\n"),
    ("continue", "mcpServers: [{ name: a, command: a }, { name: b, command: b }] # é\nn: 1\n"),
    (
        "continue",
        "mcpServers:\n- name: a # first\n  command: a\n-   name: b\n    command: b\n    args:\n      - -x\n\n# end\nn: 1\n",
    ),
    ("continue", "n: 1\nmcpServers:\n    - name: a\n      command: a"),
];

fn turning_off(turn_off: bool) -> ClientConnectInput {
    ClientConnectInput { turn_off_imported: Some(turn_off), ..Default::default() }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn disconnecting_undoes_connecting(layout in 0..LAYOUTS.len(), line_end in "\n|\r\n", turn_off: bool, edited: bool) {
        let (client, text) = (named(LAYOUTS[layout].0), LAYOUTS[layout].1);
        let text = text.replace('\n', &line_end);
        let home = tempfile::tempdir().unwrap();
        let machine = Machine { gateway_home: Some("/é \"b\"".into()), ..Machine::at(home.path(), &[]) };
        let file = machine.user_file(client);
        let read = || fs::read_to_string(&file).unwrap();
        let servers = plan(&text, &[]).as_ref().map(stored).unwrap_or_default();
        save(&file, &text);

        let change = connect(&machine, client, &servers, &turning_off(turn_off)).unwrap();
        prop_assert_eq!(if turn_off { change.turned_off.len() } else { change.imported.len() }, servers.len());
        prop_assert!(!connect(&machine, client, &servers, &turning_off(turn_off)).unwrap().changed);
        prop_assert!(!text.contains('\n') || read().matches('\n').count() == read().matches(&line_end).count());
        let still_on = plan(read(), &[]).unwrap().new_servers().iter().filter(|it| it.is_enabled.is_none()).count();
        prop_assert_eq!(still_on, if turn_off { 0 } else { servers.len() });

        let edit = |text: &str| ["\":1", "\": 1", "n: 1", "n = 1"].iter().fold(text.to_owned(), |text, one| {
            if edited { text.replace(one, &one.replace('1', "2")) } else { text }
        });
        save(&file, edit(&read()));
        let change = disconnect(&machine, client, false).unwrap();
        prop_assert_eq!(change.turned_on.len(), if turn_off { servers.len() } else { 0 });
        // Entries that were taken out of a file that has changed since come back, but not their layout.
        if edited && turn_off && client.row().off_switch.is_none() {
            let parse = |text: &str| client.row().format.parse(text).unwrap();
            prop_assert!(parse(&read()).same_as(&parse(&edit(&text))), "{}", read());
        } else {
            prop_assert_eq!(read(), edit(&text));
        }
    }
}

#[test]
fn a_file_that_holdgate_made_goes_away_with_its_folders() {
    let home = tempfile::tempdir().unwrap();
    let machine = Machine::at(home.path(), &[]);
    for client in Client::ALL {
        connect(&machine, client, &[], &turning_off(false)).unwrap();
        assert!(list(&machine).iter().all(|status| status.connected == (status.id == client.id())));
        disconnect(&machine, client, false).unwrap();
        assert_eq!(home.path().read_dir().unwrap().count(), 0, "{client:?}");
    }
}

#[test]
fn an_entry_that_its_client_has_rewritten_is_still_taken_out() {
    let home = tempfile::tempdir().unwrap();
    let machine = Machine::at(home.path(), &[]);
    let toml = "[mcp_servers.holdgate]\ncommand = \"holdgate\"\nargs = [\n  \"stdio\",\n]\n[x]\n\n[mcp_servers.holdgate.env]\nA = \"b\"\n";
    let yaml =
        "extensions:\n  a: {}\n  holdgate:\n    cmd: holdgate\n    args:\n    - stdio\n    bundled:\n# end\n";
    for (client, text, rest) in
        [(named("codex"), toml, "[x]\n"), (named("goose"), yaml, "extensions:\n  a: {}\n# end\n")]
    {
        save(&machine.user_file(client), text);
        disconnect(&machine, client, false).unwrap();
        assert_eq!(fs::read_to_string(machine.user_file(client)).unwrap(), rest);
    }
}
