//! Plain HTTP to this machine, where a call takes so little that the general client's share shows.
//!
//! A connection has no task of its own: the request that holds it drives it.

use std::{
    future::poll_fn,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    pin::{Pin, pin},
    sync::{Arc, Weak},
    task::{Context, Poll, Waker},
    time::Duration,
};

use bytes::Bytes;
use holdgate_net::{Fault, USER_AGENT};
use http::{HeaderMap, HeaderValue, Method, Request, Response, Uri, header};
use http_body::{Body as _, Frame};
use http_body_util::Full;
use hyper::{body::Incoming, client::conn::http1};
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::{net::TcpStream, time::Instant};
use url::{Host, Position, Url};

use crate::upstream::{Error, spawn_if_running};

/// Shorter than any server's keep-alive, so that none closes a connection just as a call goes out on it.
const MAX_IDLE: Duration = Duration::from_millis(1500);
const MAX_IDLE_CONNECTIONS: usize = 64;

pub(super) struct Pool {
    addresses: Vec<SocketAddr>,
    host: HeaderValue,
    idle: Mutex<Idle>,
}

#[derive(Default)]
struct Idle {
    connections: Vec<(Instant, Box<Connection>)>,
    has_sweeper: bool,
}

struct Connection {
    sender: http1::SendRequest<Full<Bytes>>,
    /// `None` once the connection has closed.
    driver: Option<http1::Connection<TokioIo<TcpStream>, Full<Bytes>>>,
}

impl Connection {
    fn drive(&mut self, cx: &mut Context<'_>) {
        if self.driver.as_mut().is_some_and(|driver| Pin::new(driver).poll(cx).is_ready()) {
            self.driver = None;
        }
    }

    fn is_ready(&mut self) -> bool {
        self.drive(&mut Context::from_waker(Waker::noop()));
        self.driver.is_some() && self.sender.is_ready()
    }
}

impl Pool {
    pub fn for_url(url: &Url) -> Option<Arc<Self>> {
        if url.scheme() != "http" || url.authority().contains('@') || !holdgate_net::is_loopback(url) {
            return None;
        }
        let ips: Vec<IpAddr> = match url.host()? {
            Host::Ipv4(ip) => vec![ip.into()],
            Host::Ipv6(ip) => vec![ip.into()],
            Host::Domain(_) => vec![Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()],
        };
        let port = url.port_or_known_default()?;
        Some(Arc::new(Self {
            addresses: ips.into_iter().map(|ip| SocketAddr::new(ip, port)).collect(),
            host: url[Position::BeforeHost..Position::AfterPort].parse().ok()?,
            idle: Mutex::default(),
        }))
    }

    pub async fn send(
        self: &Arc<Self>,
        method: Method,
        path: Uri,
        mut headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response<Body>, Error> {
        headers.entry(header::HOST).or_insert_with(|| self.host.clone());
        headers.entry(header::USER_AGENT).or_insert(HeaderValue::from_static(USER_AGENT));
        let mut request = Request::new(Full::new(body));
        (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) = (method, path, headers);

        let mut connection = match self.take() {
            Some(connection) => connection,
            None => Box::pin(self.connect()).await?,
        };
        let mut response = pin!(connection.sender.try_send_request(request));
        let outcome = poll_fn(|cx| {
            connection.drive(cx);
            response.as_mut().poll(cx)
        });
        match outcome.await {
            Ok(response) => Ok(response.map(|incoming| Body {
                incoming,
                connection: Some(connection),
                pool: Arc::downgrade(self),
            })),
            Err(error) if error.message().is_some() => {
                Err(Error::not_sent(format!("{} closed the connection", self.name())))
            }
            Err(error) if error.error().is_parse() => {
                Err(Error::Protocol(format!("{} does not speak HTTP", self.name())))
            }
            Err(_) => {
                Err(Error::OutcomeUnknown(format!("{} closed the connection before it replied", self.name())))
            }
        }
    }

    fn name(&self) -> &str {
        self.host.to_str().unwrap_or("the server")
    }

    async fn connect(&self) -> Result<Box<Connection>, Error> {
        let refused = |detail| Error::NotSent { detail, fix: Fault::Refused.fix() };
        let stream = TcpStream::connect(&*self.addresses).await.map_err(|error| match error.kind() {
            std::io::ErrorKind::ConnectionRefused => {
                refused(format!("{} refused the connection", self.name()))
            }
            _ => refused(format!("{} could not be reached ({error})", self.name())),
        })?;
        let _ = stream.set_nodelay(true);
        let (sender, driver) =
            http1::handshake(TokioIo::new(stream)).await.map_err(|error| refused(error.to_string()))?;
        Ok(Box::new(Connection { sender, driver: Some(driver) }))
    }

    fn take(&self) -> Option<Box<Connection>> {
        loop {
            let (since, mut connection) = self.idle.lock().connections.pop()?;
            if since.elapsed() < MAX_IDLE && connection.is_ready() {
                return Some(connection);
            }
        }
    }

    fn give_back(self: Arc<Self>, connection: Box<Connection>) {
        let mut idle = self.idle.lock();
        if idle.connections.len() < MAX_IDLE_CONNECTIONS {
            idle.connections.push((Instant::now(), connection));
        }
        if !std::mem::replace(&mut idle.has_sweeper, true) {
            drop(idle);
            spawn_if_running(Self::sweep(Arc::downgrade(&self)));
        }
    }

    async fn sweep(pool: Weak<Self>) {
        loop {
            tokio::time::sleep(MAX_IDLE).await;
            let Some(pool) = pool.upgrade() else { return };
            let mut idle = pool.idle.lock();
            idle.connections.retain(|(since, _)| since.elapsed() < MAX_IDLE);
            idle.has_sweeper = !idle.connections.is_empty();
            if !idle.has_sweeper {
                return;
            }
        }
    }
}

pub(in crate::upstream) struct Body {
    pub(super) incoming: Incoming,
    connection: Option<Box<Connection>>,
    pool: Weak<Pool>,
}

impl Body {
    pub(super) fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let mut frame = Pin::new(&mut self.incoming).poll_frame(cx);
        if let (Poll::Pending, Some(connection)) = (&frame, &mut self.connection) {
            connection.drive(cx);
            frame = Pin::new(&mut self.incoming).poll_frame(cx);
        }
        if (matches!(frame, Poll::Ready(None)) || self.incoming.is_end_stream())
            && let (Some(connection), Some(pool)) =
                (self.connection.take_if(|_| frame.is_ready()), self.pool.upgrade())
        {
            pool.give_back(connection);
        }
        frame
    }
}
