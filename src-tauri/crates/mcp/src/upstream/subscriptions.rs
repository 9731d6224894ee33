//! Resource subscriptions: one at the server for each URI, however many clients want it.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
    time::Duration,
};

use http::HeaderMap;
use parking_lot::Mutex;
use tokio::{sync::Notify, time::timeout};

use super::{Error, exchange::Outgoing, session::Session, slot::Slot, spawn_if_running};
use crate::{Call, Method, Object, Reply, RpcError, client::Audience, revision::meta};

const ACKNOWLEDGE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Subscriptions {
    by_uri: Mutex<BTreeMap<String, Vec<Weak<Audience>>>>,
    /// Keeps a subscribe and an unsubscribe from overtaking each other.
    order: tokio::sync::Mutex<()>,
    pub changed: Notify,
    pub acknowledged: Notify,
}

impl Subscriptions {
    pub fn is_empty(&self) -> bool {
        self.by_uri.lock().is_empty()
    }

    pub fn uris(&self) -> Vec<String> {
        self.by_uri.lock().keys().cloned().collect()
    }

    /// An update may name a part of the resource that was subscribed to.
    pub fn publish(&self, mut params: Object) {
        let Some(updated) = params.text("uri").map(String::from) else { return };
        let covers = |uri: &str| {
            updated.strip_prefix(uri).is_some_and(|rest| {
                rest.is_empty() || uri.ends_with('/') || rest.starts_with(['/', '#', '?'])
            })
        };
        let mut audiences: Vec<_> = {
            let by_uri = self.by_uri.lock();
            by_uri
                .iter()
                .filter(|(uri, _)| covers(uri))
                .flat_map(|(_, all)| all)
                .filter_map(Weak::upgrade)
                .collect()
        };
        audiences.sort_by_key(Arc::as_ptr);
        audiences.dedup_by_key(|audience| Arc::as_ptr(audience));
        if let Some(mut meta) = params.remove("_meta").and_then(|meta| meta.object()) {
            meta.remove(meta::SUBSCRIPTION_ID);
            if !meta.is_empty() {
                params.set("_meta", meta);
            }
        }
        audiences
            .iter()
            .for_each(|audience| audience.notify("notifications/resources/updated", params.clone()));
    }
}

struct Subscription {
    slot: Arc<Slot>,
    uri: String,
    audience: Weak<Audience>,
}

impl Subscription {
    /// Also returns whether it is the first for its URI.
    fn new(slot: &Arc<Slot>, uri: &str, audience: &Arc<Audience>) -> (Self, bool) {
        let mut by_uri = slot.subscriptions.by_uri.lock();
        let audiences = by_uri.entry(uri.into()).or_default();
        audiences.push(Arc::downgrade(audience));
        (
            Self { slot: slot.clone(), uri: uri.into(), audience: Arc::downgrade(audience) },
            audiences.len() == 1,
        )
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut by_uri = self.slot.subscriptions.by_uri.lock();
        let Some(audiences) = by_uri.get_mut(&self.uri) else { return };
        if let Some(index) = audiences.iter().position(|audience| audience.ptr_eq(&self.audience)) {
            audiences.swap_remove(index);
        }
        if audiences.is_empty() {
            by_uri.remove(&self.uri);
            drop(by_uri);
            spawn_if_running(unsubscribe(self.slot.clone(), std::mem::take(&mut self.uri)));
        }
    }
}

pub(super) async fn subscribe(
    slot: &Arc<Slot>,
    session: &Arc<Session>,
    call: &Call,
    headers: &HeaderMap,
) -> Result<Reply, Error> {
    let uri = call.uri().ok_or_else(|| RpcError::invalid_params("A subscription needs a uri."))?;
    let audience =
        call.peer.audience().ok_or_else(|| RpcError::invalid_request("A subscription needs a session."))?;
    let subscriptions = &slot.subscriptions;
    let _in_order = subscriptions.order.lock().await;
    let (subscription, is_first) = Subscription::new(slot, &uri, audience);
    let mut reply = Reply::default();
    if is_first && session.revision().is_modern() {
        let acknowledged = subscriptions.acknowledged.notified();
        subscriptions.changed.notify_waiters();
        if session.capabilities()["resources"]["subscribe"] == true {
            let _ = timeout(ACKNOWLEDGE_TIMEOUT, acknowledged).await;
        }
    } else if is_first {
        reply = session
            .request(Outgoing::for_call(call, Method::Subscribe, call.params.clone()), headers)
            .await?;
    }
    audience.keep_subscription(uri.into(), Box::new(subscription))?;
    Ok(reply)
}

async fn unsubscribe(slot: Arc<Slot>, uri: String) {
    let subscriptions = &slot.subscriptions;
    let _in_order = subscriptions.order.lock().await;
    let Some(session) = slot.live().filter(|_| !subscriptions.by_uri.lock().contains_key(&uri)) else {
        return;
    };
    if session.revision().is_modern() {
        subscriptions.changed.notify_waiters();
    } else {
        let request = Outgoing::own("resources/unsubscribe", Object::new().with("uri", uri));
        let _ = session.request(request, &session.headers()).await;
    }
}

/// Carries the subscriptions over to a new legacy session.
pub(super) async fn renew(session: &Arc<Session>, headers: &HeaderMap) {
    for uri in session.subscriptions.uris().into_iter().filter(|_| !session.revision().is_modern()) {
        let request = Outgoing::own(Method::Subscribe.as_str(), Object::new().with("uri", uri));
        if let Err(Error::Timeout(_)) = session.request(request, headers).await {
            return;
        }
    }
}
