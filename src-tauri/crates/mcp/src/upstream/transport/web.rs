//! HTTP requests to one address, with failures sorted by whether the request can have run.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use futures_util::FutureExt;
use holdgate_net::{Http, Purpose, RequestFailure};
use http::{HeaderMap, Method, header};
use http_body::{Frame, SizeHint};
use http_body_util::BodyExt;
use parking_lot::Mutex;
use url::Url;

use super::{Signer, challenge, loopback};
use crate::{
    upstream::{Error, error::excerpt, spawn_if_running},
    wire,
};

const MAX_REDIRECTS: usize = 5;
const MAX_ERROR_BODY: usize = 1 << 20;
const ERROR_BODY_TIMEOUT: Duration = Duration::from_secs(5);
const DRAIN_TIMEOUT: Duration = Duration::from_secs(1);

pub(in crate::upstream) type Response = http::Response<Body>;

pub(in crate::upstream) struct Web {
    http: Http,
    pub(super) signer: Signer,
    purpose: Purpose,
    loopback: Option<Arc<loopback::Pool>>,
    address: Mutex<Arc<Address>>,
}

struct Address {
    url: Url,
    path: http::Uri,
}

impl Address {
    fn new(url: Url) -> Result<Arc<Self>, Error> {
        let path = url[url::Position::BeforePath..url::Position::AfterQuery].parse();
        let invalid = |_| Error::NotSent {
            detail: "the address is not a valid URL".into(),
            fix: "Correct the address.",
        };
        Ok(Arc::new(Self { path: path.map_err(invalid)?, url }))
    }
}

impl Web {
    pub(super) fn new(http: &Http, url: &Url, signer: Signer) -> Result<Self, Error> {
        Ok(Self {
            http: http.clone(),
            signer,
            purpose: Purpose::Requests,
            loopback: loopback::Pool::for_url(url),
            address: Mutex::new(Address::new(url.clone())?),
        })
    }

    pub(super) fn for_upgrade(self) -> Self {
        Self { purpose: Purpose::WebSocket, loopback: None, ..self }
    }

    /// The address that gave `response`.
    pub fn url_of(&self, response: &Response) -> Url {
        let redirected = response.extensions().get::<Arc<Address>>();
        redirected.map_or_else(|| self.address.lock().url.clone(), |address| address.url.clone())
    }

    /// Follows redirects, but only within the origin, so that credentials never leave it. Only a
    /// permanent one is remembered.
    pub async fn send(
        &self,
        method: Method,
        headers: impl Fn() -> HeaderMap,
        body: Bytes,
    ) -> Result<Response, Error> {
        let mut address = self.address.lock().clone();
        let (mut moved_to, mut is_permanent) = (None, true);
        for redirects in 0..=MAX_REDIRECTS {
            let send = |headers| self.send_to(&address, method.clone(), headers, body.clone());
            let mut response = self.signer.send(&method, &address.url, &headers, send).await?;
            let status = challenge::status(response.status(), response.headers());
            if !matches!(status.as_u16(), 301 | 302 | 307 | 308) {
                if let Some(moved_to) = moved_to.filter(|_| status.is_success()) {
                    *self.address.lock() = moved_to;
                }
                if redirects > 0 {
                    response.extensions_mut().insert(address);
                }
                return Ok(response);
            }
            let location = response.headers().get(header::LOCATION).and_then(|value| value.to_str().ok());
            let Some(next) = location.and_then(|location| address.url.join(location).ok()) else {
                return Ok(response);
            };
            if next.origin() != address.url.origin() {
                let detail = format!(
                    "the server redirects to another origin, {}",
                    holdgate_net::without_secrets(&next)
                );
                return Err(Error::NotSent {
                    detail,
                    fix: "If you trust that address, enter it as the server's URL.",
                });
            }
            address = Address::new(next)?;
            is_permanent &= matches!(status.as_u16(), 301 | 308);
            if is_permanent {
                moved_to = Some(address.clone());
            }
            drain(response.into_body());
        }
        Err(Error::NotSent { detail: "the server redirects in a circle".into(), fix: "Check the address." })
    }

    async fn send_to(
        &self,
        address: &Address,
        method: Method,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response, Error> {
        let Some(pool) = &self.loopback else {
            return Box::pin(self.send_far(method, &address.url, headers, body)).await;
        };
        let response = pool.send(method, address.path.clone(), headers, body).await?.map(Body::Loopback);
        if response.headers().contains_key(header::CONTENT_ENCODING) {
            return Ok(Box::pin(holdgate_net::decompressed(response)).await.map(Body::Far));
        }
        Ok(response)
    }

    async fn send_far(
        &self,
        method: Method,
        url: &Url,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response, Error> {
        let request = |client: &reqwest::Client| {
            let request = client.request(method.clone(), url.clone()).headers(headers.clone());
            if body.is_empty() { request } else { request.body(body.clone()) }
        };
        Ok(self.http.send(url, self.purpose, request).await.map_err(failure)?.map(Body::Far))
    }
}

fn failure(RequestFailure { fault, detail, may_have_run }: RequestFailure) -> Error {
    if may_have_run { Error::OutcomeUnknown(detail) } else { Error::NotSent { detail, fix: fault.fix() } }
}

/// The error for a status other than success, and the body it came with.
pub(in crate::upstream) async fn refusal(response: Response) -> (Error, Bytes) {
    let (head, body) = response.into_parts();
    let status = challenge::status(head.status, &head.headers).as_u16();
    let body = tokio::time::timeout(ERROR_BODY_TIMEOUT, wire::read_body(body, MAX_ERROR_BODY)).await;
    let body = body.ok().and_then(Result::ok).unwrap_or_default();
    if matches!(status, 401 | 403) {
        let challenges = challenge::values(&head.headers).map(Into::into).chain(challenge::in_body(&body));
        return (Error::Unauthorized { status, challenges: challenges.collect() }, body);
    }
    let is_page = body.trim_ascii_start().starts_with(b"<");
    (Error::Status { status, detail: if is_page { String::new() } else { excerpt(&body, 200) } }, body)
}

/// For a message that gets no reply but the status.
pub(super) async fn accepted(response: Response) -> Result<(), Error> {
    if !response.status().is_success() {
        return Err(refusal(response).await.0);
    }
    drain(response.into_body());
    Ok(())
}

/// Reads a body to its end without waiting for that, so that its connection can be used again.
pub(super) fn drain(mut body: Body) {
    let mut rest = Box::pin(async move { while let Some(Ok(_)) = body.frame().await {} });
    if (&mut rest).now_or_never().is_none() {
        spawn_if_running(tokio::time::timeout(DRAIN_TIMEOUT, rest).map(drop));
    }
}

pub(in crate::upstream) enum Body {
    Loopback(loopback::Body),
    Far(reqwest::Body),
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let cut = || Error::OutcomeUnknown("the connection closed before the reply was complete".into());
        match self.get_mut() {
            Self::Loopback(body) => body.poll_frame(cx).map_err(|_| cut()),
            Self::Far(body) => Pin::new(body).poll_frame(cx).map_err(|_| cut()),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Loopback(body) => body.incoming.is_end_stream(),
            Self::Far(body) => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Loopback(body) => body.incoming.size_hint(),
            Self::Far(body) => body.size_hint(),
        }
    }
}
