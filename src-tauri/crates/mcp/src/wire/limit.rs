use std::{
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use bytes::Bytes;
use http_body::Body;
use http_body_util::BodyExt;

use super::{RpcError, code};

/// The largest message, in bytes. Clones share the figure, so a change applies at once.
#[derive(Clone, Debug)]
pub struct MessageLimit(Arc<AtomicUsize>);

impl MessageLimit {
    pub fn new(bytes: usize) -> Self {
        Self(Arc::new(bytes.into()))
    }

    pub fn set(&self, bytes: usize) {
        self.0.store(bytes, Ordering::Relaxed);
    }

    pub fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Default for MessageLimit {
    fn default() -> Self {
        Self::new(64 << 20)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TooLarge {
    pub limit: usize,
    /// The first and last bytes of a line, where its id may still be found.
    pub(crate) edges: [Vec<u8>; 2],
    /// The line went on for so long that its end was not waited for.
    pub(crate) is_endless: bool,
}

impl TooLarge {
    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, edges: Default::default(), is_endless: false }
    }

    pub(crate) fn to_rpc(&self) -> RpcError {
        let limit = self.limit;
        RpcError::new(
            code::LIMIT,
            format!("The message is over the limit of {limit} bytes (max_message_bytes)."),
        )
    }

    /// The id, if it stands before the first nested value or after the last, as every SDK writes it.
    pub(crate) fn id(&self) -> Option<super::Json> {
        let [head, tail] = &self.edges;
        let nested = head.iter().skip(1).position(|byte| b"{[".contains(byte)).map(|at| at + 1);
        let before = nested.map(|at| [&head[..at], b"0}"].concat());
        let open = tail.trim_ascii_end().strip_suffix(b"}").unwrap_or_default();
        let after = open.iter().rposition(|byte| b"}]".contains(byte));
        let after = after.map(|at| [br#"{"":0"#, &open[at + 1..], b"}"].concat());
        [before, after]
            .into_iter()
            .flatten()
            .find_map(|text| super::Object::parse(&text.into()).ok()?.remove("id"))
    }
}

/// Adds to a message that is still arriving. A large one gets all the room it can need at once: pages that
/// are never touched cost nothing, while each step of growing would copy it and leave the old copy behind.
pub(super) fn append(message: &mut Vec<u8>, bytes: &[u8]) {
    const LARGE: usize = 1 << 20;
    const ROOM: usize = 64 << 20;
    let length = message.len() + bytes.len();
    if length > message.capacity().max(LARGE) {
        let _ = message.try_reserve(ROOM);
    }
    message.extend_from_slice(bytes);
}

/// Gives back the room that [`append`] took.
pub(super) fn seal(mut message: Vec<u8>) -> Bytes {
    if message.capacity() - message.len() > 1 << 20 {
        message.shrink_to_fit();
    }
    message.into()
}

pub(crate) enum Unread<E> {
    TooLarge(TooLarge),
    Broken(E),
}

/// Reads a whole body. One that arrives in a single chunk is not copied.
pub(crate) async fn read_body<B: Body<Data = Bytes>>(
    body: B,
    limit: usize,
) -> Result<Bytes, Unread<B::Error>> {
    let announced = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    if announced > limit {
        return Err(Unread::TooLarge(TooLarge::new(limit)));
    }
    let mut body = pin!(body);
    let mut joined = Vec::new();
    while let Some(frame) = body.frame().await {
        let Ok(chunk) = frame.map_err(Unread::Broken)?.into_data() else { continue };
        if joined.len() + chunk.len() > limit {
            return Err(Unread::TooLarge(TooLarge::new(limit)));
        }
        if joined.is_empty() {
            if body.is_end_stream() {
                return Ok(chunk);
            }
            joined.reserve(announced);
        }
        append(&mut joined, &chunk);
    }
    Ok(seal(joined))
}
