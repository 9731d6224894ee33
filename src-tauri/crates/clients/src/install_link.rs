//! The links behind the "Install in Cursor" and "Install in VS Code" buttons of a README.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use url::Url;

use crate::error::Error;

pub fn is_install_link(text: &str) -> bool {
    parse(text).is_some()
}

/// What a client's file would hold for the link. None if the text is no such link.
pub(crate) fn snippet(text: &str) -> Option<Result<String, Error>> {
    let damaged = || Error::NotAServer("The install link is cut off or damaged. Copy it again.".to_owned());
    Some(read(&parse(text)?).map(|snippet| snippet.to_string()).ok_or_else(damaged))
}

fn parse(text: &str) -> Option<Url> {
    let mut url = Url::parse(text).ok().filter(|_| !text.contains('\n'))?;
    if url.path() == "/redirect" {
        url = Url::parse(&parameter(&url, "url")?).ok()?;
    }
    let is_link = match url.scheme() {
        "http" | "https" => {
            (url.path().ends_with("mcp/install") || url.path().ends_with("/install-mcp"))
                && parameter(&url, "config").is_some()
        }
        _ => url.path().ends_with("install") || url.host_str() == Some("add_mcp"),
    };
    is_link.then_some(url)
}

fn parameter(url: &Url, wanted: &str) -> Option<String> {
    url.query_pairs().find(|(name, _)| name == wanted).map(|(_, value)| value.into_owned())
}

fn read(url: &Url) -> Option<Value> {
    let (entry, name, inputs) = match parameter(url, "config") {
        Some(config) => {
            let inputs = parameter(url, "inputs").and_then(|inputs| serde_json::from_str(&inputs).ok());
            (decode(&config)?, parameter(url, "name"), inputs)
        }
        None => {
            let mut entry: Value =
                serde_json::from_str(&percent_decode_str(url.query()?).decode_utf8().ok()?).ok()?;
            let inputs = entry.as_object_mut()?.remove("inputs");
            (entry, None, inputs)
        }
    };
    let name = name.or_else(|| entry["name"].as_str().map(str::to_owned)).unwrap_or_default();
    let is_entry = ["command", "url"].iter().any(|key| entry[key].is_string() || entry[key].is_array());
    let servers = match is_entry {
        true => json!({ name: entry }),
        false => entry.get("mcpServers").unwrap_or(&entry).clone(),
    };
    servers.is_object().then(|| json!({ "servers": servers, "inputs": inputs }))
}

/// JSON as it is, or in either alphabet of base64. A `+` that nobody escaped has become a space.
fn decode(config: &str) -> Option<Value> {
    serde_json::from_str(config).ok().or_else(|| {
        let standard = config.trim_end_matches('=').replace([' ', '-'], "+").replace('_', "/");
        serde_json::from_slice(&STANDARD_NO_PAD.decode(standard).ok()?).ok()
    })
}
