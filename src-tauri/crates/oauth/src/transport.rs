//! One request to a provider: under a deadline, capped in size, and redirected only where that is safe.

use std::time::Duration;

use holdgate_net::{Fault, explain};
use reqwest::{
    Method, StatusCode,
    header::{ACCEPT, CONTENT_TYPE, HeaderMap, HeaderValue, LOCATION, RETRY_AFTER},
};

use crate::{
    OAuth, Prover,
    dpop::ProofKey,
    endpoint::{BadUrl, Endpoint, Reach},
    reply::Reply,
};

const MAX_REDIRECTS: usize = 4;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum TransportError {
    #[error("{reason}")]
    Unreachable { reason: String, fix: &'static str },
    #[error("the reply is larger than the limit of {0} bytes")]
    TooLarge(usize),
    #[error(transparent)]
    Forbidden(#[from] BadUrl),
}

impl TransportError {
    pub fn fix(&self) -> &'static str {
        match self {
            Self::Unreachable { fix, .. } => fix,
            Self::TooLarge(_) => "No sound provider sends so much. Check the address, or tell its owner.",
            Self::Forbidden(bad) => bad.fix(),
        }
    }

    fn from_request(error: &reqwest::Error, endpoint: &Endpoint) -> Self {
        match Fault::of(error) {
            Fault::PrivateAddress => BadUrl::Private(endpoint.to_string()).into(),
            fault => Self::Unreachable { reason: explain(error), fix: fault.fix() },
        }
    }
}

pub(crate) struct Post {
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    pub proof_key: Option<ProofKey>,
}

impl OAuth {
    /// A GET, unless `post` is given.
    pub(crate) async fn send(
        &self,
        endpoint: &Endpoint,
        post: Option<&Post>,
        deadline: Duration,
    ) -> Result<Reply, TransportError> {
        tokio::time::timeout(deadline, self.follow(endpoint.clone(), post)).await.unwrap_or_else(|_| {
            let reason = format!("{} did not finish its reply in time", endpoint.origin());
            Err(TransportError::Unreachable { reason, fix: Fault::Timeout.fix() })
        })
    }

    async fn follow(&self, mut endpoint: Endpoint, post: Option<&Post>) -> Result<Reply, TransportError> {
        let mut redirects = 0;
        loop {
            let response = self.request(&endpoint, post).await?;
            match redirect_target(&endpoint, &response, post.is_some()) {
                Some(url) if redirects < MAX_REDIRECTS => endpoint = Endpoint::new(url, endpoint.reach)?,
                _ => return self.read(&endpoint, response).await,
            }
            redirects += 1;
        }
    }

    async fn request(
        &self,
        endpoint: &Endpoint,
        post: Option<&Post>,
    ) -> Result<reqwest::Response, TransportError> {
        let client = match endpoint.reach {
            Reach::Public => self.http.public_client(&endpoint.url).await,
            Reach::Network | Reach::Anywhere => Some(self.http.client(&endpoint.url)),
        };
        let client = client.ok_or_else(|| BadUrl::Private(endpoint.to_string()))?;
        let method = if post.is_some() { Method::POST } else { Method::GET };
        let gate = self.gate.as_ref().filter(|(origin, _)| *origin == endpoint.url.origin());
        let mut headers = gate.map(|(_, headers)| headers.clone()).unwrap_or_default();
        headers.insert(ACCEPT, HeaderValue::from_static("application/json"));
        let mut request = client.request(method.clone(), endpoint.url.clone());
        if let Some(post) = post {
            headers.extend(post.headers.clone());
            if let Some((key, prover)) =
                post.proof_key.as_ref().and_then(|key| Some((key, key.prover(None)?)))
            {
                prover.sign(&method, &endpoint.url, key.nonce.as_deref(), &mut headers);
            }
            request = request.body(post.body.clone());
        }
        let request = request.headers(headers);
        request.send().await.map_err(|error| TransportError::from_request(&error, endpoint))
    }

    async fn read(
        &self,
        endpoint: &Endpoint,
        mut response: reqwest::Response,
    ) -> Result<Reply, TransportError> {
        let header = |name| response.headers().get(name).and_then(|value: &HeaderValue| value.to_str().ok());
        let mut reply = Reply {
            status: response.status(),
            claims_json: header(CONTENT_TYPE).is_some_and(|kind| kind.contains("json")),
            retry_after: header(RETRY_AFTER).and_then(|text| text.parse().ok()).map(Duration::from_secs),
            dpop_nonce: Prover::nonce_in(response.headers()),
            body: Vec::new(),
        };
        let broken = |error: reqwest::Error| {
            TransportError::from_request(&error.with_url(endpoint.url.clone()), endpoint)
        };
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            if reply.body.len() + chunk.len() > self.max_reply_bytes {
                // An error page says all it has to say in its status.
                return if reply.status.is_success() {
                    Err(TransportError::TooLarge(self.max_reply_bytes))
                } else {
                    Ok(reply)
                };
            }
            reply.body.extend_from_slice(&chunk);
        }
        Ok(reply)
    }
}

/// A POST carries credentials, so it is repeated only within its origin.
fn redirect_target(from: &Endpoint, response: &reqwest::Response, is_post: bool) -> Option<url::Url> {
    let target = from.url.join(response.headers().get(LOCATION)?.to_str().ok()?).ok()?;
    let status = response.status();
    let keeps_method = matches!(status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
    let allowed =
        if is_post { keeps_method && target.origin() == from.url.origin() } else { status.is_redirection() };
    allowed.then_some(target)
}
