//! The only way out of a sandbox: an HTTP proxy that connects to the listed hosts.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use holdgate_net::{Http, RawStream, StreamError};
use http::{Method, Request, Response, StatusCode, header};
use http_body_util::{Either, Full};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use url::Url;

use crate::hosts::{Destination, HostRule};
use crate::launch::{Report, Reporter};

/// Each takes two of the gateway's files, which a server must not be able to use up.
const MOST_CONNECTIONS: usize = 128;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

type Reply = Response<Either<Incoming, Full<Bytes>>>;
type Refusal = (StatusCode, String);

pub(crate) struct Proxy {
    pub listed: Vec<HostRule>,
    /// A company's is often at a private address.
    pub registry: Vec<Destination>,
    pub http: Http,
    pub report: Reporter,
    pub ended: CancellationToken,
}

impl Proxy {
    pub async fn serve(self: Arc<Self>, listener: TcpListener) {
        let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        while let Ok(turn) = room.clone().acquire_owned().await {
            let Ok((socket, _)) = listener.accept().await else {
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                continue;
            };
            let _ = socket.set_nodelay(true);
            let (proxy, turn) = (self.clone(), Arc::new(turn));
            let service = service_fn(move |request| proxy.clone().answer(request, turn.clone()));
            let mut http1 = hyper::server::conn::http1::Builder::new();
            http1.preserve_header_case(true);
            self.spawn(http1.serve_connection(TokioIo::new(socket), service).with_upgrades());
        }
    }

    pub fn spawn(&self, work: impl Future<Output: Send> + Send + 'static) {
        tokio::spawn(self.ended.clone().run_until_cancelled_owned(async { drop(work.await) }));
    }

    async fn answer(
        self: Arc<Self>,
        request: Request<Incoming>,
        turn: Arc<OwnedSemaphorePermit>,
    ) -> Result<Reply, Infallible> {
        let outcome = match *request.method() {
            Method::CONNECT => self.tunnel(request, turn).await,
            _ => self.forward(request).await,
        };
        Ok(outcome.unwrap_or_else(|(status, line)| own_reply(status, line + "\n")))
    }

    async fn tunnel(
        &self,
        request: Request<Incoming>,
        turn: Arc<OwnedSemaphorePermit>,
    ) -> Result<Reply, Refusal> {
        let to = request.uri().authority().and_then(|to| Destination::parse(to.as_str()));
        let mut outside = self.connect(to, "https").await?;
        self.spawn(async move {
            let _turn = turn;
            let mut inside = TokioIo::new(hyper::upgrade::on(request).await.ok()?);
            tokio::io::copy_bidirectional(&mut inside, &mut outside).await.ok()
        });
        Ok(own_reply(StatusCode::OK, String::new()))
    }

    async fn forward(&self, mut request: Request<Incoming>) -> Result<Reply, Refusal> {
        let url = Url::parse(&request.uri().to_string()).ok().filter(|url| url.scheme() == "http");
        let outside = self.connect(url.as_ref().and_then(Destination::of_url), "http").await?;
        let failed = |error: hyper::Error| (StatusCode::BAD_GATEWAY, error.to_string());
        let mut http1 = hyper::client::conn::http1::Builder::new();
        let (mut sender, connection) =
            http1.preserve_header_case(true).handshake(TokioIo::new(outside)).await.map_err(failed)?;
        self.spawn(connection);

        // One address may serve many hosts, and only the one that was checked is asked for.
        let host = request.uri().authority().and_then(|to| to.as_str().rsplit('@').next()?.parse().ok());
        *request.uri_mut() = request.uri().path_and_query().cloned().map(Into::into).unwrap_or_default();
        let headers = request.headers_mut();
        headers.extend(host.map(|host| (Some(header::HOST), host)));
        headers.remove(header::PROXY_AUTHORIZATION);
        headers.remove("proxy-connection");
        Ok(sender.send_request(request).await.map_err(failed)?.map(Either::Left))
    }

    async fn connect(&self, to: Option<Destination>, scheme: &str) -> Result<RawStream, Refusal> {
        let Some((url, to)) = to.and_then(|to| Some((to.url(scheme)?, to))) else {
            return Err((StatusCode::BAD_REQUEST, "This proxy takes CONNECT and http:// URLs.".to_owned()));
        };
        let is_listed = |to: &Destination| self.listed.iter().any(|rule| rule.covers(to));
        let is_registry = self.registry.contains(&to);
        if !is_registry && !is_listed(&to) {
            return Err(
                self.refuse(&to, format!("The sandbox refused a connection to {to}, which is not listed."))
            );
        }
        let is_meant = is_registry || to.is_private();
        let may_be_private = |address: SocketAddr| is_meant || is_listed(&address.into());
        self.http.stream(&url, may_be_private).await.map_err(|error| match error {
            StreamError::Private(address) => self.refuse(
                &address.into(),
                format!(
                    "The sandbox refused a connection to {to}, which leads to the private address {address}."
                ),
            ),
            StreamError::Failed(why) => (StatusCode::BAD_GATEWAY, format!("{to} cannot be reached: {why}.")),
        })
    }

    fn refuse(&self, entry: &Destination, line: String) -> Refusal {
        (self.report)(Report::HostRefused { entry: entry.to_string(), line: line.clone() });
        (StatusCode::FORBIDDEN, line)
    }
}

fn own_reply(status: StatusCode, text: String) -> Reply {
    let mut reply = Response::new(Either::Right(Full::from(text)));
    *reply.status_mut() = status;
    reply
}
