//! What a person pastes to add a server: a URL, a command line, an install link or a snippet.

use std::collections::BTreeMap;

use holdgate_api::Drafts;
use serde_json::{Value, json};

use crate::document::fields::split;
use crate::document::pasted::{code_blocks, plain_punctuation};
use crate::error::Error;
use crate::install_link;
use crate::read::{Values, contents, keep_first_of_each, program_name};
use crate::source::{Reading, Source};

const NAME: &str = "The text";

/// Reads nothing of this machine: a snippet from a web page must not pull in a variable or a file unseen.
pub fn drafts(text: &str) -> Result<Drafts, Error> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'));
    let from_snippet = read(text);
    let blocks = code_blocks(text);
    let line = blocks.first().map_or(text, |block| block.trim());
    match from_snippet {
        Err(_) if !is_snippet(line) => read(&entry_for(line)?),
        other => other,
    }
}

fn is_snippet(text: &str) -> bool {
    let first = text.split_whitespace().next().unwrap_or_default();
    text.starts_with(['{', '[', '#'])
        || text.starts_with("//")
        || first.ends_with(':')
        || first.contains("\":")
}

fn read(text: &str) -> Result<Drafts, Error> {
    let no_file = |error: Error| Error::NotAServer(error.to_string());
    let source = Source::from_bytes(NAME, text.as_bytes(), Reading::default()).map_err(no_file)?;
    let contents = contents(&source, Values { machine: None, answers: &BTreeMap::new() }).map_err(no_file)?;
    let skipped = contents.skipped.into_iter().map(|skip| match skip.name {
        Some(name) => format!("{name} was left out. {}", skip.reason),
        None => skip.reason,
    });
    let mut drafts = Drafts { warnings: skipped.collect(), ..Drafts::default() };
    for found in contents.found {
        drafts.servers.push(found.server);
        drafts.warnings.extend(found.warnings);
        drafts.variables.extend(found.filled.missing);
    }
    keep_first_of_each(&mut drafts.variables);
    match drafts.warnings.first() {
        _ if !drafts.servers.is_empty() => Ok(drafts),
        Some(reason) => Err(Error::NotAServer(reason.clone())),
        None => Err(Error::NotAServer("The text describes no server.".to_owned())),
    }
}

/// The entry that a client's file would have for this line, or the install link that it is.
fn entry_for(line: &str) -> Result<String, Error> {
    let unwrapped = line.trim_start_matches(['`', '<']).trim_end_matches(['`', '>']);
    let line = if line.starts_with(['`', '<']) { unwrapped } else { line };
    let line = ["$ ", "> ", "% "].iter().find_map(|prompt| line.strip_prefix(prompt)).unwrap_or(line);
    if install_link::is_install_link(line) {
        return Ok(line.to_owned());
    }
    let line = ["\\\r\n", "\\\n", "`\r\n", "`\n", "^\r\n", "^\n"]
        .iter()
        .fold(line.to_owned(), |all, it| all.replace(it, " "));
    let line = if line.is_ascii() { line } else { plain_punctuation(&line) };
    let words = split(&line).ok_or_else(|| Error::NotAServer("The command has an open quote.".to_owned()))?;
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let is_client = |program| {
        ["claude", "codex", "gemini", "qwen", "copilot", "droid", "amp"]
            .contains(&program_name(program).as_str())
    };
    let entry = match words.as_slice() {
        [] => return Err(Error::NotAServer("The text is empty.".to_owned())),
        [program, "mcp", "add", rest @ ..] if is_client(program) => add_command(rest),
        [_, "mcp", "add-json", name, json, ..] => named(name, json).unwrap_or_default(),
        [_, "--add-mcp", json] => serde_json::from_str(json).unwrap_or_default(),
        [word] if let Some(url) = as_url(word) => json!({ "url": url }),
        _ => {
            let words = words.strip_prefix(&["env"]).unwrap_or(&words);
            let assignments =
                words.iter().take_while(|word| word.contains('=') && !word.starts_with('-')).count();
            json!({ "env": words[..assignments], "command": words[assignments..] })
        }
    };
    Ok(entry.to_string())
}

/// People leave out the scheme, as they do in a browser.
fn as_url(word: &str) -> Option<String> {
    let host = word.split(['/', ':']).next().unwrap_or_default();
    let ending = host.rsplit_once('.').map(|(_, ending)| ending).filter(|_| !host.starts_with('.'));
    match ending {
        _ if word.contains("://") => Some(word.to_owned()),
        _ if matches!(host, "localhost" | "127.0.0.1") => Some(format!("http://{word}")),
        None | Some("exe" | "cmd" | "bat" | "js" | "py" | "sh") if word == host => None,
        _ => ending.map(|_| format!("https://{word}")),
    }
}

/// `claude mcp add [FLAGS] NAME [--] URL-OR-COMMAND…`, which Codex and Gemini spell alike.
fn add_command(words: &[&str]) -> Value {
    let (mut env, mut headers, mut operands) = (Vec::new(), Vec::new(), Vec::new());
    let mut entry = json!({});
    let mut words = words.iter().copied();
    while let Some(word) = words.next() {
        let (flag, joined) = word.split_once('=').map_or((word, None), |(flag, value)| (flag, Some(value)));
        let mut value = || joined.or_else(|| words.next());
        match flag {
            "-e" | "--env" => env.extend(value()),
            "-H" | "--header" => headers.extend(value()),
            "-t" | "--transport" => entry["type"] = value().into(),
            "--url" => entry["url"] = value().into(),
            "--bearer-token-env-var" => entry["bearer_token_env_var"] = value().into(),
            "--client-id" => entry["oauth"]["client_id"] = value().into(),
            "--callback-port" => entry["oauth"]["callbackPort"] = value().into(),
            "-s" | "--scope" | "--timeout" => drop(value()),
            "--" => operands.extend(words.by_ref()),
            _ if word.starts_with('-') && operands.len() < 2 => {}
            _ => operands.push(word),
        }
    }
    (entry["name"], entry["env"], entry["headers"]) =
        (operands.first().copied().into(), env.into(), headers.into());
    match operands.get(1..).unwrap_or_default() {
        [] => {}
        [url, ..] if url.contains("://") => entry["url"] = (*url).into(),
        command => entry["command"] = command.into(),
    }
    entry
}

fn named(name: &str, entry: &str) -> Option<Value> {
    Some(json!({ "mcpServers": { name: serde_json::from_str::<Value>(entry).ok()? } }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draft(text: &str) -> Value {
        let drafts = drafts(text).unwrap();
        assert_eq!(drafts.servers.len(), 1);
        crate::without_nulls(&drafts.servers[0])
    }

    #[test]
    fn an_address_needs_no_scheme_and_no_name() {
        let linear = json!({ "name": "linear", "url": "https://mcp.linear.example/sse" });
        assert_eq!(draft(" <https://mcp.linear.example/sse>\n"), linear);
        assert_eq!(draft("mcp.linear.example/sse"), linear);
        assert_eq!(draft("npx -y mcp-remote@latest https://mcp.linear.example/sse"), linear);
        assert_eq!(
            draft("localhost:3000/mcp"),
            json!({ "name": "local", "url": "http://localhost:3000/mcp" })
        );
    }

    #[test]
    fn a_command_line_is_split_as_a_shell_would() {
        let args = ["-y", "@acme/server-files@2", "/my docs"];
        let files = json!({ "name": "files", "command": "npx", "args": args, "env": { "KEY": "a=b" } });
        assert_eq!(draft("```sh\n$ KEY=a=b npx -y \\\n  @acme/server-files@2 '/my docs'\n```"), files);
        assert_eq!(
            draft(r#""C:\Program Files\x\weather.exe" --fast"#)["command"],
            r"C:\Program Files\x\weather.exe"
        );
        assert_eq!(draft("docker run -i --rm -e TOKEN acme/notes-mcp:1")["name"], "notes");
    }

    #[test]
    fn a_clients_add_command_gives_its_server() {
        assert_eq!(
            draft("claude mcp add --transport http docs https://a.example/mcp --header 'X-Key: k'"),
            json!({ "name": "docs", "url": "https://a.example/mcp", "transport": "streamable_http", "headers": { "X-Key": "k" } })
        );
        assert_eq!(
            draft("codex mcp add db --env A=1 -- uvx db -e x"),
            json!({ "name": "db", "command": "uvx", "args": ["db", "-e", "x"], "env": { "A": "1" } })
        );
    }

    #[test]
    fn an_install_link_gives_its_server() {
        let docs = json!({ "name": "docs", "url": "https://a.example" });
        for link in [
            "cursor://anysphere.cursor-deeplink/mcp/install?name=docs&config=eyJ1cmwiOiJodHRwczovL2EuZXhhbXBsZSJ9",
            "https://cursor.com/en/install-mcp?name=docs&config=eyJkb2NzIjp7InVybCI6Imh0dHBzOi8vYS5leGFtcGxlIn19",
            "vscode:mcp/install?%7B%22name%22:%22docs%22,%22url%22:%22https://a.example%22%7D",
            "https://vscode.dev/redirect?url=vscode:mcp/install?%257B%2522name%2522:%2522docs%2522,%2522url%2522:%2522https://a.example%2522%257D",
            "<https://insiders.vscode.dev/redirect/mcp/install?name=docs&config=%7B%22url%22:%22https://a.example%22%7D>",
        ] {
            assert_eq!(draft(link), docs, "{link}");
        }
        let cut = drafts("cursor://anysphere.cursor-deeplink/mcp/install?name=docs&config=eyJ1cmwiOiJo");
        assert!(cut.unwrap_err().to_string().contains("install link"));
        assert_eq!(draft("https://a.example/install")["url"], "https://a.example/install");
    }

    #[test]
    fn a_snippet_reads_nothing_of_this_machine() {
        let drafts = drafts(r#""a": { "url": "https://a.example/${env:PATH}" }"#).unwrap();
        assert_eq!(drafts.servers[0].url.as_deref(), Some("https://a.example/${PATH}"));
        assert_eq!(drafts.variables[0].name, "PATH");
    }

    #[test]
    fn a_broken_snippet_is_not_taken_for_a_command() {
        let error = drafts("{ \"a\": { \"command\": \"x\" \"args\": [] } }").unwrap_err();
        assert_eq!(error.to_string(), "The text, line 1, column 24: a comma is missing here.");
        assert!(drafts("  ").is_err() && drafts("ftp://a.example").is_err());
    }
}
