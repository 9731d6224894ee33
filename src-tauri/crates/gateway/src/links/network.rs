//! The HTTP client that the present settings ask for.

use std::sync::Arc;

use holdgate_mcp::upstream::terminal_variables;
use holdgate_net::{Http, NetSettings};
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
        let chosen = NetSettings::from_text(&proxy.0, &settings.values.no_proxy, &settings.values.ca_file);
        let http = Http::tolerant(&chosen, Box::pin(terminal_variables()).await).map_err(|error| {
            ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "network_settings", error.sentence(), error.fix())
        })?;
        http.problems().iter().for_each(|problem| tracing::warn!("{} {}", problem.sentence(), problem.fix()));
        *self.made.lock() = Some((settings, http.clone()));
        Ok(http)
    }

    pub async fn oauth(&self) -> Result<OAuth> {
        let limit = self.state.config().settings().max_body_bytes as usize;
        Ok(OAuth::new(self.http().await?).with_max_reply_bytes(limit))
    }
}
