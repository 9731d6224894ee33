//! Bare connections, which take the way that requests take.

use std::{error::Error, io, net::SocketAddr, sync::Arc, time::Duration};

use rustls::ClientConfig;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    task::JoinSet,
    time::{sleep, timeout},
};
use url::{Host, Url};

use crate::{
    address::{is_private, lookup},
    client::CONNECT_TIMEOUT,
    explain::RequestFailure,
    proxy::{Route, open_tunnel},
};

/// How long an address has before the next one is tried beside it.
const HEAD_START: Duration = Duration::from_millis(300);

pub trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

pub type RawStream = Box<dyn Duplex>;

#[derive(Debug, thiserror::Error)]
pub enum StreamError {
    #[error("it leads to the private address {0}")]
    Private(SocketAddr),
    #[error("{0}")]
    Failed(String),
}

/// The name is looked up once, and a direct connection goes to an address that was checked.
pub(crate) async fn open(
    url: &Url,
    route: Route,
    tls: Arc<ClientConfig>,
    may_be_private: impl Fn(SocketAddr) -> bool,
) -> Result<RawStream, StreamError> {
    let is_proxied = matches!(route, Route::Through(_));
    let failed = |error: &(dyn Error + 'static)| {
        StreamError::Failed(RequestFailure::new(error, Some(url), is_proxied, false).detail)
    };
    let found = match addresses(url).await {
        // A company's own DNS often knows no public name.
        Err(_) if is_proxied => Vec::new(),
        found => found.map_err(|error| failed(&error))?,
    };
    let (allowed, refused): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|address| !is_private(address.ip()) || may_be_private(*address));
    // A proxy makes its own choice among them.
    if let Some(address) = refused.first().filter(|_| allowed.is_empty() || is_proxied) {
        return Err(StreamError::Private(*address));
    }
    match route {
        Route::Blocked(why) => Err(StreamError::Failed(why.to_string())),
        Route::Through(proxy) => {
            let (host, port) =
                (url.host_str().unwrap_or_default(), url.port_or_known_default().unwrap_or_default());
            let to = format!("{}://{host}:{port}", url.scheme()).parse().map_err(|error| failed(&error))?;
            open_tunnel(&proxy, tls, to).await.map_err(|error| failed(&*error))
        }
        _ => Ok(Box::new(first_to_answer(allowed).await.map_err(|error| failed(&error))?)),
    }
}

async fn addresses(url: &Url) -> io::Result<Vec<SocketAddr>> {
    let ips = match url.host() {
        Some(Host::Domain(name)) => {
            timeout(CONNECT_TIMEOUT, lookup(name)).await??.iter().map(SocketAddr::ip).collect()
        }
        Some(Host::Ipv4(ip)) => vec![ip.into()],
        Some(Host::Ipv6(ip)) => vec![ip.into()],
        None => Vec::new(),
    };
    Ok(ips.into_iter().map(|ip| (ip, url.port_or_known_default().unwrap_or_default()).into()).collect())
}

async fn first_to_answer(addresses: Vec<SocketAddr>) -> io::Result<TcpStream> {
    let (mut untried, mut attempts) = (addresses.into_iter(), JoinSet::new());
    let mut failure = io::Error::from(io::ErrorKind::AddrNotAvailable);
    loop {
        if let Some(address) = untried.next() {
            attempts.spawn(async move { timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await? });
        }
        tokio::select! {
            outcome = attempts.join_next() => match outcome.transpose()? {
                Some(Ok(stream)) => return stream.set_nodelay(true).map(|()| stream),
                Some(Err(error)) => failure = error,
                None => return Err(failure),
            },
            () = sleep(HEAD_START), if untried.len() > 0 => {}
        }
    }
}
