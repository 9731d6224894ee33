//! Resource subscriptions: one at the server for each URI, however many clients want it.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
    time::Duration,
};

use http::HeaderMap;
use parking_lot::Mutex;
use tokio::{sync::Notify, time::timeout};

use super::{Error, clearance::Clearance, exchange::Outgoing, session::Session, spawn_if_running};
use crate::{
    Call, ClientProfile, CopyKey, Method, Object, Reply, RpcError, call::Relabel, client::ClientChannel,
    revision::meta,
};

const ACKNOWLEDGE_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_DEPTH: usize = 256;

/// What clients had subscribed to through an upstream, for the one that takes its place.
#[derive(Default)]
pub struct Inheritance(pub(super) Vec<(CopyKey, Arc<ClientProfile>, Arc<Subscriptions>)>);

impl Inheritance {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|(_, _, subscriptions)| subscriptions.is_empty())
    }
}

struct Subscriber {
    channel: Weak<ClientChannel>,
    relabel: Option<Relabel>,
}

impl Subscriber {
    fn uri_for(&self, own: &str) -> Option<String> {
        self.relabel.as_ref().map_or_else(|| Some(own.into()), |relabel| relabel(own))
    }
}

#[derive(Default)]
pub(super) struct Subscriptions {
    by_uri: Mutex<BTreeMap<String, Vec<Arc<Subscriber>>>>,
    /// The one that carries them now.
    pub session: Mutex<Weak<Session>>,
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
        let marks = updated.match_indices(['/', '#', '?']).take(MAX_DEPTH);
        let ends = marks.flat_map(|(at, mark)| [Some(at), (mark == "/").then_some(at + 1)]).flatten();
        let mut subscribers: Vec<_> = {
            let by_uri = self.by_uri.lock();
            ends.chain([updated.len()])
                .filter_map(|end| by_uri.get(&updated[..end]))
                .flatten()
                .cloned()
                .collect()
        };
        subscribers.sort_by_key(|subscriber| subscriber.channel.as_ptr());
        subscribers.dedup_by_key(|subscriber| subscriber.channel.as_ptr());
        if let Some(mut meta) = params.remove("_meta").and_then(|meta| meta.object()) {
            meta.remove(meta::SUBSCRIPTION_ID);
            if !meta.is_empty() {
                params.set("_meta", meta);
            }
        }
        for subscriber in subscribers {
            if let (Some(channel), Some(uri)) = (subscriber.channel.upgrade(), subscriber.uri_for(&updated)) {
                channel.notify("notifications/resources/updated", params.clone().with("uri", uri));
            }
        }
    }
}

/// One client's share in a subscription.
struct Share {
    subscriptions: Arc<Subscriptions>,
    uri: String,
    subscriber: Arc<Subscriber>,
}

impl Drop for Share {
    fn drop(&mut self) {
        let mut by_uri = self.subscriptions.by_uri.lock();
        let Some(subscribers) = by_uri.get_mut(&self.uri) else { return };
        subscribers.retain(|other| !Arc::ptr_eq(other, &self.subscriber));
        if subscribers.is_empty() {
            by_uri.remove(&self.uri);
            drop(by_uri);
            spawn_if_running(unsubscribe(self.subscriptions.clone(), std::mem::take(&mut self.uri)));
        }
    }
}

pub(super) async fn subscribe(
    session: &Arc<Session>,
    call: &Call,
    headers: &HeaderMap,
) -> Result<Reply, Error> {
    let uri = call.uri().ok_or_else(|| RpcError::invalid_params("A subscription needs a uri."))?.into_owned();
    let channel =
        call.peer.channel().ok_or_else(|| RpcError::invalid_request("A subscription needs a session."))?;
    let subscriber = Arc::new(Subscriber { channel: Arc::downgrade(channel), relabel: call.relabel.clone() });
    let clients_uri = subscriber.uri_for(&uri).ok_or_else(|| RpcError::resource_not_found(&uri))?;

    let subscriptions = &session.subscriptions;
    let _in_order = subscriptions.order.lock().await;
    Clearance::of(call).check()?;
    let is_first = !subscriptions.by_uri.lock().contains_key(&uri);
    subscriptions.by_uri.lock().entry(uri.clone()).or_default().push(subscriber.clone());
    let share = Share { subscriptions: subscriptions.clone(), uri, subscriber };
    let mut reply = Reply::default();
    if is_first && session.revision().is_modern() {
        let acknowledged = subscriptions.acknowledged.notified();
        subscriptions.changed.notify_waiters();
        if session.capabilities()["resources"]["subscribe"] == true {
            let _ = timeout(ACKNOWLEDGE_TIMEOUT, acknowledged).await;
        }
    } else if is_first {
        let request = Outgoing::own(Method::Subscribe.as_str(), call.params.clone());
        reply = session.request(request, headers).await?;
    }
    channel.keep_subscription(clients_uri, Box::new(share))?;
    Ok(reply)
}

async fn unsubscribe(subscriptions: Arc<Subscriptions>, uri: String) {
    let _in_order = subscriptions.order.lock().await;
    let session = subscriptions.session.lock().upgrade();
    let is_unwanted = !subscriptions.by_uri.lock().contains_key(&uri);
    let Some(session) = session.filter(|session| is_unwanted && !session.is_over()) else { return };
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
