//! The tasks that a session has started, which go on speaking after their calls have ended.

use std::{collections::HashMap, time::Duration};

use parking_lot::Mutex;
use tokio::time::Instant;

use super::requests::Requester;
use crate::{Call, CopyKey, Json, Object, Reply, RpcError, tasks::no_such_task};

/// For a task that names no time, or a longer one.
const LONGEST_LIFE: Duration = Duration::from_secs(24 * 3600);
const MAX_TASKS: usize = 10_000;

#[derive(Default)]
pub(super) struct StartedTasks(Mutex<HashMap<String, StartedTask>>);

struct StartedTask {
    requester: Requester,
    /// The request that started it, whose id is its progress token.
    request: u64,
    expires_at: Instant,
    /// Its caller has yet to learn how it ended.
    is_awaited: bool,
}

impl StartedTask {
    fn is_of(&self, owner: &str) -> bool {
        self.requester.tasks.as_ref().is_some_and(|scope| scope.owner == owner)
    }
}

/// The task that a reply to `tools/call` has started, in either era's shape.
pub(super) fn started_by(Reply(result): &Reply) -> Option<Object> {
    let flat = || (result.text("resultType").as_deref() == Some("task")).then(|| result.clone());
    result.object("task").or_else(flat)
}

impl StartedTasks {
    pub fn add(&self, task: &Object, request: u64, requester: Requester) {
        let Some(id) = task.text("taskId") else { return };
        let ttl = task.get("ttl").or(task.get("ttlMs")).and_then(|ttl| ttl.decode().ok());
        let life = ttl.map_or(LONGEST_LIFE, Duration::from_millis).min(LONGEST_LIFE);
        // Without a scope the gateway runs the task itself, within the call.
        let is_awaited = requester.tasks.is_some();
        let peer = if is_awaited { requester.peer.between_calls() } else { requester.peer.clone() };
        let requester = Requester { request: None, peer, ..requester };
        let mut all = self.0.lock();
        all.retain(|_, task| task.expires_at > Instant::now());
        if all.len() >= MAX_TASKS {
            let first = all.iter().min_by_key(|(_, task)| (task.is_awaited, task.expires_at));
            first.map(|(id, _)| id.clone()).map(|id| all.remove(&id));
        }
        all.insert(
            id.into_owned(),
            StartedTask { requester, request, expires_at: Instant::now() + life, is_awaited },
        );
    }

    pub fn forget(&self, id: &Json) {
        id.as_str().map(|id| self.0.lock().remove(&*id));
    }

    pub fn requester(&self, id: &str) -> Option<Requester> {
        self.0.lock().get(id).map(|task| task.requester.clone())
    }

    pub fn requester_by_token(&self, request: u64) -> Option<Requester> {
        self.0.lock().values().find(|task| task.request == request).map(|task| task.requester.clone())
    }

    /// A server that has restarted may have given the id to another's task.
    pub fn check_owner(&self, call: &Call) -> Result<(), RpcError> {
        let (Some(scope), Some(id)) = (&call.tasks, call.params.text("taskId")) else { return Ok(()) };
        if self.0.lock().get(&*id).is_none_or(|task| task.is_of(&scope.owner)) {
            Ok(())
        } else {
            Err(no_such_task())
        }
    }

    /// Takes note of a reply to a request about a task.
    pub fn note_reply(&self, call: &Call, Reply(result): &Reply) {
        let is_last = matches!(call.method.as_str(), "tasks/result" | "tasks/cancel")
            || matches!(result.text("status").as_deref(), Some("failed" | "cancelled"))
            || result.has("result");
        if let Some(id) = call.params.text("taskId").filter(|_| is_last) {
            self.0.lock().entry(id.into_owned()).and_modify(|task| task.is_awaited = false);
        }
    }

    pub fn any_is_awaited(&self) -> bool {
        self.0.lock().values().any(|task| task.is_awaited && task.expires_at > Instant::now())
    }

    pub fn public_ids_of(&self, owner: &str, copy: CopyKey) -> Vec<String> {
        let all = self.0.lock();
        let mut own: Vec<_> =
            all.iter().filter(|(_, task)| task.is_of(owner) && task.expires_at > Instant::now()).collect();
        own.sort_by_key(|(_, task)| task.request);
        own.iter().filter_map(|(id, task)| Some(task.requester.tasks.as_ref()?.public_id(copy, id))).collect()
    }
}
