//! Puts the root cause of a failed request into plain words.

use std::{error::Error, io};

use rustls::{AlertDescription, CertificateError};
use url::{Position, Url};

use crate::{address::PrivateAddress, settings::NetError};

type Cause<'a> = &'a (dyn Error + 'static);

/// Why a request got no complete reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Dns,
    Refused,
    Unreachable,
    Timeout,
    Proxy,
    BadSetting,
    UntrustedCertificate,
    CertificateDates,
    CertificateName,
    ClientCertificate,
    NoTls,
    Tls,
    PrivateAddress,
    /// An HTTP/2 server said that it did not take the request.
    NotTaken,
    NeedsHttp1,
    Dropped,
    Other,
}

impl Fault {
    pub fn of(error: &reqwest::Error) -> Self {
        RequestFailure::of(error, false).fault
    }

    /// What the person can do about it.
    pub fn fix(self) -> &'static str {
        match self {
            Self::Dns | Self::Unreachable => "Check the address, your network and your VPN.",
            Self::Refused => "Check the address and port, and that the server is running.",
            Self::Proxy => "Check the proxy setting, and its user name and password.",
            Self::BadSetting => "Nothing was sent. Correct it, or run: holdgate settings set proxy URL",
            Self::UntrustedCertificate => {
                "If your company inspects TLS or runs its own CA, or the certificate is the server's own, name \
                 it in the ca_file setting."
            }
            Self::CertificateDates => "Check this computer's clock. If it is right, tell the server's owner.",
            Self::CertificateName => {
                "Use a name from the certificate's subjectAltName. On a guest network, sign in to that first."
            }
            Self::ClientCertificate => {
                "Holdgate cannot show one. Reach the server through a program that can."
            }
            Self::NoTls => "Check the port, and whether the address should start with http://.",
            Self::Tls => "Check the address, or tell the server's owner.",
            Self::PrivateAddress => {
                "A public server may not send Holdgate to a private address. Tell its owner."
            }
            Self::NotTaken | Self::NeedsHttp1 => "Try again.",
            Self::Timeout | Self::Dropped | Self::Other => "Check your network and proxy, then try again.",
        }
    }
}

/// It prints as a phrase such as "example.com:8443 refused the connection", without the path or query.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct RequestFailure {
    pub fault: Fault,
    pub detail: String,
    pub may_have_run: bool,
}

impl RequestFailure {
    pub(crate) fn of(error: &reqwest::Error, is_proxied: bool) -> Self {
        let is_sent = !error.is_connect() && !error.is_builder();
        let timed_out = io::Error::from(io::ErrorKind::TimedOut);
        // The error itself prints the whole URL, and the type of reqwest's timeout is private.
        let cause = error.source().filter(|_| !error.is_timeout()).unwrap_or(&timed_out);
        Self::new(cause, error.url(), is_proxied, is_sent)
    }

    pub(crate) fn new(error: Cause, url: Option<&Url>, is_proxied: bool, is_sent: bool) -> Self {
        let host = url.map_or("the server", |url| &url[Position::BeforeHost..Position::AfterPort]);
        let names_proxy = |text: String| text.starts_with("tunnel error") || text.contains("socks proxy");
        let is_in_tunnel = causes(error).any(|cause| names_proxy(cause.to_string()));
        let root = causes(error).last().unwrap_or(error);
        let judge = |host| causes(error).filter_map(|cause| in_words(cause, host)).last();
        let is_tls = causes(error).any(|cause| cause.is::<rustls::Error>());
        let (fault, detail) = match judge(host) {
            Some(found @ (Fault::BadSetting, _)) => found,
            _ if is_in_tunnel || (is_proxied && !is_sent && !is_tls) => {
                let why = judge("the proxy").map_or_else(|| proxy_answer(root), |(_, detail)| detail);
                (Fault::Proxy, format!("the proxy did not connect to {host} ({why})"))
            }
            Some(found) => found,
            None => (Fault::Other, format!("the request to {host} failed ({root})")),
        };
        let is_turned_away = matches!(fault, Fault::ClientCertificate | Fault::NotTaken | Fault::NeedsHttp1);
        Self { fault, detail, may_have_run: is_sent && !is_turned_away }
    }

    pub(crate) fn proxy_login(url: &Url) -> Self {
        Self::new(&io::Error::other(LOGIN_REQUIRED), Some(url), true, false)
    }
}

pub fn explain(error: &reqwest::Error) -> String {
    RequestFailure::of(error, false).detail
}

const LOGIN_REQUIRED: &str = "proxy authorization required";

fn proxy_answer(root: Cause) -> String {
    match root.to_string().trim_start_matches("tunnel error: ") {
        LOGIN_REQUIRED => "it wants another user name or password".into(),
        "unsuccessful" => "it does not allow that address, or cannot reach it".into(),
        "unexpected end of file" => "it closed the connection".into(),
        other => other.into(),
    }
}

fn in_words(cause: Cause, host: &str) -> Option<(Fault, String)> {
    use io::ErrorKind::*;
    if let Some(error) = cause.downcast_ref::<rustls::Error>() {
        return Some(tls_in_words(error, host));
    }
    let kind = cause.downcast_ref::<io::Error>().map(io::Error::kind);
    let reason = cause.downcast_ref::<h2::Error>().filter(|it| it.is_remote()).and_then(h2::Error::reason);
    // hyper keeps the types of some errors private.
    let text = cause.to_string();
    Some(match (kind, reason) {
        _ if cause.is::<NetError>() => (Fault::BadSetting, text),
        _ if cause.is::<PrivateAddress>() => {
            (Fault::PrivateAddress, format!("{host} leads to a private address"))
        }
        _ if text.starts_with("dns error") => (Fault::Dns, format!("the name of {host} could not be found")),
        (Some(ConnectionRefused), _) => (Fault::Refused, format!("{host} refused the connection")),
        (Some(TimedOut), _) => (Fault::Timeout, format!("{host} did not answer in time")),
        (Some(HostUnreachable | NetworkUnreachable | NetworkDown), _) => {
            (Fault::Unreachable, format!("there is no route to {host}"))
        }
        // As it closes a connection, a server names the last request that it took. Only later ones get this error.
        _ if cause.downcast_ref::<h2::Error>().is_some_and(h2::Error::is_go_away)
            && reason == Some(h2::Reason::NO_ERROR) =>
        {
            (Fault::NotTaken, format!("{host} closed the connection before it took the request"))
        }
        (_, Some(h2::Reason::REFUSED_STREAM)) => {
            (Fault::NotTaken, format!("{host} is too busy for the request"))
        }
        (_, Some(h2::Reason::HTTP_1_1_REQUIRED)) => (Fault::NeedsHttp1, format!("{host} wants HTTP/1.1")),
        _ if matches!(kind, Some(ConnectionReset | BrokenPipe | UnexpectedEof))
            || text.starts_with("connection closed") =>
        {
            (Fault::Dropped, format!("{host} closed the connection before its reply was complete"))
        }
        _ => return None,
    })
}

fn tls_in_words(error: &rustls::Error, host: &str) -> (Fault, String) {
    use rustls::Error::*;
    let (fault, what) = match error {
        InvalidCertificate(problem) => {
            let (fault, what) = certificate_in_words(problem);
            return (fault, format!("the certificate of {host} {what}"));
        }
        AlertReceived(AlertDescription::CertificateRequired) => {
            (Fault::ClientCertificate, "it wants a certificate from the client")
        }
        InvalidMessage(_) => (Fault::NoTls, "its answer is not TLS"),
        AlertReceived(AlertDescription::UnrecognisedName) => (Fault::Tls, "it does not serve that name"),
        PeerIncompatible(_) | AlertReceived(AlertDescription::ProtocolVersion) => {
            (Fault::Tls, "it offers neither TLS 1.2 nor 1.3 in a form that is still safe")
        }
        AlertReceived(AlertDescription::HandshakeFailure) => {
            (Fault::Tls, "it shares no cipher with Holdgate, or wants a certificate from the client")
        }
        AlertReceived(_) => (Fault::Tls, "it broke off the connection"),
        General(text) => (Fault::UntrustedCertificate, text.as_str()),
        _ => (Fault::Tls, "it does not keep to the rules of TLS"),
    };
    (fault, format!("no secure connection to {host} could be made: {what}"))
}

fn certificate_in_words(problem: &CertificateError) -> (Fault, &'static str) {
    use CertificateError::*;
    // webpki's own errors come wrapped, and their type is not rustls's to export.
    let is = |name: &str| matches!(problem, Other(other) if format!("{other:?}").contains(name));
    match problem {
        UnknownIssuer | BadSignature => (Fault::UntrustedCertificate, "is not from a trusted authority"),
        _ if is("CaUsedAsEndEntity") => (
            Fault::UntrustedCertificate,
            "is self-signed or an authority's own, and not from a trusted authority",
        ),
        Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
            (Fault::CertificateDates, "has expired or is not valid yet")
        }
        NotValidForName | NotValidForNameContext { .. } => (Fault::CertificateName, "is not for that name"),
        Revoked => (Fault::Tls, "has been revoked"),
        InvalidPurpose | InvalidPurposeContext { .. } => (Fault::Tls, "is not meant for a server"),
        _ if is("UnsupportedCertVersion") => {
            (Fault::Tls, "has the old form of version 1, which lists no names")
        }
        _ => (Fault::Tls, "is malformed, or is signed in a way that is no longer safe"),
    }
}

/// The URL without user name, password, query and fragment, where keys are often put.
pub fn without_secrets(url: &Url) -> String {
    let mut url = url.clone();
    url.set_query(None);
    url.set_fragment(None);
    // These fail only for a URL that cannot have a user.
    let _ = url.set_username("");
    let _ = url.set_password(None);
    url.into()
}

/// `error` and those below it, outermost first.
fn causes<'a>(error: Cause<'a>) -> impl Iterator<Item = Cause<'a>> {
    std::iter::successors(Some(error), |&cause| {
        // An `io::Error` skips the error it wraps when asked for its source.
        match cause.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
            Some(wrapped) => Some(wrapped as Cause),
            None => cause.source(),
        }
    })
}

#[cfg(test)]
mod tests {
    use tokio::net::{TcpListener, TcpSocket};

    use super::*;
    use crate::{Http, NetSettings};

    async fn failure(address: std::net::SocketAddr) -> reqwest::Error {
        let url: Url = format!("http://{address}/mcp?key=hunter2").parse().unwrap();
        let http = Http::new(&NetSettings::default()).unwrap();
        http.client(&url).get(url.clone()).send().await.unwrap_err()
    }

    #[tokio::test]
    async fn a_closed_port_is_explained_without_the_query() {
        let bound_but_not_listening = TcpSocket::new_v4().unwrap();
        bound_but_not_listening.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let address = bound_but_not_listening.local_addr().unwrap();
        assert_eq!(explain(&failure(address).await), format!("{address} refused the connection"));
    }

    #[tokio::test]
    async fn a_server_that_hangs_up_is_told_from_one_that_is_down() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let hang_up = async {
            let (stream, _) = listener.accept().await.unwrap();
            stream.readable().await.unwrap();
        };
        let (error, ()) = tokio::join!(failure(address), hang_up);
        assert_eq!(Fault::of(&error), Fault::Dropped);
    }
}
