//! One entry of a client's file. The clients' field names do not clash, so one reader knows them all.

use std::path::Path;

use holdgate_api::{OAuthSettings, Transport};

use super::draft::Draft;
use super::variables::{Filler, Syntax, is_bare_reference};
use crate::client::Client;
use crate::document::fields::{Fields, Invalid, Pairs, invalid, parse_env_file, split};
use crate::document::{Node, Value, same_word};
use crate::lists::{COMMAND, URL, connection, is_entry};

/// Why an entry is part of its client, and so cannot move.
pub(super) fn built_in(node: &Node, client: Option<Client>) -> Option<&'static str> {
    let kind = node.field("type").and_then(Node::text).unwrap_or_default();
    if ["builtin", "platform", "frontend", "inline_python", "sdk"].contains(&kind) {
        return Some("It is built into its client.");
    }
    (client == Some(Client::Zed) && node.is_map() && !is_entry(node)).then_some("It is a Zed extension.")
}

pub(super) fn read(node: &Node, client: Option<Client>, filler: &mut Filler) -> Result<Draft, Invalid> {
    if !node.is_map() {
        return Err(invalid(node, "it must be an object with a \"command\" or a \"url\""));
    }
    let (entry, fields) = (Fields(node), Fields(connection(node)));
    let kind = fields.text(&["type", "transportType", "transport"])?.unwrap_or_default();
    let is_local = ["stdio", "local"].iter().any(|local| same_word(&kind, local));
    let mut draft = Draft::default();
    match (fields.find(&COMMAND), fields.text(&URL)?) {
        (Some((_, command)), url) if url.is_none() || is_local || kind.is_empty() => {
            read_command(fields, command, &mut draft)?;
            draft.warnings.extend(url.map(|_| "It has a URL too, which was left out.".to_owned()));
        }
        (_, Some(url)) => {
            draft.url = Some(url);
            draft.rest.transport = transport(fields, &kind, client)?;
            if draft.rest.transport.is_none() && !kind.is_empty() && !same_word(&kind, "remote") {
                draft
                    .warnings
                    .push("Its type is not one that Holdgate knows, so it will be detected.".to_owned());
            }
            draft.headers = fields.pairs(&["headers", "httpHeaders"])?;
            if let Some((_, oauth)) = entry.find(&["oauth", "auth"]) {
                read_oauth(Fields(oauth), &mut draft.oauth)?;
            }
        }
        _ => return Err(invalid(node, "it has neither a \"command\" nor a \"url\"")),
    }
    if entry.flag("disabled")? == Some(true) || entry.flag("enabled")? == Some(false) {
        draft.rest.is_enabled = Some(false);
    }
    draft.rest.description = entry.text(&["description"]).unwrap_or_default();
    draft.disabled_tools = entry.words(&["disabledTools", "excludeTools"])?;
    for name in ["headersHelper", "includeTools", "enabled_tools", "available_tools"] {
        if node.field(name).is_some_and(|it| it.text().is_some() || !it.items().is_empty()) {
            draft.warnings.push(format!("Its \"{name}\" was left out: Holdgate has no such field."));
        }
    }
    fill(&mut draft, fields, client, filler)?;
    Ok(draft)
}

fn read_command(fields: Fields, command: &Node, draft: &mut Draft) -> Result<(), Invalid> {
    // Zed once nested all three in `command`.
    let fields = if command.is_map() { Fields(command) } else { fields };
    draft.args = fields.words(&["args", "arguments"])?;
    draft.env = fields.pairs(&["env", "envs", "environment"])?;
    draft.rest.cwd = fields.text(&["cwd", "workingDirectory"])?;
    let words = match &command.value {
        Value::Scalar(line) if draft.args.is_empty() && is_command_line(line.trim()) => split(line),
        Value::Scalar(program) => Some(vec![program.trim().to_owned()]),
        Value::Map(..) => Some(vec![fields.required("path")?]),
        _ => Some(fields.words(&COMMAND)?),
    };
    draft.run(words.ok_or_else(|| invalid(command, "\"command\" has an open quote"))?);
    draft.command.as_ref().map(drop).ok_or_else(|| invalid(command, "\"command\" is empty"))
}

/// `npx -y server` is one; `/Applications/My App/server` is a path with a space in it.
fn is_command_line(text: &str) -> bool {
    text.split_once(' ').is_some_and(|(first, rest)| {
        !first.contains(['/', '\\'])
            || first.starts_with('"')
            || rest.starts_with('-')
            || Path::new(first).is_file()
    })
}

fn transport(fields: Fields, kind: &str, client: Option<Client>) -> Result<Option<Transport>, Invalid> {
    let is = |names: &[&str]| names.iter().any(|name| same_word(kind, name));
    Ok(match () {
        () if fields.find(&["httpUrl"]).is_some() || is(&["http", "streamableHttp"]) => {
            Some(Transport::StreamableHttp)
        }
        () if is(&["sse"]) || (kind.is_empty() && client == Some(Client::Cline)) => Some(Transport::Sse),
        () if is(&["ws", "websocket"]) => Some(Transport::Websocket),
        () if is(&["stdio", "local"]) => {
            return Err(invalid(fields.0, "it is a stdio server without a \"command\""));
        }
        () => None,
    })
}

pub(super) fn read_oauth(fields: Fields, oauth: &mut OAuthSettings) -> Result<(), Invalid> {
    let set = |field: &mut Option<String>, names: &[&str]| {
        fields.text(names).map(|text| *field = text.or(field.take()))
    };
    set(&mut oauth.client_id, &["client_id"])?;
    set(&mut oauth.authorization_url, &["authorization_url"])?;
    set(&mut oauth.token_url, &["token_url"])?;
    set(&mut oauth.redirect_uri, &["redirect_uri"])?;
    if let Some(secret) = fields.text(&["client_secret"])? {
        oauth.client_secret = Some(secret.into());
    }
    if let Some(port) = fields.number("callbackPort")?.filter(|_| oauth.client_id.is_some()) {
        oauth.redirect_uri.get_or_insert(format!("http://localhost:{port}/callback"));
    }
    let scopes = fields.words(&["scopes", "scope"])?;
    if !scopes.is_empty() {
        oauth.scopes = Some(scopes);
    }
    Ok(())
}

fn fill(
    draft: &mut Draft,
    fields: Fields,
    client: Option<Client>,
    filler: &mut Filler,
) -> Result<(), Invalid> {
    let (syntax, nothing) = (Syntax::of(client), Pairs::new());
    let syntax_of =
        |value: &str| if client.is_none() && is_bare_reference(value) { Syntax::Shell } else { syntax };
    for value in draft.env.values_mut() {
        *value = filler.fill(value, syntax_of(value), &nothing);
    }
    // Goose keeps these in its own keyring, and Codex passes these on where they are set.
    for name in fields.words(&["env_keys"])? {
        draft.env.insert(name.clone(), filler.variable(&name));
    }
    for name in fields.words(&["env_vars"])? {
        draft.env.extend(filler.known_variable(&name).map(|value| (name, value)));
    }
    if let Some(path) = fields.text(&["envFile"])? {
        let path = filler.fill(&path, syntax, &nothing);
        match filler.file(&path) {
            Some(text) => draft.env = parse_env_file(&text).into_iter().chain(draft.env.clone()).collect(),
            None => {
                draft.warnings.push(format!("Its envFile {path} was not read, so it may lack variables."))
            }
        }
    }
    let secret = draft.oauth.client_secret.take();
    draft.oauth.client_secret = secret.map(|secret| filler.fill(secret.expose(), syntax, &nothing).into());
    let texts = [&mut draft.command, &mut draft.url, &mut draft.rest.cwd, &mut draft.oauth.client_id];
    for text in texts.into_iter().flatten().chain(&mut draft.args) {
        *text = filler.fill(text, syntax, &draft.env);
    }
    if draft.url.is_some() {
        let mut own = fields.pairs(&["envs"])?;
        own.append(&mut draft.env);
        for value in draft.headers.values_mut() {
            let syntax = if client == Some(Client::Goose) { Syntax::Shell } else { syntax_of(value) };
            *value = filler.fill_from(value, syntax, &own);
        }
        for (header, name) in fields.pairs(&["env_http_headers"])? {
            draft.headers.insert(header, filler.variable(&name));
        }
        if let Some(name) = fields.text(&["bearer_token_env_var"])? {
            draft.headers.insert("Authorization".to_owned(), format!("Bearer {}", filler.variable(&name)));
        }
    }
    Ok(())
}
