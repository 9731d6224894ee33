//! `subscriptions/listen`: a modern client's stream of changes.

use std::{future::poll_fn, sync::Arc};

use serde_json::json;

use super::dispatch::Dispatcher;
use crate::{
    Call, ClientProfile, Json, ListKind, Method, Object, Peer, Reply, RpcError,
    client::{Audience, Outbox, Route},
    revision::meta,
    wire,
};

struct Listener(Arc<Audience>);

impl Drop for Listener {
    fn drop(&mut self) {
        self.0.leave();
    }
}

/// Ends only when it is dropped, or its filter is invalid.
pub(super) async fn listen(
    Dispatcher { realm, backend }: Dispatcher,
    id: Json,
    params: Object,
    client: Arc<ClientProfile>,
    outbox: Arc<Outbox>,
) -> Result<Reply, RpcError> {
    let invalid = || RpcError::invalid_params("\"notifications\" must be a subscription filter.");
    let wanted = params.object("notifications").ok_or_else(invalid)?;
    let uris = wanted
        .get("resourceSubscriptions")
        .map(Json::decode::<Option<Vec<String>>>)
        .transpose()
        .map_err(|_| invalid())?;

    // Changes wait here until the acknowledgement is out.
    let listener = Listener(Audience::new(Arc::default(), Some(id.clone())));
    let profile = backend.describe().await;
    let kinds = ListKind::ALL.into_iter();
    let kinds = kinds.filter(|kind| {
        wanted.get(kind.listen_flag()).is_some_and(Json::is_true) && profile.offers(kind.capability())
    });
    let mut granted = kinds.fold(Object::new(), |granted, kind| granted.with(kind.listen_flag(), true));
    realm.add_listener(&listener.0, granted.clone());

    if let Some(uris) = uris.flatten() {
        let mut subscribed = Vec::new();
        for uri in uris {
            let route = Route { outbox: listener.0.outbox.clone(), progress_token: None, log_level: None };
            let call = Call {
                client: client.clone(),
                peer: Peer::new(ClientProfile::gateway(), Some(listener.0.clone()), route),
                ..Call::new(Method::Subscribe, Object::new().with("uri", uri.as_str()))
            };
            if backend.clone().call(call).await.is_ok() {
                subscribed.push(uri);
            }
        }
        granted.set("resourceSubscriptions", json!(subscribed));
    }

    let tag = Object::new().with(meta::SUBSCRIPTION_ID, id);
    let acknowledgement = Object::new().with("notifications", granted).with("_meta", tag.clone());
    outbox.push(wire::notification("notifications/subscriptions/acknowledged", &acknowledgement));
    while let Some(change) = poll_fn(|cx| listener.0.outbox.poll_next(0, cx)).await {
        outbox.push(change);
        outbox.room().await;
    }
    Ok(Reply(Object::new().with("_meta", tag)))
}
