use serde_json::json;

use super::*;
use crate::testing::{plan, servers};

const PLAIN: &str = "{\n \"mcpServers\": {\n  \"résumé\": { \"url\": \"https://a.example\" }\n }\n}\n";

fn error(text: impl AsRef<[u8]>) -> String {
    plan(text, &[]).err().unwrap().to_string()
}

#[test]
fn every_encoding_gives_the_same_servers_and_is_written_back_alike() {
    let marked = format!("\u{FEFF}{PLAIN}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let saved = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PLAIN, u16::to_le_bytes),
        utf16(PLAIN, u16::to_be_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        encoding_rs::WINDOWS_1252.encode(PLAIN).0.into_owned(),
    ];
    for bytes in saved {
        assert_eq!(servers(&bytes), servers(PLAIN));
        let (text, saved) = decode(&bytes, None).unwrap();
        assert_eq!(saved.encode(&text), Some(bytes));
    }
}

#[test]
fn a_guessed_code_page_is_said_and_damaged_utf8_is_refused() {
    let warnings = &plan(encoding_rs::WINDOWS_1252.encode(PLAIN).0, &[]).unwrap().report.items[0].warnings;
    assert!(warnings[0].contains("read as windows-1252"), "{warnings:?}");
    let damaged = ["{\n\"日本語".as_bytes(), b"\xFF\": 1}"].concat();
    assert_eq!(error(damaged), "file, line 2, column 5: the bytes here are not UTF-8 text.");
}

#[test]
fn half_an_emoji_does_not_break_a_file() {
    let root = Format::Json.parse(r#"["cut \ud83d", "\udc00\ud83d\ude00", "\\ud83d"]"#).unwrap();
    let texts: Vec<_> = root.items().iter().filter_map(Node::text).collect();
    assert_eq!(texts, ["cut \u{FFFD}", "\u{FFFD}😀", r"\ud83d"]);
}

#[test]
fn pieces_of_a_readme_are_read() {
    let docs = json!([{ "name": "docs", "url": "https://a.example" }]);
    for text in [
        r#""mcpServers": { "docs": { "url": "https://a.example" } }"#,
        r#""docs": { "url": "https://a.example" },"#,
        r#"{ "name": "docs", "url": "https://a.example" },"#,
        r#"[{ "name": "docs", "url": "https://a.example" }]"#,
        "{ “mcpServers”: {\u{A0}“docs”: { “url”: “https://a.example” }, ... } }",
        "// mine\r{ mcpServers: { docs: { url: 'https://a.example', }, }, }\r",
        "# Setup\n\nRun:\n```sh\nnpm i\n```\nAdd:\n```json\n\"docs\": { \"url\": \"https://a.example\" }\n```\n",
        "Add this:\n\n```toml\n[mcp_servers.docs]\nurl = \"https://a.example\"\n```",
        "base: &base { url: https://a.example }\nmcpServers:\n  docs:\n    <<: *base\n",
    ] {
        assert_eq!(servers(text), docs, "{text}");
    }
}

#[test]
fn a_broken_file_gets_its_line_column_and_cause() {
    assert_eq!(error("{\n  \"日本\": 1\n  \"b\": 2\n}"), "file, line 2, column 10: a comma is missing here.");
    assert_eq!(
        error("\"a\": {\n \"b\" 1 }"),
        "file, line 2, column 6: expected colon after the string or word in object property."
    );
    assert!(error("{ \"command\": \"C:\\Users\" }").contains("a backslash must be doubled"));
    assert!(error("a = 1\n[mcp_servers.x\n").starts_with("file, line 2, column 15: "));
    assert!(error("extensions:\n  é: [1\n  b: 2\n").starts_with("file, line 3, column "));
    assert!(error("text\n```json\n{ \"a\": }\n```").starts_with("file, line 3, column 8: "));
}

#[test]
fn deep_nesting_and_runaway_aliases_are_refused() {
    let deep = "[".repeat(100_000);
    for text in [format!("{{\"a\":{deep}"), format!("a: {}", "[".repeat(200) + &"]".repeat(200))] {
        assert!(error(text).contains("limit of 128"));
    }
    assert!(error(format!("a = {deep}")).starts_with("file, line 1"));
    let doubling = (0..40).map(|level| format!("k{0}: &k{0} [*k{level}, *k{level}]\n", level + 1));
    assert!(error(format!("k0: &k0 x\n{}", doubling.collect::<String>())).contains("aliases"));
}
