//! The gateway's port: accepts connections, with or without TLS, and speaks HTTP/1.1 on them.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::response::Response;
use futures_util::FutureExt;
use holdgate_mcp::downstream::StallGuard;
use http::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_util::sync::CancellationToken;

use super::linger::Lingering;

const BACKLOG: u32 = 4096;
/// It also ends an idle connection, so it is longer than the time for which clients keep one for reuse.
const HEADER_TIMEOUT: Duration = Duration::from_secs(120);
const MAX_HEADER_BYTES: usize = 64 * 1024;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const DRAIN: Duration = Duration::from_secs(2);

/// Both in PEM.
#[derive(Debug, Clone)]
pub struct TlsFiles {
    pub cert: PathBuf,
    pub key: PathBuf,
}

#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    #[error("{0} is already in use. Stop the program that has that port, or choose another with --listen.")]
    PortBusy(SocketAddr),
    #[error(
        "Other machines can reach {0}, and tokens would cross the network in plain text. Give --tls-cert and \
         --tls-key, or --allow-remote if something else protects the connection."
    )]
    NeedsTls(SocketAddr),
    #[error("{} cannot be used for TLS: {reason}. Give a PEM certificate chain and its private key.", path.display())]
    Tls { path: PathBuf, reason: String },
    #[error("Cannot listen on {address}: {source}. Choose another address with --listen.")]
    Bind { address: SocketAddr, source: io::Error },
}

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
}

impl Listener {
    pub async fn bind(
        address: SocketAddr,
        tls: Option<&TlsFiles>,
        allow_remote: bool,
    ) -> Result<Self, ListenError> {
        if !address.ip().to_canonical().is_loopback() && tls.is_none() && !allow_remote {
            return Err(ListenError::NeedsTls(address));
        }
        let tls = tls.map(acceptor).transpose()?;
        let (socket, address) = listen(address).map_err(|source| match source.kind() {
            ErrorKind::AddrInUse => ListenError::PortBusy(address),
            _ => ListenError::Bind { address, source },
        })?;
        Ok(Self { socket, address, tls })
    }

    /// Where a client on this machine finds it.
    pub fn url(&self) -> String {
        let host = match self.address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            host => host,
        };
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", SocketAddr::new(host, self.address.port()))
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// Returns once `stop` is cancelled and the requests under way have had a moment to end.
    pub async fn serve<H, F>(self, handler: H, stop: CancellationToken)
    where
        H: Fn(Request<Incoming>) -> F + Clone + Send + Sync + 'static,
        F: Future<Output = Response> + Send + 'static,
    {
        let mut connections = JoinSet::new();
        let mut is_failing = false;
        loop {
            let accepted = tokio::select! {
                () = stop.cancelled() => break,
                Some(_) = connections.join_next() => continue,
                accepted = self.socket.accept() => accepted,
            };
            let was_failing = std::mem::replace(&mut is_failing, accepted.is_err());
            let stream = match accepted {
                Ok((stream, _)) => stream,
                Err(error) => {
                    // Most often the descriptors have run out. Some return as calls end.
                    if !was_failing {
                        tracing::warn!(%error, "A connection could not be accepted");
                    }
                    sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            let _ = stream.set_nodelay(true);
            let (handler, stop) = (handler.clone(), stop.clone());
            match self.tls.clone() {
                None => connections.spawn(converse(Lingering::new(stream), handler, stop)),
                Some(tls) => connections.spawn(async move {
                    if is_plain_and_local(&stream).await {
                        converse(Lingering::new(stream), handler, stop).await;
                    } else if let Ok(Ok(stream)) =
                        timeout(HANDSHAKE_TIMEOUT, tls.accept(Lingering::new(stream))).await
                    {
                        converse(stream, handler, stop).await;
                    }
                }),
            };
        }
        drop(self.socket);
        let _ = timeout(DRAIN, async { while connections.join_next().await.is_some() {} }).await;
    }
}

/// The CLI and the tray cannot verify a certificate made for the public name, and need none on this machine.
async fn is_plain_and_local(stream: &TcpStream) -> bool {
    const TLS_HANDSHAKE: u8 = 0x16;
    let (Ok(peer), Ok(own)) = (stream.peer_addr(), stream.local_addr()) else { return false };
    let mut first = [TLS_HANDSHAKE];
    (peer.ip().to_canonical().is_loopback() || peer.ip() == own.ip())
        && timeout(HANDSHAKE_TIMEOUT, stream.peek(&mut first)).await.is_ok()
        && first != [TLS_HANDSHAKE]
}

async fn converse<H, F>(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    handler: H,
    stop: CancellationToken,
) where
    H: Fn(Request<Incoming>) -> F,
    F: Future<Output = Response>,
{
    let service = service_fn(move |request| handler(request).map(Ok::<_, Infallible>));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT)
        .max_header_size(MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(StallGuard::new(stream)), service)
        .with_upgrades();
    let mut connection = pin!(connection);
    if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}

fn listen(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // It lets a restart have its port back at once. On Windows it would let others take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    let bound = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, bound))
}

fn acceptor(TlsFiles { cert, key }: &TlsFiles) -> Result<TlsAcceptor, ListenError> {
    let unusable = |path: &Path, reason: String| ListenError::Tls { path: path.to_owned(), reason };
    let chain: Vec<_> = CertificateDer::pem_file_iter(cert)
        .and_then(Iterator::collect)
        .map_err(|error| unusable(cert, error.to_string()))?;
    // The parser's own error may quote a line of the key.
    let private =
        PrivateKeyDer::from_pem_file(key).map_err(|_| unusable(key, "no key can be read from it".into()))?;
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but builds without cmake or NASM")]
    let provider = Arc::new(crypto::ring::default_provider());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, private))
        .map_err(|error| unusable(cert, error.to_string()))?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}
