//! Keeps new requests off connections that may be dead.
//!
//! hyper's pool cannot be told to give a connection up, and keeps a silent HTTP/2 one for as long as requests go
//! out on it. So each origin has a client of its own, a lane, which is replaced as soon as there is a doubt.
//! What is under way on the old one runs on: it may only be slow.

use std::{sync::Arc, time::Duration};

use http::{HeaderMap, Version};
use parking_lot::Mutex;
use reqwest::Client;
use rustls::ClientConfig;

use crate::moment::Moment;

/// Shorter than the keep-alive of the usual servers, of which gunicorn's 2 s is the shortest.
const CAUTIOUS_IDLE: Duration = Duration::from_millis(1500);
/// The network may have changed without a sign. This bounds how long ago.
const LONGEST_IDLE: Duration = Duration::from_secs(20);
/// For this long a request may go unanswered, with nothing else heard, before later ones go another way.
const OVERDUE: Duration = Duration::from_secs(3);
/// Servers take 100 HTTP/2 streams at once, or more. Beyond their limit hyper would queue, and not connect again.
const MAX_STREAMS: usize = 96;

/// What an origin's replies have shown. It passes from one lane to the next.
#[derive(Clone, Copy)]
pub(crate) struct OriginTraits {
    /// For how long a connection may be idle and still be used.
    pub max_idle: Duration,
    pub http1_only: bool,
}

impl Default for OriginTraits {
    fn default() -> Self {
        Self { max_idle: CAUTIOUS_IDLE, http1_only: false }
    }
}

/// Each request holds it until its reply has been read.
pub(crate) struct Lane {
    pub client: Client,
    tls: Arc<ClientConfig>,
    /// As the client was built.
    max_idle: Duration,
    state: Mutex<LaneState>,
}

struct LaneState {
    traits: OriginTraits,
    heard: Moment,
    unanswered_since: Option<Moment>,
    is_http1: bool,
    has_failed: bool,
}

impl Lane {
    pub fn new(client: Client, tls: Arc<ClientConfig>, traits: OriginTraits) -> Arc<Self> {
        let state = LaneState {
            traits,
            heard: Moment::now(),
            unanswered_since: None,
            is_http1: false,
            has_failed: false,
        };
        Arc::new(Self { client, tls, max_idle: traits.max_idle, state: Mutex::new(state) })
    }

    pub fn traits(&self) -> OriginTraits {
        self.state.lock().traits
    }

    pub fn silence(&self) -> Duration {
        self.state.lock().heard.elapsed()
    }

    /// Whether a new request may take it, now that `tls` says whom to trust.
    pub fn is_sound(self: &Arc<Self>, tls: &Arc<ClientConfig>) -> bool {
        let state = self.state.lock();
        !state.has_failed
            && Arc::ptr_eq(tls, &self.tls)
            && self.max_idle <= state.traits.max_idle
            && state.heard.elapsed() < self.max_idle
            && state.unanswered_since.is_none_or(|since| since.elapsed() < OVERDUE)
            && (state.is_http1 || Arc::strong_count(self) <= MAX_STREAMS)
    }

    pub fn note_request(&self) {
        self.state.lock().unanswered_since.get_or_insert_with(Moment::now);
    }

    pub fn note_reply(&self, version: Version, headers: &HeaderMap) {
        let is_http1 = version < Version::HTTP_2;
        // An HTTP/2 server says which requests it did not take as it closes, and those are sent again.
        let max_idle = if is_http1 { promised_idle(headers) } else { LONGEST_IDLE };
        let mut state = self.state.lock();
        (state.heard, state.unanswered_since) = (Moment::now(), None);
        (state.is_http1, state.traits.max_idle) = (is_http1, max_idle);
    }

    pub fn note_failure(&self) {
        self.state.lock().has_failed = true;
    }

    /// Returns whether that is news.
    pub fn note_http1_only(&self) -> bool {
        !std::mem::replace(&mut self.state.lock().traits.http1_only, true)
    }
}

/// Half of `Keep-Alive: timeout=N`, which leaves the request time to arrive.
fn promised_idle(headers: &HeaderMap) -> Duration {
    let hint = headers.get("keep-alive").and_then(|value| value.to_str().ok()).unwrap_or_default();
    let mut parameters = hint.split(',').filter_map(|parameter| parameter.split_once('='));
    let timeout = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("timeout"));
    let seconds = timeout.and_then(|(_, seconds)| seconds.trim().parse().ok());
    seconds.map_or(CAUTIOUS_IDLE, |seconds| (Duration::from_secs(seconds) / 2).min(LONGEST_IDLE))
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;
    use crate::{NetSettings, settings::Variables, trust::Trust};

    fn lane_after(version: Version, hint: &str) -> Arc<Lane> {
        let tls = Trust::new(&NetSettings::default(), &Variables::default()).unwrap().current();
        let client = Client::builder().tls_backend_preconfigured((*tls).clone()).build().unwrap();
        let headers = HeaderMap::from_iter([("keep-alive".parse().unwrap(), hint.parse().unwrap())]);
        let first = Lane::new(client.clone(), tls.clone(), OriginTraits::default());
        first.note_reply(version, &headers);
        Lane::new(client, tls, first.traits())
    }

    #[tokio::test(start_paused = true)]
    async fn a_lane_is_left_before_its_server_would_close_it() {
        for (version, hint, millis) in [
            (Version::HTTP_11, "", 1500),
            (Version::HTTP_11, "max=100, Timeout=5", 2500),
            (Version::HTTP_11, "timeout=600", 20_000),
            (Version::HTTP_2, "", 20_000),
        ] {
            let lane = lane_after(version, hint);
            advance(Duration::from_millis(millis - 1)).await;
            assert!(lane.is_sound(&lane.tls), "{hint}");
            advance(Duration::from_millis(1)).await;
            assert!(!lane.is_sound(&lane.tls), "{hint}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn requests_without_replies_do_not_keep_a_lane_in_use() {
        let lane = lane_after(Version::HTTP_2, "");
        for _ in 0..3 {
            assert!(lane.is_sound(&lane.tls));
            lane.note_request();
            advance(OVERDUE / 3).await;
        }
        assert!(!lane.is_sound(&lane.tls));
    }
}
