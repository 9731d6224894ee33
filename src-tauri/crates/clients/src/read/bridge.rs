//! `mcp-remote` is a stdio bridge to a remote server. Holdgate reaches that server itself.

use holdgate_api::{Redirect, Transport};

use super::draft::{Draft, program_name};
use super::sign_in::read_oauth;
use super::variables::Filler;
use crate::client::Syntax;
use crate::document::Format;
use crate::document::fields::Fields;

const LAUNCHERS: [&str; 9] = ["npx", "bunx", "pnpx", "pnpm", "yarn", "npm", "bun", "node", "cmd"];
const FLAGS_WITH_VALUE: [&str; 8] = [
    "--header",
    "--transport",
    "--resource",
    "--static-oauth-client-info",
    "--static-oauth-client-metadata",
    "--host",
    "--ignore-tool",
    "--auth-timeout",
];

/// Turns a command that runs the bridge into the server behind it. Any other draft stays as it is.
pub(super) fn unwrap(draft: &mut Draft, filler: &mut Filler) -> Result<(), String> {
    let Some(start) = bridge_arguments(draft) else { return Ok(()) };
    let mut args = std::mem::take(&mut draft.args).into_iter().skip(start);
    let env = std::mem::take(&mut draft.env);
    let (mut port, mut host) = (None, None);
    draft.command = None;
    draft.rest.cwd = None;

    while let Some(arg) = args.next() {
        let (flag, value) = match arg.split_once('=').filter(|_| arg.starts_with("--")) {
            Some((flag, value)) => (flag, value.to_owned()),
            None if FLAGS_WITH_VALUE.contains(&arg.as_str()) => {
                (arg.as_str(), args.next().ok_or_else(|| format!("mcp-remote's {arg} has no value"))?)
            }
            None => (arg.as_str(), String::new()),
        };
        match flag {
            "--header" => {
                let header = filler.fill_from(&value, Syntax::Braced, &env);
                let (name, value) =
                    header.split_once(':').ok_or("mcp-remote's --header must be Name: value")?;
                draft.headers.insert(name.trim().to_owned(), value.to_owned());
            }
            "--transport" if value == "http-only" => draft.rest.transport = Some(Transport::StreamableHttp),
            "--transport" if value == "sse-only" => draft.rest.transport = Some(Transport::Sse),
            "--resource" => draft.oauth.resource = Some(value),
            "--disable-resource-parameter" => draft.oauth.omit_resource = Some(true),
            "--static-oauth-client-info" | "--static-oauth-client-metadata" => {
                let json = filler.fill_from(&value, Syntax::Braced, &env);
                read_client(draft, filler, &json).map_err(|cause| format!("mcp-remote's {flag} {cause}"))?;
            }
            "--host" => host = Some(value),
            "--ignore-tool" => draft.tools.set(&value, false),
            "--allow-http" => draft.warnings.push("It allowed plain HTTP, which others can read.".to_owned()),
            "--enable-proxy" => {
                draft
                    .warnings
                    .push("It used a proxy. Holdgate uses the system's, or its setting 'proxy'.".to_owned());
            }
            "--transport" | "--auth-timeout" | "--debug" | "--silent" | "--" => {}
            _ if flag.starts_with('-') => draft.warnings.push(format!("mcp-remote's {flag} was left out.")),
            _ if draft.url.is_none() && (arg.contains("://") || arg.starts_with("${")) => {
                draft.url = Some(filler.fill_from(&arg, Syntax::Braced, &env));
            }
            _ => port = port.or(arg.parse::<u16>().ok()),
        }
    }

    // A client that the person registered is tied to the bridge's redirect.
    if draft.oauth.client_id.is_some() && draft.oauth.redirect_uri.is_none() {
        let host = host.as_deref().unwrap_or("localhost");
        match port {
            Some(port) => draft.oauth.redirect_uri = Some(format!("http://{host}:{port}/oauth/callback")),
            None if host == "localhost" => draft.oauth.redirect = Some(Redirect::Localhost),
            None => draft.oauth.redirect = Some(Redirect::Loopback),
        }
    }
    if let Some(file) = env.get("NODE_EXTRA_CA_CERTS") {
        let command = format!("holdgate settings set ca_file {}", holdgate_system::words::quote(file));
        draft.warnings.push(format!("It trusted a private certificate authority. To do so too: {command}"));
    }
    draft.url.as_ref().map(drop).ok_or_else(|| "mcp-remote is given no URL".to_owned())
}

/// Where the bridge's own arguments start.
fn bridge_arguments(draft: &Draft) -> Option<usize> {
    let is_bridge = |word: &str| {
        word.starts_with("mcp-remote@")
            || program_name(word) == "mcp-remote"
            || word.contains("/mcp-remote/dist/")
    };
    let command = draft.command.as_deref()?;
    if is_bridge(command) {
        return Some(0);
    }
    let launches = |word: &str| LAUNCHERS.contains(&program_name(word).as_str());
    let leads_up = |word: &str| {
        launches(word) || word.starts_with('-') || ["/c", "/C", "dlx", "exec", "x"].contains(&word)
    };
    let first = draft.args.iter().position(|arg| !leads_up(arg)).filter(|_| launches(command))?;
    // `npx -p mcp-remote@latest mcp-remote URL` names it twice.
    let names = draft.args[first..].iter().take_while(|arg| is_bridge(arg)).count();
    (names > 0).then_some(first + names)
}

fn read_client(draft: &mut Draft, filler: &mut Filler, given: &str) -> Result<(), String> {
    let json = match given.strip_prefix('@') {
        Some(path) => filler.file(path).ok_or_else(|| format!("names {path}, which cannot be read"))?,
        None => given.to_owned(),
    };
    let client = Format::Json.parse(&json).map_err(|fault| format!("is not JSON: {}", fault.cause))?;
    read_oauth(Fields(&client), &mut draft.oauth).map_err(|invalid| format!("is wrong: {}", invalid.cause))
}
