//! Tunnels through a proxy, where reqwest opens none.

use std::{io, sync::Arc};

use http::{HeaderMap, HeaderValue, Request, Response, Uri, header};
use hyper_rustls::HttpsConnector;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::proxy::{SocksV4, SocksV5, Tunnel};
use hyper_util::rt::TokioIo;
use reqwest::{Body, RequestBuilder};
use rustls::ClientConfig;
use tokio::time::timeout;
use tower::{BoxError, ServiceExt};
use url::Position;

use super::address::Proxy;
use crate::client::{CONNECT_TIMEOUT, KEEPALIVE, KEEPALIVE_PROBES, USER_AGENT};
use crate::stream::RawStream;

/// For `ws://`: reqwest tunnels only TLS, and proxies drop an upgrade that is handed to them.
pub(crate) async fn send_through_tunnel(
    proxy: &Proxy,
    tls: Arc<ClientConfig>,
    request: RequestBuilder,
) -> Result<Response<Body>, BoxError> {
    let request = request.build()?;
    let url = request.url().clone();
    let stream = TokioIo::new(open_tunnel(proxy, tls, url.origin().ascii_serialization().parse()?).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    tokio::spawn(connection.with_upgrades());

    let mut request = Request::<Body>::try_from(request)?;
    *request.uri_mut() = url[Position::BeforePath..Position::AfterQuery].parse()?;
    request
        .headers_mut()
        .entry(header::HOST)
        .or_insert(url[Position::BeforeHost..Position::AfterPort].parse()?);
    request.headers_mut().entry(header::USER_AGENT).or_insert(HeaderValue::from_static(USER_AGENT));
    Ok(sender.send_request(request).await?.map(Body::wrap))
}

pub(crate) async fn open_tunnel(
    proxy: &Proxy,
    tls: Arc<ClientConfig>,
    to: Uri,
) -> Result<RawStream, BoxError> {
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    tcp.set_nodelay(true);
    tcp.set_keepalive(Some(KEEPALIVE));
    tcp.set_keepalive_interval(Some(KEEPALIVE / KEEPALIVE_PROBES));
    tcp.set_keepalive_retries(Some(KEEPALIVE_PROBES));
    let at = proxy.intercept.uri().clone();
    let scheme = at.scheme_str().unwrap_or_default().to_owned();
    let opening = async {
        Ok::<RawStream, BoxError>(match scheme.as_str() {
            "socks4" | "socks4a" => {
                Box::new(TokioIo::new(SocksV4::new(at, tcp).local_dns(scheme == "socks4").oneshot(to).await?))
            }
            "socks5" | "socks5h" => {
                let mut socks = SocksV5::new(at, tcp).local_dns(scheme == "socks5");
                if let Some((user, password)) = proxy.intercept.raw_auth() {
                    socks = socks.with_auth(user.to_owned(), password.to_owned());
                }
                Box::new(TokioIo::new(socks.oneshot(to).await?))
            }
            _ => {
                let mut greeting =
                    HeaderMap::from_iter([(header::USER_AGENT, HeaderValue::from_static(USER_AGENT))]);
                greeting.extend(
                    proxy.intercept.basic_auth().map(|login| (header::PROXY_AUTHORIZATION, login.clone())),
                );
                let tunnel = Tunnel::new(at, HttpsConnector::from((tcp, tls))).with_headers(greeting);
                Box::new(TokioIo::new(tunnel.oneshot(to).await?))
            }
        })
    };
    timeout(CONNECT_TIMEOUT, opening).await.map_err(io::Error::from)?
}
