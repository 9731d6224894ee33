//! Holdgate's ids for tasks. One names the server, the copy and the server's own id, and is signed for its
//! caller, so that nothing has to be stored and an id outlives a restart.

use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use ring::hmac;

use crate::{Call, CopyKey, Object, RpcError};

pub const TASKS_EXTENSION: &str = "io.modelcontextprotocol/tasks";
const RELATED_TASK: &str = "io.modelcontextprotocol/related-task";

#[derive(Clone)]
pub struct TaskIds(Arc<hmac::Key>);

/// Whose the tasks of one call are.
pub(crate) struct TaskScope {
    ids: TaskIds,
    pub owner: String,
    server: i64,
    /// Where the task that the call is about was started.
    pub copy: Option<CopyKey>,
}

impl TaskIds {
    pub fn new(secret: &[u8]) -> Self {
        Self(Arc::new(hmac::Key::new(hmac::HMAC_SHA256, secret)))
    }

    /// Has a task that the call starts belong to `owner`.
    pub fn track(&self, mut call: Call, server: i64, owner: impl FnOnce() -> String) -> Call {
        if call.tasks.is_none() && (call.params.has("task") || call.client.has_extension(TASKS_EXTENSION)) {
            call.tasks = Some(Arc::new(TaskScope { ids: self.clone(), owner: owner(), server, copy: None }));
        }
        call
    }

    /// For a request about a task: its server, and the request as that server is to get it.
    pub fn open(&self, mut call: Call, owner: String) -> Result<(i64, Call), RpcError> {
        let read = |id: &str| {
            let (address, signature) = id.rsplit_once('.')?;
            hmac::verify(&self.0, signed_text(&owner, address).as_bytes(), &BASE64.decode(signature).ok()?)
                .ok()?;
            serde_json::from_slice::<(i64, CopyKey, String)>(&BASE64.decode(address).ok()?).ok()
        };
        let (server, copy, own) =
            call.params.text("taskId").and_then(|id| read(&id)).ok_or_else(no_such_task)?;
        call.params = with_related(call.params, |_| own.clone()).with("taskId", own);
        call.tasks = Some(Arc::new(TaskScope { ids: self.clone(), owner, server, copy: Some(copy) }));
        Ok((server, call))
    }
}

impl TaskScope {
    pub fn public_id(&self, copy: CopyKey, own: &str) -> String {
        let address =
            BASE64.encode(serde_json::json!([self.server, self.copy.unwrap_or(copy), own]).to_string());
        let signature = hmac::sign(&self.ids.0, signed_text(&self.owner, &address).as_bytes());
        format!("{address}.{}", BASE64.encode(signature))
    }

    /// A result or a notification, with our ids in place of the server's.
    pub fn publish(&self, copy: CopyKey, fields: Object) -> Object {
        let public = |own: &str| self.public_id(copy, own);
        let mut fields = with_id(with_related(fields, public), public);
        if let Some(task) = fields.object("task") {
            fields.set("task", with_id(task, public));
        }
        fields
    }
}

pub(crate) fn no_such_task() -> RpcError {
    RpcError::invalid_params("There is no such task. It may have expired.")
}

/// The task that a message says it belongs to.
pub(crate) fn related(fields: &Object) -> Option<String> {
    Some(fields.object("_meta")?.object(RELATED_TASK)?.text("taskId")?.into_owned())
}

pub(crate) fn with_related(fields: Object, change: impl Fn(&str) -> String) -> Object {
    let found = fields.object("_meta").and_then(|meta| Some((meta.object(RELATED_TASK)?, meta)));
    match found {
        Some((task, meta)) => fields.with("_meta", meta.with(RELATED_TASK, with_id(task, change))),
        None => fields,
    }
}

fn with_id(fields: Object, change: impl Fn(&str) -> String) -> Object {
    match fields.text("taskId").map(|id| change(&id)) {
        Some(id) => fields.with("taskId", id),
        None => fields,
    }
}

fn signed_text(owner: &str, address: &str) -> String {
    format!("task {address} of {owner}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_opens_only_for_its_owner_and_as_it_was_given() {
        let ids = TaskIds::new(b"secret");
        let scope = TaskScope { ids: ids.clone(), owner: "ann".into(), server: 7, copy: None };
        let id = scope.public_id(CopyKey::Window(u64::MAX), "own.1");
        let open = |id: &str, owner: &str| {
            let call = Call::new("tasks/get".into(), Object::new().with("taskId", id));
            TaskIds::new(b"secret").open(call, owner.into()).ok()
        };
        let (server, call) = open(&id, "ann").unwrap();
        assert_eq!((server, &*call.params.text("taskId").unwrap()), (7, "own.1"));
        assert_eq!(call.tasks.unwrap().public_id(CopyKey::Shared, "own.1"), id);

        let other = scope.public_id(CopyKey::Shared, "own.2");
        let mixed = format!("{}.{}", other.split('.').next().unwrap(), id.split('.').nth(1).unwrap());
        assert!(open(&id, "bob").or(open(&mixed, "ann")).or(open("own.1", "ann")).is_none());
    }
}
