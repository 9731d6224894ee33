//! A server may print or quote what it was given. Its words lose those secrets before they are shown or kept.

use std::path::Path;

use holdgate_api::mask::{MASK, is_secret_name};
use holdgate_mcp::RpcError;
use holdgate_mcp::upstream::Error;
use holdgate_policy::ServerRecord;
use http::HeaderMap;

/// Anything shorter could as well be an ordinary word.
const SHORTEST: usize = 8;

/// Hides the secrets in the server's own settings.
pub fn without_secrets(text: String, server: &ServerRecord) -> String {
    let (Some(whole), shown) = (server.target.cached(), server.target.shown()) else { return text };
    let values = whole.env.values().chain(whole.headers.values()).map(|secret| secret.expose());
    let args = whole.args.iter().zip(&shown.args).filter(|(whole, shown)| whole != shown);
    let args = args.flat_map(|(arg, _)| {
        [arg.as_str(), arg.split_once(['=', ':']).map_or("", |(_, value)| value.trim())]
    });
    let query =
        whole.url.iter().filter_map(|url| url.split_once('?')).flat_map(|(_, query)| query.split('&'));
    let query = query.filter_map(|pair| pair.split_once('=')).filter(|(name, _)| is_secret_name(name));
    let secrets = values.chain(args).chain(query.map(|(_, value)| value));
    secrets.filter(|value| !Path::new(value).is_absolute()).fold(text, hide)
}

/// Hides the credential that the failed request carried.
pub fn without_sent(error: Error, sent: &HeaderMap) -> Error {
    let clean = |text: String| sent.values().filter_map(|value| value.to_str().ok()).fold(text, hide);
    match error {
        Error::Status { status, detail } => Error::Status { status, detail: clean(detail) },
        Error::Protocol(detail) => Error::Protocol(clean(detail)),
        Error::Rpc(own) => match clean(own.message().into_owned()) {
            message if message == own.message() => Error::Rpc(own),
            message => Error::Rpc(RpcError::new(own.code(), message)),
        },
        other => other,
    }
}

/// Also where the text was cut short in the middle of the secret, and where only the token of a
/// `Bearer token` is quoted.
fn hide(text: String, secret: &str) -> String {
    let token = secret.rsplit(' ').next().unwrap_or(secret);
    [secret, token].into_iter().filter(|secret| secret.len() >= SHORTEST).fold(text, |text, secret| {
        let text = text.replace(secret, MASK);
        let start = &secret[..secret.ceil_char_boundary(SHORTEST)];
        let is_cut =
            |at: &usize| text[*at..].split_once('…').is_some_and(|(kept, _)| secret.starts_with(kept));
        match text.match_indices(start).map(|(at, _)| at).find(is_cut) {
            Some(at) => format!("{}{MASK}{}", &text[..at], text[at..].trim_start_matches(|c| c != '…')),
            None => text,
        }
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_secret_is_hidden_whole_bare_or_cut_short() {
        let hidden = |text: &str| super::hide(text.to_owned(), "Bearer 0123456789abcdef");
        assert_eq!(hidden("got Bearer 0123456789abcdef."), "got ****.");
        assert_eq!(hidden("token 0123456789abcdef?"), "token ****?");
        assert_eq!(hidden("token 0123456789a…. Try again."), "token ****…. Try again.");
        assert_eq!(hidden("order 0123456789 failed"), "order 0123456789 failed");
    }
}
