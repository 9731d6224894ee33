//! Puts the root cause of a failed request into plain words.

use std::{error::Error, io};

use rustls::CertificateError;
use url::Url;

use crate::address::PrivateAddress;

/// Why a request got no complete reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Dns,
    Refused,
    Timeout,
    Proxy,
    UntrustedCertificate,
    CertificateDates,
    Tls,
    PrivateAddress,
    Dropped,
    Other,
}

impl Fault {
    pub fn of(error: &reqwest::Error) -> Self {
        let most_specific = causes(error).filter_map(Self::of_cause).last();
        most_specific.unwrap_or(if error.is_timeout() { Self::Timeout } else { Self::Other })
    }

    fn of_cause(cause: &(dyn Error + 'static)) -> Option<Self> {
        if cause.is::<PrivateAddress>() {
            return Some(Self::PrivateAddress);
        }
        if let Some(error) = cause.downcast_ref::<rustls::Error>() {
            return Some(Self::of_tls(error));
        }
        match cause.downcast_ref::<io::Error>().map(io::Error::kind) {
            Some(io::ErrorKind::ConnectionRefused) => return Some(Self::Refused),
            Some(io::ErrorKind::TimedOut) => return Some(Self::Timeout),
            Some(
                io::ErrorKind::ConnectionReset | io::ErrorKind::BrokenPipe | io::ErrorKind::UnexpectedEof,
            ) => {
                return Some(Self::Dropped);
            }
            _ => {}
        }
        // hyper keeps the types of these errors private.
        match cause.to_string() {
            text if text.starts_with("dns error") => Some(Self::Dns),
            text if text.starts_with("tunnel error") => Some(Self::Proxy),
            text if text.starts_with("connection closed") => Some(Self::Dropped),
            _ => None,
        }
    }

    fn of_tls(error: &rustls::Error) -> Self {
        use CertificateError::*;
        match error {
            rustls::Error::InvalidCertificate(UnknownIssuer | BadSignature) => Self::UntrustedCertificate,
            rustls::Error::InvalidCertificate(
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. },
            ) => Self::CertificateDates,
            _ => Self::Tls,
        }
    }

    /// What the person can do about it.
    pub fn fix(self) -> &'static str {
        match self {
            Self::Dns => "Check the address, your network and your VPN.",
            Self::Refused => "Check the address and port, and that the server is running.",
            Self::Proxy => "Check the proxy setting, and its user name and password.",
            Self::UntrustedCertificate => {
                "If your company inspects TLS or runs its own CA, name its certificate in the ca_file setting."
            }
            Self::CertificateDates => "Check this computer's clock. If it is right, tell the server's owner.",
            Self::Tls => "Check the address, and that the server has a valid certificate for that name.",
            Self::PrivateAddress => {
                "A public server may not send Holdgate to a private address. Tell its owner."
            }
            Self::Timeout | Self::Dropped | Self::Other => "Check your network and proxy, then try again.",
        }
    }
}

/// A phrase such as "example.com:8443 refused the connection". It names the host, never the path or query.
pub fn explain(error: &reqwest::Error) -> String {
    let host = match error.url().map(|url| (url.host_str(), url.port())) {
        Some((Some(host), Some(port))) => format!("{host}:{port}"),
        Some((Some(host), None)) => host.to_owned(),
        _ => "the server".to_owned(),
    };
    let root = causes(error).last().map_or_else(|| "the request failed".to_owned(), ToString::to_string);
    let through_proxy = causes(error).any(|cause| cause.to_string().starts_with("tunnel error"));
    match Fault::of(error) {
        _ if through_proxy => format!("the proxy did not connect to {host} ({root})"),
        Fault::Dns => format!("the name {host} could not be found"),
        Fault::Refused => format!("{host} refused the connection"),
        Fault::Timeout => format!("{host} did not answer in time"),
        Fault::UntrustedCertificate => format!("the certificate of {host} is not from a trusted authority"),
        Fault::CertificateDates => format!("the certificate of {host} has expired or is not valid yet"),
        Fault::Tls => format!("no secure connection to {host} could be made ({root})"),
        Fault::PrivateAddress => format!("{host} leads to a private address"),
        Fault::Dropped => format!("{host} closed the connection before its reply was complete"),
        Fault::Proxy | Fault::Other => format!("the request to {host} failed ({root})"),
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

/// The causes below `error`, outermost first. `error` itself prints the whole URL, so it is left out.
fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(error.source(), |&cause| {
        // An `io::Error` skips the error it wraps when asked for its source.
        match cause.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
            Some(wrapped) => Some(wrapped as &(dyn Error + 'static)),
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
