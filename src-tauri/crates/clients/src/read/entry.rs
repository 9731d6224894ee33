//! One entry of a client's file. The clients' field names do not clash, so one reader knows them all.

use std::path::Path;

use holdgate_api::Transport;

use super::draft::Draft;
use super::variables::{Filler, is_bare_reference};
use super::{left_out, limits, sign_in};
use crate::client::{Row, Syntax};
use crate::document::fields::{Fields, Invalid, Pairs, invalid, parse_env_file, split};
use crate::document::{Node, Value, same_word};
use crate::lists::{COMMAND, URL, connection, is_entry};

/// Why an entry is part of its client, and so cannot move.
pub(super) fn built_in(node: &Node, row: &Row) -> Option<&'static str> {
    let kind = node.field("type").and_then(Node::text).unwrap_or_default();
    match () {
        () if ["builtin", "platform", "frontend", "inline_python", "sdk"].contains(&kind) => {
            Some("It is built into its client.")
        }
        () if !node.is_map() || is_entry(node) => None,
        () if row.list == ["context_servers"] => Some("It is a Zed extension."),
        () if node.field("uses").is_some() => {
            Some("It \"uses\" a block from Continue's hub, which the file lacks.")
        }
        () if matches!(node.members(), [only] if only.is("enabled") || only.is("disabled")) => {
            Some("It only switches a server that another file has.")
        }
        () => None,
    }
}

pub(super) fn read(node: &Node, row: &Row, filler: &mut Filler) -> Result<Draft, Invalid> {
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
            draft.rest.transport = transport(fields, &kind, row)?;
            if draft.rest.transport.is_none() && !["", "remote", "http"].iter().any(|it| same_word(&kind, it))
            {
                draft
                    .warnings
                    .push("Its type is not one that Holdgate knows, so it will be detected.".to_owned());
            }
            draft.headers = fields.pairs(&["headers", "httpHeaders"])?;
            if let Some(options) = node.field("requestOptions") {
                draft.headers.extend(Fields(options).pairs(&["headers"])?);
            }
            if let Some(token) = fields.text(&["apiKey", "bearerToken"])?
                && !draft.headers.keys().any(|name| name.eq_ignore_ascii_case("authorization"))
            {
                draft.headers.insert("Authorization".to_owned(), format!("Bearer {token}"));
            }
            sign_in::read(node, &mut draft, filler)?;
        }
        _ => return Err(invalid(node, "it has neither a \"command\" nor a \"url\"")),
    }
    limits::read(node, row, &mut draft)?;
    draft.rest.description = entry.text(&["description"]).unwrap_or_default();
    draft.rest.image =
        entry.text(&["faviconUrl", "icon"]).unwrap_or_default().filter(|it| it.starts_with("https://"));
    draft.warnings.extend(left_out::warning(node, row));
    fill(&mut draft, fields, row, filler)?;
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

fn transport(fields: Fields, kind: &str, row: &Row) -> Result<Option<Transport>, Invalid> {
    let is = |names: &[&str]| names.iter().any(|name| same_word(kind, name));
    Ok(match () {
        () if is(&["http"]) && row.http_falls_back => None,
        () if fields.find(&["httpUrl"]).is_some() || is(&["http", "streamableHttp", "streamable"]) => {
            Some(Transport::StreamableHttp)
        }
        () if kind.is_empty() => row.untyped,
        () if is(&["sse"]) => Some(Transport::Sse),
        () if is(&["ws", "websocket"]) => Some(Transport::Websocket),
        () if is(&["stdio", "local"]) => {
            return Err(invalid(fields.0, "it is a stdio server without a \"command\""));
        }
        () => None,
    })
}

fn fill(draft: &mut Draft, fields: Fields, row: &Row, filler: &mut Filler) -> Result<(), Invalid> {
    let nothing = Pairs::new();
    let syntax =
        if row.syntax == Syntax::DollarInRemote && draft.url.is_none() { Syntax::None } else { row.syntax };
    let syntax_of =
        |value: &str| if row.id.is_empty() && is_bare_reference(value) { Syntax::Dollar } else { syntax };
    filler.runs_in_window = draft.command.is_some();
    for value in draft.env.values_mut() {
        *value = filler
            .whole_value(value, syntax)
            .unwrap_or_else(|| filler.fill(value, syntax_of(value), &nothing));
    }
    // Goose keeps these in its own keyring, and Codex passes these on where they are set.
    for name in fields.words(&["env_keys"])? {
        draft.env.insert(name.clone(), filler.variable(&name));
    }
    for passed in fields.0.field("env_vars").map(Node::items).unwrap_or_default() {
        let name = passed.name().or(passed.text()).unwrap_or_default();
        if !draft.env.contains_key(name) {
            draft.env.extend(filler.known_variable(name).map(|value| (name.to_owned(), value)));
        }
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
    for text in [&mut draft.command, &mut draft.rest.cwd].into_iter().flatten() {
        *text = filler.with_home(text);
    }
    if syntax == Syntax::BracedAndTilde {
        draft.args.iter_mut().for_each(|arg| *arg = filler.with_home(arg));
    }
    for text in [&mut draft.command, &mut draft.rest.cwd].into_iter().flatten().chain(&mut draft.args) {
        *text = filler.fill(text, syntax, &draft.env);
    }
    if draft.url.is_none() {
        return Ok(());
    }

    // A remote server is given no variables, but its other fields may use those of the entry.
    let mut own = fields.pairs(&["envs"])?;
    own.append(&mut draft.env);
    let oauth = &mut draft.oauth;
    oauth.client_secret =
        oauth.client_secret.take().map(|it| filler.fill_from(it.expose(), syntax, &own).into());
    let urls = [&mut draft.url, &mut oauth.authorization_url, &mut oauth.token_url, &mut oauth.redirect_uri];
    let texts = urls.into_iter().chain([&mut oauth.client_id, &mut oauth.resource]).flatten();
    for text in texts.chain(oauth.scopes.iter_mut().flatten()) {
        *text = filler.fill_from(text, syntax, &own);
    }
    for value in draft.headers.values_mut() {
        *value = filler
            .whole_value(value, syntax)
            .unwrap_or_else(|| filler.fill_from(value, syntax_of(value), &own));
    }
    for (header, name) in fields.pairs(&["env_http_headers"])? {
        draft.headers.insert(header, filler.variable(&name));
    }
    if let Some(name) = fields.text(&["bearer_token_env_var", "bearerTokenEnv"])? {
        draft.headers.insert("Authorization".to_owned(), format!("Bearer {}", filler.variable(&name)));
    }
    Ok(())
}
