//! What an HTTP refusal means, above all whether the request can have run.

use std::{sync::Arc, time::Duration};

use http::HeaderMap;
use tokio::time::timeout;

use super::{
    Error,
    error::excerpt,
    session::Session,
    transport::{Response, Streamable, refusal},
};
use crate::{
    Json, Method, Object, RpcError, code,
    wire::{Message, Packet},
};

const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

struct HttpRefusal {
    error: Error,
    /// The JSON-RPC error in its body, and whether that answers the request by its id.
    stated: Option<(RpcError, bool)>,
    names_session: bool,
}

impl HttpRefusal {
    async fn read(response: Response) -> Self {
        let (error, body) = refusal(response).await;
        let stated = match Packet::parse(&body) {
            Packet::One(Ok(Message::Response { id, outcome: Err(error) })) => {
                Some((error, super::incoming::request_id(&id).is_some()))
            }
            _ => None,
        };
        Self {
            error,
            stated,
            names_session: String::from_utf8_lossy(&body).to_lowercase().contains("session"),
        }
    }

    fn status(&self) -> Option<u16> {
        if let Error::Status { status, .. } = self.error { Some(status) } else { None }
    }

    fn code(&self) -> Option<i64> {
        self.stated.as_ref().map(|(error, _)| error.code())
    }

    /// Words with digits are left aside, since they may be a time or a trace's id.
    fn is_like(&self, other: &Self) -> bool {
        let words = |refusal: &Self| {
            let text = refusal
                .stated
                .as_ref()
                .map_or_else(|| refusal.error.to_string().into(), |(error, _)| error.message());
            let words = text.split(|c: char| !c.is_alphanumeric() && c != '-');
            words.filter(|word| !word.contains(|c: char| c.is_ascii_digit())).take(12).collect::<String>()
        };
        (self.status(), self.code(), words(self)) == (other.status(), other.code(), words(other))
    }
}

impl Session {
    pub async fn refused(
        self: &Arc<Self>,
        response: Response,
        link: &Streamable,
        is_handshake: bool,
        headers: &HeaderMap,
    ) -> Error {
        let refusal = HttpRefusal::read(response).await;
        let Some(status) = refusal.status() else { return refusal.error };
        if !is_handshake && self.was_turned_away(&refusal, link, headers).await {
            if refusal.code() == Some(code::UNSUPPORTED_REVISION) || link.session_id().is_none() {
                self.server.set_detected(None);
            }
            return Error::SessionLost;
        }
        match refusal.stated {
            Some((stated, _)) if stated.code() == code::UNSUPPORTED_REVISION => stated.into(),
            Some((stated, is_answer))
                if !is_handshake && (is_answer || self.revision().is_modern()) && status < 500 =>
            {
                stated.into()
            }
            Some((stated, _)) => Error::Status { status, detail: excerpt(stated.message().as_bytes(), 200) },
            None => refusal.error,
        }
    }

    /// Whether the server has restarted or changed its era, and so never saw the request.
    ///
    /// Only a bare 404 says that by itself. Any other words could be a tool's own, so they count only if a
    /// request that runs nothing gets them too.
    async fn was_turned_away(&self, refusal: &HttpRefusal, link: &Streamable, headers: &HeaderMap) -> bool {
        let has_session = link.session_id().is_some();
        let is_answer = refusal.stated.as_ref().is_some_and(|(_, is_answer)| *is_answer);
        match refusal.status() {
            Some(404) if has_session && !is_answer => return true,
            Some(400 | 404) if has_session => {}
            Some(400) if refusal.names_session || refusal.code() == Some(code::UNSUPPORTED_REVISION) => {}
            _ => return false,
        }
        let revision = self.revision();
        let method = Method::from(if revision.is_modern() { "server/discover" } else { "ping" });
        let params = revision.request_params(Object::new(), &self.copy.client, None, None);
        let probe = async {
            let response =
                Self::post(link, revision, &Json::from(0_u64), &method, &params, None, headers).await.ok()?;
            Some(HttpRefusal::read(Some(response).filter(|response| !response.status().is_success())?).await)
        };
        timeout(PROBE_TIMEOUT, probe).await.ok().flatten().is_some_and(|probed| probed.is_like(refusal))
    }
}
