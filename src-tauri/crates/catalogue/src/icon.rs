//! A server's icon, fetched by the gateway so that the window loads nothing from the network.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use holdgate_net::Http;
use serde_json::Value;
use url::Url;

use crate::error::Error;
use crate::fetch::{self, Cause, Fetcher};

const LARGEST: usize = 512 << 10;
const PATIENCE: Duration = Duration::from_secs(10);

/// The best of the `icons` in a server's `serverInfo` or a registry's row. The window shows it on white.
pub fn own_icon(described: &Value) -> Option<String> {
    let icons = described["icons"].as_array()?.iter().filter(|icon| icon["src"].is_string());
    icons.min_by_key(|icon| icon["theme"] == "dark")?["src"].as_str().map(str::to_owned)
}

/// As a `data:` URL whose type is that of its bytes, whatever was claimed. No credential is sent for it.
pub async fn fetch_icon(
    http: &Http,
    image: &str,
    server_url: Option<&str>,
    allows: &(dyn Fn(&Url) -> bool + Sync),
) -> Result<String, Error> {
    let server = server_url.and_then(|url| Url::parse(url).ok());
    let read = async {
        if let Some((_, encoded)) = image.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,")) {
            let bytes = STANDARD.decode(encoded).ok().filter(|bytes| bytes.len() <= LARGEST);
            return bytes.ok_or_else(|| Cause::from("is not base64 of at most 512 KiB"));
        }
        let url = Url::parse(image).map_err(|_| "is no URL")?;
        let response = Fetcher::new(http, server.as_ref()).within(allows).get(url).await?;
        fetch::body(fetch::successful(response)?, LARGEST).await
    };
    let bytes = tokio::time::timeout(PATIENCE, read).await.unwrap_or_else(|_| Err("is too slow".to_owned()));
    data_url(&bytes.map_err(Error::Icon)?).ok_or_else(|| Error::Icon("leads to no plain picture".to_owned()))
}

pub(crate) fn data_url(bytes: &[u8]) -> Option<String> {
    let kind = match bytes {
        [0x89, b'P', b'N', b'G', ..] => "png",
        [0xFF, 0xD8, 0xFF, ..] => "jpeg",
        [b'G', b'I', b'F', b'8', ..] => "gif",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "webp",
        [0, 0, 1, 0, ..] => "x-icon",
        _ if is_plain_svg(bytes) => "svg+xml",
        _ => return None,
    };
    Some(format!("data:image/{kind};base64,{}", STANDARD.encode(bytes)))
}

/// What keeps an SVG harmless is that the window shows it only in an `<img>`. One that even tries is no icon.
fn is_plain_svg(bytes: &[u8]) -> bool {
    const ACTIVE: [&str; 6] = ["<script", ":script", "foreignobject", "javascript:", "<!entity", "<html"];
    let Ok(text) = str::from_utf8(bytes).map(str::to_ascii_lowercase) else { return false };
    let is_handler = |word: &str| {
        let name = word.strip_prefix("on").and_then(|rest| rest.split_once('=')).map(|(name, _)| name);
        name.is_some_and(|name| name.chars().all(|c| c.is_ascii_alphabetic()))
    };
    text.contains("<svg")
        && !ACTIVE.iter().any(|it| text.contains(it))
        && !text.split_whitespace().any(is_handler)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_pictures_pass() {
        assert!(data_url(b"\x89PNG\r\n").unwrap().starts_with("data:image/png;"));
        assert!(data_url(b"<?xml?><svg><path d='M0 0'/></svg>").unwrap().starts_with("data:image/svg+xml;"));
        for text in
            ["", "<html><svg/></html>", "<svg><SCRIPT>1</SCRIPT></svg>", "<svg onload='1'/>", "alert(1)"]
        {
            assert_eq!(data_url(text.as_bytes()), None, "{text}");
        }
    }
}
