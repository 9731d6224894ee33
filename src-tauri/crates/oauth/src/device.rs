//! The device grant (RFC 8628): the person types a code on any machine that has a browser.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use tokio::time::sleep;
use url::Url;

use crate::{
    Cause, Client, Discovery, FlowError, Grant, OAuth, Secret,
    endpoint::Endpoint,
    reply::{Fields, clip},
    request::TokenRequest,
    token::{TOKEN_DEADLINE, TokenError, TokenSource, unusable},
};

const DEFAULT_INTERVAL_SECONDS: u64 = 5;
const DEFAULT_LIFETIME_SECONDS: u64 = 900;
const SLOW_DOWN: Duration = Duration::from_secs(5);

/// Serializes with its code, so it belongs in the vault.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeviceAuthorization {
    pub user_code: String,
    /// Where to type the code.
    pub verification_url: Url,
    /// The same with the code filled in, if the provider offers that.
    pub complete_url: Option<Url>,
    pub lifetime: Duration,
    code: Secret,
    interval: Duration,
    began: SystemTime,
    source: TokenSource,
}

impl DeviceAuthorization {
    pub fn client(&self) -> &Client {
        &self.source.client
    }

    pub fn scopes(&self) -> &[String] {
        &self.source.scopes
    }

    /// The link to open.
    pub fn url(&self) -> &Url {
        self.complete_url.as_ref().unwrap_or(&self.verification_url)
    }

    fn read(fields: &Fields, endpoint: &Endpoint, source: TokenSource) -> Option<Self> {
        let link = |names| Some(Endpoint::parse(&fields.first_text(names)?, endpoint.reach).ok()?.url);
        let span = |name, default| Duration::from_secs(fields.seconds(name).unwrap_or(default));
        Some(Self {
            user_code: clip(&fields.text("user_code")?),
            verification_url: link(&["verification_uri", "verification_url"])?,
            complete_url: link(&["verification_uri_complete", "verification_url_complete"]),
            lifetime: span("expires_in", DEFAULT_LIFETIME_SECONDS),
            code: fields.text("device_code")?.into(),
            interval: span("interval", DEFAULT_INTERVAL_SECONDS),
            began: SystemTime::now(),
            source,
        })
    }
}

pub(crate) fn not_offered() -> FlowError {
    let fix = "Sign in with a browser. If that is on another machine, paste the address it ends on.";
    FlowError::failed("The provider does not offer the device grant", fix)
}

impl OAuth {
    pub(crate) async fn begin_device(
        &self,
        discovery: &Discovery,
        mut source: TokenSource,
    ) -> Result<DeviceAuthorization, FlowError> {
        let endpoint = discovery.provider.device.as_ref().ok_or_else(not_offered)?;
        let reply = self.post(endpoint, &mut source, TokenRequest::DeviceCode, TOKEN_DEADLINE).await?;
        let device = reply.fields().and_then(|fields| DeviceAuthorization::read(&fields, endpoint, source));
        device.ok_or_else(|| unusable(endpoint, &reply, &[]).into())
    }

    /// Asks the provider until the person has answered or the code has run out. Drop the future to stop.
    pub async fn poll_device(&self, device: &DeviceAuthorization) -> Result<Grant, FlowError> {
        let mut interval = device.interval;
        while device.began.elapsed().unwrap_or_default() < device.lifetime {
            sleep(interval.min(device.lifetime)).await;
            match self.token(&device.source, TokenRequest::DeviceToken(&device.code)).await {
                Ok(grant) => return Ok(grant),
                Err(TokenError::Refused(refusal)) if refusal.code == "authorization_pending" => {}
                Err(TokenError::Refused(refusal)) if refusal.code == "slow_down" => interval += SLOW_DOWN,
                Err(error) => match FlowError::from(error) {
                    error if error.cause == Cause::Outage => interval += SLOW_DOWN,
                    error => return Err(error),
                },
            }
        }
        Err(FlowError::failed("The code ran out before it was used", "Sign in again.")
            .caused_by(Cause::Expired))
    }
}
