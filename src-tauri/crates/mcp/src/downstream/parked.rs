//! Calls that wait for a modern client to come back with its answers.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

use super::exchange::Work;
use crate::{
    Json, Method, Object, Reply, RpcError,
    client::{InputRequest, Responder},
    code,
};

/// Tells our `requestState` from that of a modern server, which passes through.
const PREFIX: &str = "holdgate:";
const LIFETIME: Duration = Duration::from_secs(600);
const MAX_PARKED: usize = 10_000;

type Table = Mutex<HashMap<String, Parked>>;

/// The work is not polled, so a held call cannot run while its client is away.
struct Parked {
    work: Work,
    questions: Vec<(InputRequest, Responder)>,
    _expiry: AbortOnDropHandle<()>,
}

#[derive(Default)]
pub(super) struct ParkedCalls(Arc<Table>);

fn key(index: usize) -> String {
    format!("input-{index}")
}

impl ParkedCalls {
    pub fn park(&self, work: Work, questions: Vec<(InputRequest, Responder)>) -> Result<Reply, RpcError> {
        if !work.method.takes_input() {
            return Err(RpcError::internal(
                "The server asked for input during a request that cannot take any.",
            ));
        }
        if self.0.lock().len() >= MAX_PARKED {
            return Err(RpcError::new(
                code::LIMIT,
                format!("{MAX_PARKED} calls are waiting for this client's input."),
            ));
        }
        let requests = questions.iter().enumerate().map(|(index, (question, _))| {
            (
                key(index),
                Object::new()
                    .with("method", question.method.as_str())
                    .with("params", question.params.clone())
                    .into(),
            )
        });
        let state = format!("{PREFIX}{}", uuid::Uuid::new_v4().simple());
        let result = Object::new()
            .with("resultType", "input_required")
            .with("inputRequests", requests.collect::<Object>())
            .with("requestState", state.as_str());
        work.peer.set_route(None);
        let expiry = AbortOnDropHandle::new(tokio::spawn(expire(Arc::downgrade(&self.0), state.clone())));
        self.0.lock().insert(state, Parked { work, questions, _expiry: expiry });
        Ok(Reply(result))
    }

    /// `None` if the request is not the retry of a parked call. A state works once.
    pub fn resume(
        &self,
        method: &Method,
        subject: Option<&Json>,
        params: &Object,
    ) -> Option<Result<Work, RpcError>> {
        let state = params.text("requestState").filter(|state| state.starts_with(PREFIX))?;
        let mut table = self.0.lock();
        let is_same_call =
            |Parked { work, .. }: &Parked| work.method == *method && work.subject.as_ref() == subject;
        let parked = table.get(&*state).is_some_and(is_same_call).then(|| table.remove(&*state)).flatten();
        drop(table);
        let Some(Parked { work, questions, .. }) = parked else {
            return Some(Err(RpcError::invalid_params(
                "The requestState is unknown, used or expired. Make the call again.",
            )));
        };
        let answers = params.object("inputResponses").unwrap_or_default();
        for (index, (question, responder)) in questions.into_iter().enumerate() {
            match answers.object(&key(index)) {
                Some(answer) => drop(responder.send(Ok(Reply(answer)))),
                None => work.peer.ask_again(question, responder),
            }
        }
        work.peer.note_return();
        Some(Ok(work))
    }

    pub fn clear(&self) {
        let all = std::mem::take(&mut *self.0.lock());
        drop(all);
    }
}

async fn expire(table: Weak<Table>, state: String) {
    tokio::time::sleep(LIFETIME).await;
    let expired = table.upgrade().and_then(|table| table.lock().remove(&state));
    drop(expired);
}
