//! Requests about tasks. An id leads to its server, and opens only for the caller that started the task.

use futures_util::future::join_all;
use holdgate_mcp::{Call, Json, Object, Reply, RpcError};
use holdgate_policy::CallTarget;

use super::handler::{EndpointHandler, refuse_cursor};
use super::long_results::Cutter;
use super::merged::shows_views;

pub async fn answer(handler: &EndpointHandler, call: Call) -> Result<Reply, RpcError> {
    let (server, call) = handler.endpoints.task_ids.open(call, handler.task_owner())?;
    if !handler.is_for(server) {
        return Err(RpcError::invalid_params("The task is another server's."));
    }
    let caller = handler.caller()?;
    let cutter =
        Cutter::new(handler, &caller, &call, shows_views(&caller)).filter(|_| handler.owner.server.is_none());
    let reply = handler.forward(server, CallTarget::Other, call).await?;
    Ok(match cutter {
        Some(cutter) => cutter.cut_in_task(reply),
        None => reply,
    })
}

/// The server's own list would show the tasks of others who share it.
pub async fn list(handler: &EndpointHandler, call: Call) -> Result<Reply, RpcError> {
    refuse_cursor(&call)?;
    let (owner, mut ids) = (handler.task_owner(), Vec::new());
    handler
        .endpoints
        .upstreams
        .each(|key| handler.is_for(key.server), |upstream| ids.extend(upstream.tasks_of(&owner)));
    let look =
        |id: String| answer(handler, call.sibling("tasks/get".into(), Object::new().with("taskId", id)));
    let tasks: Vec<Json> =
        join_all(ids.into_iter().map(look)).await.iter().flatten().map(Reply::to_json).collect();
    Ok(Reply(Object::new().with("tasks", Json::array(&tasks))))
}
