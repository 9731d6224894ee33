//! What a server says to a request with no credential, which is where a sign-in starts.

use std::time::Duration;

use holdgate_api::Id;
use holdgate_mcp::ListKind;
use holdgate_mcp::upstream::Error;
use holdgate_oauth::Challenge;
use holdgate_policy::{Credential, ServerRecord};

use super::Upstreams;
use super::headers::fixed_headers;

const PROBE_DEADLINE: Duration = Duration::from_secs(10);

impl Upstreams {
    pub fn note_challenge(&self, server: Id, challenge: &Challenge) {
        self.challenges.lock().insert(server, challenge.clone());
    }

    /// The server's last challenge. If there has been none, it is asked for one.
    pub async fn challenge_of(&self, server: &ServerRecord) -> Option<Challenge> {
        if let Some(known) = self.challenges.lock().get(&server.id) {
            return Some(known.clone());
        }
        let headers = fixed_headers(&self.state, server, &Credential::default()).await.ok()?;
        let upstream = self.connect(server).await.ok()?;
        let listed = async { upstream.lists(None, &headers).await?.list(ListKind::Tools).await };
        match tokio::time::timeout(PROBE_DEADLINE, listed).await {
            Ok(Err(Error::Unauthorized { challenges, .. })) => Some(Challenge::parse(challenges)),
            _ => None,
        }
    }
}
