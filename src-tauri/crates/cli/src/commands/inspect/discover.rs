//! Asks one server for its tools, and names them.

use std::collections::HashSet;
use std::time::Duration;

use holdgate_api::ServerInput;
use holdgate_clients::ConfigServer;
use holdgate_mcp::upstream::{Command, Error, Options, Target, Transport, Upstream};
use holdgate_mcp::{Call, Json, ListKind, Method, Object};
use holdgate_net::Http;
use http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE};
use http::{HeaderMap, HeaderName, HeaderValue};
use url::Url;

use super::report::{Reason, Tool, Trouble};

/// The file has no timeout for a command, but a report must come to an end.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(60);
const MOST_PAGES: usize = 1000;
const NO_DESCRIPTION: &str = "external mcp client tool";

pub async fn tools(
    entry: &ConfigServer,
    token: Option<HeaderValue>,
    http: &Http,
) -> Result<Vec<Tool>, Trouble> {
    let server = &entry.server;
    let timeout = server.timeout_ms.map_or(COMMAND_TIMEOUT, |ms| Duration::from_millis(ms.into()));
    let (target, headers) = (target(server, http)?, headers(server, token)?);
    if let Some(stream) = &entry.sse_probe {
        let failed = |cause| Reason::SseProbeFailed.because(format!("The sse_endpoint {cause}."));
        probe(stream, &headers, timeout, http).await.map_err(failed)?;
    }
    let is_command = server.command.is_some();
    let upstream = Upstream::new(target, Options { timeout: Some(timeout), ..Options::default() });
    let listed = list(&upstream, &headers, is_command).await;
    upstream.close().await;
    name_tools(entry, listed?)
}

/// Unlike the gateway's own listing, this mends nothing and leaves nothing out.
async fn list(upstream: &Upstream, headers: &HeaderMap, is_command: bool) -> Result<Vec<Json>, Trouble> {
    let (mut tools, mut params) = (Vec::new(), Object::new());
    for _ in 0..MOST_PAGES {
        let call = Call::new(Method::List(ListKind::Tools), params);
        let page = upstream.call(&call, headers).await.map_err(|error| classify(&error, is_command))?.0;
        let items = page.get("tools").and_then(Json::items);
        tools.extend(
            items.ok_or_else(|| Reason::InvalidToolCatalog.because("The reply has no list of tools."))?,
        );
        match page.text("nextCursor").filter(|cursor| !cursor.is_empty()) {
            Some(cursor) => params = Object::new().with("cursor", &*cursor),
            None => return Ok(tools),
        }
    }
    Err(Reason::InvalidToolCatalog.because(format!("The list of tools has more than {MOST_PAGES} pages.")))
}

fn target(server: &ServerInput, http: &Http) -> Result<Target, Trouble> {
    let Some(program) = server.command.clone() else {
        let url = endpoint(server)?;
        return Ok(Target::Remote { url, transport: Some(Transport::JsonPost), http: http.clone() });
    };
    let env = server.env.iter().flatten().map(|(name, value)| (name.clone(), value.expose().to_owned()));
    Ok(Target::Command(Command {
        program,
        args: server.args.clone().unwrap_or_default(),
        env: env.collect(),
        cwd: server.cwd.clone().map(Into::into),
        ..Command::default()
    }))
}

pub fn endpoint(server: &ServerInput) -> Result<Url, Trouble> {
    let parsed = Url::parse(server.url.as_deref().unwrap_or_default());
    parsed.map_err(|error| Reason::HttpRequestFailed.because(format!("The endpoint is no URL: {error}.")))
}

fn headers(server: &ServerInput, token: Option<HeaderValue>) -> Result<HeaderMap, Trouble> {
    let mut headers = HeaderMap::new();
    for (name, value) in server.headers.iter().flatten() {
        let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value.expose()).ok());
        let unsendable =
            || Reason::RuntimeError.because(format!("The header {name} cannot be sent as it is written."));
        let (name, mut value) = header.ok_or_else(unsendable)?;
        value.set_sensitive(true);
        headers.insert(name, value);
    }
    headers.extend(token.map(|token| (AUTHORIZATION, token)));
    Ok(headers)
}

async fn probe(stream: &str, headers: &HeaderMap, timeout: Duration, http: &Http) -> Result<(), String> {
    let url = Url::parse(stream).map_err(|error| format!("is no URL: {error}"))?;
    let request = http.client(&url).get(url).headers(headers.clone()).header(ACCEPT, "text/event-stream");
    let sent = request.timeout(timeout).send().await;
    let response = sent.map_err(|error| format!("cannot be reached: {}", holdgate_net::explain(&error)))?;
    let kind = response.headers().get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default();
    match response.status() {
        status if !status.is_success() => Err(format!("answered HTTP {status}")),
        _ if !kind.to_ascii_lowercase().contains("text/event-stream") => {
            Err("is not a text/event-stream".to_owned())
        }
        _ => Ok(()),
    }
}

fn classify(error: &Error, is_command: bool) -> Trouble {
    let reason = match error {
        Error::Rpc(_) => Reason::JsonRpcError,
        Error::Protocol(_) | Error::TooLarge { .. } => Reason::RuntimeError,
        _ if is_command => Reason::StdioTransportFailed,
        Error::OutcomeUnknown(_) => Reason::RuntimeError,
        _ => Reason::HttpRequestFailed,
    };
    reason.because(format!("{}. {}", error.to_string().trim_end_matches('.'), error.suggestion()))
}

fn name_tools(entry: &ConfigServer, items: Vec<Json>) -> Result<Vec<Tool>, Trouble> {
    let mut seen = HashSet::new();
    let name = |definition: Json| {
        let fields = definition.object().unwrap_or_default();
        let key = fields.text("name").unwrap_or_default().into_owned();
        let cleaned = clean(&key);
        if key.trim().is_empty() {
            return Err(Reason::InvalidToolCatalog.because("A tool has no name."));
        } else if cleaned.is_empty() {
            return Err(Reason::RuntimeError.because(format!("Nothing is left of the tool's name {key:?}.")));
        } else if !seen.insert(cleaned.clone()) {
            return Err(Reason::InvalidToolCatalog.because(format!("Two tools would be named {cleaned}.")));
        }
        let description =
            fields.text("description").map(|text| text.trim().to_owned()).filter(|text| !text.is_empty());
        Ok(Tool {
            server: entry.name.clone(),
            local_tool_name: format!("{}{cleaned}", entry.prefix),
            remote_tool_name: key,
            description: description.unwrap_or_else(|| NO_DESCRIPTION.to_owned()),
        })
    };
    items.into_iter().map(name).collect()
}

fn clean(name: &str) -> String {
    let plain =
        name.trim().to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
    plain.trim_matches('_').to_owned()
}
