//! The HTTP client that the present settings ask for.

use std::sync::Arc;

use holdgate_net::{Http, NetError, NetSettings};
use holdgate_oauth::OAuth;
use holdgate_policy::SettingsRecord;
use http::StatusCode;
use parking_lot::Mutex;

use crate::error::{ApiError, Result};
use crate::state::GatewayState;

pub struct Network {
    state: Arc<GatewayState>,
    /// The client, and the settings that it was made from.
    made: Mutex<Option<(Arc<SettingsRecord>, Http)>>,
}

impl Network {
    pub fn new(state: &Arc<GatewayState>) -> Arc<Self> {
        Arc::new(Self { state: state.clone(), made: Mutex::default() })
    }

    /// Fails rather than go round a proxy whose password cannot be read.
    pub async fn http(&self) -> Result<Http> {
        let settings = self.state.config().settings.clone();
        let made = self.made.lock().clone();
        if let Some((_, http)) = made.filter(|(made_from, _)| made_from.has_network_of(&settings)) {
            return Ok(http);
        }
        let proxy = self.state.reveal(&settings.proxy).await?;
        let http = client(&settings.values, &proxy.0).map_err(|error| {
            let suggestion = "Correct it with 'holdgate settings set KEY VALUE'.";
            ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "network_settings", error.to_string(), suggestion)
        })?;
        *self.made.lock() = Some((settings, http.clone()));
        Ok(http)
    }

    pub async fn oauth(&self) -> Result<OAuth> {
        let limit = self.state.config().settings().max_body_bytes as usize;
        Ok(OAuth::new(self.http().await?).with_max_reply_bytes(limit))
    }
}

/// `proxy` is the setting with its password.
pub fn client(settings: &holdgate_api::Settings, proxy: &str) -> std::result::Result<Http, NetError> {
    let given = |text: &str| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
    let ca_file = given(&settings.ca_file).map(Into::into);
    Http::new(&NetSettings { proxy: given(proxy), no_proxy: given(&settings.no_proxy), ca_file })
}
