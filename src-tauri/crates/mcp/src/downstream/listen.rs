//! `subscriptions/listen`: a modern client's stream of changes.

use std::{future::poll_fn, sync::Arc, time::Duration};

use futures_util::future::join_all;
use serde_json::json;

use super::{Backend, dispatch::Dispatcher};
use crate::{
    Call, ClientProfile, Json, ListKind, Method, Object, Peer, Reply, RpcError, TASKS_EXTENSION,
    client::{ClientChannel, Outbox, Route},
    revision::meta,
    wire,
};

const MAX_TASKS: usize = 256;
const POLL_MILLIS: u64 = 1000;
const SHORTEST_POLL_MILLIS: u64 = 100;

struct Listener(Arc<ClientChannel>);

impl Drop for Listener {
    fn drop(&mut self) {
        self.0.leave();
    }
}

/// Ends only when it is dropped, or its filter is invalid.
pub(super) async fn listen(
    Dispatcher { sessions, backend }: Dispatcher,
    id: Json,
    call: Call,
    outbox: Arc<Outbox>,
) -> Result<Reply, RpcError> {
    let invalid = || RpcError::invalid_params("\"notifications\" must be a subscription filter.");
    let client = &call.client;
    let wanted = call.params.object("notifications").ok_or_else(invalid)?;
    let named =
        |key| wanted.get(key).map(Json::decode::<Option<Vec<String>>>).transpose().map_err(|_| invalid());
    let (uris, tasks) = (named("resourceSubscriptions")?, named("taskIds")?.flatten());

    // Changes wait here until the acknowledgement is out.
    let listener = Listener(ClientChannel::new(Arc::default(), Some(id.clone())));
    let profile = backend.describe(&call).await;
    let kinds = ListKind::ALL.into_iter();
    let kinds = kinds.filter(|kind| {
        wanted.get(kind.listen_flag()).is_some_and(Json::is_true) && profile.offers(kind.capability())
    });
    let mut granted = kinds.fold(Object::new(), |granted, kind| granted.with(kind.listen_flag(), true));
    sessions.add_listener(&listener.0, client, granted.clone());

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

    let mut followed = Vec::new();
    if let Some(tasks) = tasks.filter(|_| client.has_extension(TASKS_EXTENSION)) {
        let mut known = Vec::new();
        for id in tasks.into_iter().take(MAX_TASKS) {
            let look = call.sibling("tasks/get".into(), Object::new().with("taskId", id.as_str()));
            if let Ok(Reply(task)) = backend.clone().call(look.clone()).await {
                followed.push(follow_task(&backend, look, task, &listener.0));
                known.push(id);
            }
        }
        granted.set("taskIds", json!(known));
    }

    let tag = Object::new().with(meta::SUBSCRIPTION_ID, id);
    let acknowledgement = Object::new().with("notifications", granted).with("_meta", tag.clone());
    outbox.push(wire::notification("notifications/subscriptions/acknowledged", &acknowledgement));
    let pass_on = async {
        while let Some(change) = poll_fn(|cx| listener.0.outbox.poll_next(0, cx)).await {
            outbox.push(change);
            outbox.room().await;
        }
    };
    tokio::join!(pass_on, join_all(followed));
    Ok(Reply(Object::new().with("_meta", tag)))
}

/// Polls, since every server with tasks answers that and few push.
async fn follow_task(backend: &Arc<dyn Backend>, look: Call, mut task: Object, channel: &ClientChannel) {
    let mut told = Object::new();
    loop {
        task.remove("resultType");
        if task != told {
            told = task.clone();
            channel.notify("notifications/tasks", task.clone());
        }
        if !matches!(task.text("status").as_deref(), Some("working" | "input_required")) {
            return;
        }
        let pause = task.get("pollIntervalMs").and_then(|pause| pause.decode().ok()).unwrap_or(POLL_MILLIS);
        tokio::time::sleep(Duration::from_millis(pause.max(SHORTEST_POLL_MILLIS))).await;
        match backend.clone().call(look.clone()).await {
            Ok(Reply(now)) => task = now,
            Err(error) if error.code() == crate::code::INVALID_PARAMS => return,
            Err(_) => {}
        }
    }
}
