//! `ws://` behind an HTTP proxy. reqwest tunnels only TLS, and proxies drop an upgrade that is handed to them.

use std::{io, sync::Arc};

use http::{HeaderMap, HeaderValue, Request, Response, header};
use hyper_rustls::HttpsConnector;
use hyper_util::client::legacy::connect::{HttpConnector, proxy::Tunnel};
use reqwest::{Body, RequestBuilder};
use rustls::ClientConfig;
use tokio::time::timeout;
use tower::{BoxError, ServiceExt};
use url::Position;

use super::address::Proxy;
use crate::client::{CONNECT_TIMEOUT, KEEPALIVE, KEEPALIVE_PROBES, USER_AGENT};

pub(crate) async fn send_through_tunnel(
    proxy: &Proxy,
    tls: Arc<ClientConfig>,
    request: RequestBuilder,
) -> Result<Response<Body>, BoxError> {
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    tcp.set_nodelay(true);
    tcp.set_keepalive(Some(KEEPALIVE));
    tcp.set_keepalive_interval(Some(KEEPALIVE / KEEPALIVE_PROBES));
    tcp.set_keepalive_retries(Some(KEEPALIVE_PROBES));
    let agent = HeaderValue::from_static(USER_AGENT);
    let mut greeting = HeaderMap::from_iter([(header::USER_AGENT, agent.clone())]);
    greeting.extend(proxy.intercept.basic_auth().map(|login| (header::PROXY_AUTHORIZATION, login.clone())));
    let tunnel = Tunnel::new(proxy.intercept.uri().clone(), HttpsConnector::from((tcp, tls)));

    let request = request.build()?;
    let url = request.url().clone();
    let opening = tunnel.with_headers(greeting).oneshot(url.origin().ascii_serialization().parse()?);
    let stream = timeout(CONNECT_TIMEOUT, opening).await.map_err(io::Error::from)??;
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    tokio::spawn(connection.with_upgrades());

    let mut request = Request::<Body>::try_from(request)?;
    *request.uri_mut() = url[Position::BeforePath..Position::AfterQuery].parse()?;
    request
        .headers_mut()
        .entry(header::HOST)
        .or_insert(url[Position::BeforeHost..Position::AfterPort].parse()?);
    request.headers_mut().entry(header::USER_AGENT).or_insert(agent);
    Ok(sender.send_request(request).await?.map(Body::wrap))
}
