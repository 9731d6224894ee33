//! A client for the gateway of one home, with the admin's rights.
//!
//! A path is given as its segments below `/api/v1`, such as `&["servers", name, "login"]`. Each is escaped.

mod error;
mod locate;
mod streams;
#[cfg(test)]
mod tests;

use holdgate_net::{Http, NetSettings};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, RequestBuilder, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Home;
pub use error::ClientError;
pub use locate::{is_running, running_gateway};
pub use streams::Stream;

type Result<T> = std::result::Result<T, ClientError>;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// Looks the gateway up for each request, so it follows a restart to another port.
#[derive(Debug, Clone)]
pub struct Client {
    home: Home,
    http: Http,
}

impl Client {
    /// Works while no gateway runs: requests then fail with [`ClientError::NotRunning`].
    pub fn new(home: Home) -> Result<Self> {
        let direct = NetSettings { no_proxy: Some("*".to_owned()), ..NetSettings::default() };
        let http = Http::new(&direct).map_err(|error| ClientError::Unreachable(error.to_string()))?;
        Ok(Self { home, http })
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &[&str]) -> Result<T> {
        read(self.api(Method::GET, path)?).await
    }

    pub async fn get_with<T: DeserializeOwned>(&self, path: &[&str], query: &impl Serialize) -> Result<T> {
        read(self.api(Method::GET, path)?.query(query)).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &[&str], body: &impl Serialize) -> Result<T> {
        read(self.api(Method::POST, path)?.json(body)).await
    }

    /// A POST without a body.
    pub async fn act<T: DeserializeOwned>(&self, path: &[&str]) -> Result<T> {
        read(self.api(Method::POST, path)?).await
    }

    pub async fn act_with<T: DeserializeOwned>(&self, path: &[&str], query: &impl Serialize) -> Result<T> {
        read(self.api(Method::POST, path)?.query(query)).await
    }

    pub async fn put<T: DeserializeOwned>(&self, path: &[&str], body: &impl Serialize) -> Result<T> {
        read(self.api(Method::PUT, path)?.json(body)).await
    }

    pub async fn patch<T: DeserializeOwned>(&self, path: &[&str], body: &impl Serialize) -> Result<T> {
        read(self.api(Method::PATCH, path)?.json(body)).await
    }

    pub async fn patch_with<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &impl Serialize,
        body: &impl Serialize,
    ) -> Result<T> {
        read(self.api(Method::PATCH, path)?.query(query).json(body)).await
    }

    pub async fn delete(&self, path: &[&str]) -> Result<()> {
        send(self.api(Method::DELETE, path)?).await.map(drop)
    }

    pub async fn delete_with(&self, path: &[&str], query: &impl Serialize) -> Result<()> {
        send(self.api(Method::DELETE, path)?.query(query)).await.map(drop)
    }

    /// The text of `GET /metrics`.
    pub async fn metrics(&self) -> Result<String> {
        Ok(send(self.request(Method::GET, "/metrics")?).await?.text().await?)
    }

    fn api(&self, method: Method, segments: &[&str]) -> Result<RequestBuilder> {
        let mut path = "/api/v1".to_owned();
        for &segment in segments {
            // A URL drops these however they are escaped, and the request would reach another route.
            if matches!(segment, "" | "." | "..") {
                return Err(ClientError::BadName(segment.to_owned()));
            }
            path.push('/');
            path.extend(utf8_percent_encode(segment, ESCAPED));
        }
        self.request(method, &path)
    }

    fn request(&self, method: Method, path: &str) -> Result<RequestBuilder> {
        let gateway = running_gateway(&self.home)?;
        let url = gateway.local_url().and_then(|base| base.join(path)).map_err(|error| {
            ClientError::GatewayFile { path: self.home.gateway_file(), cause: error.to_string() }
        })?;
        Ok(self.http.client(&url).request(method, url).bearer_auth(gateway.admin_token.expose()))
    }
}

async fn send(request: RequestBuilder) -> Result<Response> {
    let response = request.send().await?;
    let status = response.status();
    if status.is_success() {
        return Ok(response);
    }
    match serde_json::from_slice(&response.bytes().await?) {
        Ok(body) => Err(ClientError::Refused { status: status.as_u16(), body }),
        Err(_) => Err(ClientError::BadReply(format!("HTTP {status}"))),
    }
}

async fn read<T: DeserializeOwned>(request: RequestBuilder) -> Result<T> {
    Ok(serde_json::from_slice(&send(request).await?.bytes().await?)?)
}
