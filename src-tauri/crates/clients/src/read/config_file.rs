//! The `schema_version: 1` file, which `inspect` and `--mcp-client` read strictly and `import` loosely.

use std::collections::HashSet;

use holdgate_api::{AuthType, OAuthSettings, Redirect, Secret, ServerInput, Transport};

use super::draft::Draft;
use crate::document::fields::{Fields, Invalid, invalid};
use crate::document::{Document, Node, Value, same_word};
use crate::error::{Error, Fault};
use crate::source::Source;

const OUT_OF_BAND: &str = "urn:ietf:wg:oauth:2.0:oob";
const DEFAULT_TIMEOUT_MS: u32 = 30_000;

#[derive(Debug)]
pub struct ConfigServer {
    /// Trimmed and in lower case.
    pub name: String,
    /// What stands before each tool's name, with its final dot.
    pub prefix: String,
    pub server: ServerInput,
    /// A URL that must answer with an event stream.
    pub sse_probe: Option<String>,
    pub authorization_code: Option<Secret>,
    pub code_verifier: Option<Secret>,
}

/// The enabled servers of the file. One bad entry fails it all.
pub fn config_servers(source: &Source) -> Result<Vec<ConfigServer>, Error> {
    let document = &source.document;
    let mut names = HashSet::new();
    let mut servers = Vec::new();
    for node in entries(document).map_err(|fault| fault.in_file(&source.name))? {
        let read = strictly(node, &mut names);
        let broken = |it: Invalid| Fault::at(&document.text, it.offset, it.cause).in_file(&source.name);
        servers.extend(read.map_err(broken)?);
    }
    Ok(servers)
}

pub(super) fn entries(document: &Document) -> Result<&[Node], Fault> {
    let root = &document.root;
    if !matches!(Fields(root).number("schema_version"), Ok(Some(1))) {
        let cause = "\"schema_version\" must be there, and must be 1";
        return Err(document.fault(root.field("schema_version").unwrap_or(root), cause));
    }
    match root.field("servers") {
        None => Ok(&[]),
        Some(Node { value: Value::List(entries), .. }) => Ok(entries),
        Some(other) => Err(document.fault(other, "\"servers\" must be a list")),
    }
}

fn strictly(node: &Node, names: &mut HashSet<String>) -> Result<Option<ConfigServer>, Invalid> {
    let fields = Fields(node);
    if fields.flag("enabled")? == Some(false) {
        return Ok(None);
    }
    let only = |text: &str, marks: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c));
    let at = |name| node.field(name).unwrap_or(node);
    let name = fields.required("name")?.to_lowercase();
    if !only(&name, "_-") {
        return Err(invalid(at("name"), "a server's name may hold only A-Z, a-z, 0-9, _ and -"));
    }
    if !names.insert(name.clone()) {
        return Err(invalid(at("name"), format!("two servers are named {name} (a duplicate)")));
    }
    let mut prefix =
        fields.text(&["tool_prefix"])?.map_or_else(|| format!("mcp.{name}"), |it| it.to_lowercase());
    if !only(&prefix, "._-") {
        return Err(invalid(at("tool_prefix"), "\"tool_prefix\" may hold only A-Z, a-z, 0-9, ., _ and -"));
    }
    if !prefix.ends_with('.') {
        prefix.push('.');
    }
    let mut draft = read(node)?;
    draft.check_url().map_err(|cause| invalid(at("endpoint"), cause))?;
    let remote = draft.url.is_some();
    let auth = Fields(node.field("auth").filter(|_| remote).unwrap_or(node));
    let probes = remote && fields.flag("sse_probe")? != Some(false);
    Ok(Some(ConfigServer {
        server: ServerInput { name: Some(name.clone()), ..draft.into_input() },
        name,
        prefix,
        sse_probe: fields.text(&["sse_endpoint"])?.filter(|_| probes),
        authorization_code: auth.text(&["authorization_code"])?.map(Secret::from),
        code_verifier: auth.text(&["code_verifier"])?.map(Secret::from),
    }))
}

pub(super) fn read(node: &Node) -> Result<Draft, Invalid> {
    let fields = Fields(node);
    fields.required("name")?;
    let mut draft = Draft::default();
    let prefix = fields.text(&["tool_prefix"])?;
    draft.rest.tool_prefix = prefix.map(|prefix| prefix.trim_end_matches('.').to_lowercase());
    draft.rest.is_enabled = fields.flag("enabled")?.filter(|enabled| !enabled);
    match fields.text(&["transport"])?.as_deref().unwrap_or("stdio") {
        stdio if same_word(stdio, "stdio") => {
            draft.command = Some(fields.required("command")?);
            draft.args = fields.words(&["args"])?;
            draft.env = fields.pairs(&["env"])?;
            draft.rest.cwd = fields.text(&["cwd"])?;
        }
        remote if same_word(remote, "http-sse") => {
            draft.url = Some(fields.required("endpoint")?);
            draft.headers = fields.pairs(&["headers"])?;
            draft.rest.transport = Some(Transport::JsonPost);
            draft.rest.timeout_ms = match fields.number("timeout_ms")? {
                Some(0) => return Err(invalid(node, "\"timeout_ms\" must be greater than 0")),
                given => given.or(Some(DEFAULT_TIMEOUT_MS)),
            };
            if let Some(auth) = node.field("auth") {
                draft.oauth = read_auth(Fields(auth))?;
                draft.rest.auth_type = Some(AuthType::Oauth2);
            }
        }
        _ => return Err(invalid(node, "\"transport\" must be stdio or http-sse")),
    }
    Ok(draft)
}

fn read_auth(auth: Fields) -> Result<OAuthSettings, Invalid> {
    if !same_word(&auth.required("type")?, "oauth_pkce") {
        return Err(invalid(auth.0, "the \"type\" of \"auth\" must be oauth_pkce"));
    }
    let pairs = |name| auth.pairs(&[name]).map(|pairs| (!pairs.is_empty()).then_some(pairs));
    let redirect_uri = auth.text(&["redirect_uri"])?.unwrap_or_else(|| OUT_OF_BAND.to_owned());
    Ok(OAuthSettings {
        authorization_url: Some(auth.required("authorization_url")?),
        token_url: Some(auth.required("token_url")?),
        client_id: Some(auth.required("client_id")?),
        redirect: (redirect_uri == OUT_OF_BAND).then_some(Redirect::Paste),
        redirect_uri: Some(redirect_uri),
        scopes: Some(auth.words(&["scopes"])?).filter(|scopes| !scopes.is_empty()),
        extra_params: pairs("extra_authorization_params")?,
        extra_token_params: pairs("extra_token_params")?,
        refresh_skew_seconds: auth.number("refresh_skew_seconds")?,
        ..OAuthSettings::default()
    })
}
