//! The JSON-RPC envelope.

use bytes::Bytes;

use super::json::Opened;
use super::{Json, Object, RpcError, code, json::write_string};
use crate::{Method, Reply};

const MAX_BATCH: usize = 1024;

#[derive(Debug, PartialEq)]
pub struct Request {
    pub id: Json,
    pub method: Method,
    pub params: Object,
}

#[derive(Debug, PartialEq)]
pub enum Message {
    Request(Request),
    Notification { method: String, params: Object },
    Response { id: Json, outcome: Result<Reply, RpcError> },
}

/// Something that is not a JSON-RPC message.
#[derive(Debug, PartialEq)]
pub struct Invalid {
    /// `null` where none could be read.
    pub id: Json,
    pub error: RpcError,
    /// It has no method, so it may have been meant as the response to `id`.
    pub is_response: bool,
}

/// One line, event or body.
#[derive(Debug, PartialEq)]
pub enum Packet {
    One(Result<Message, Invalid>),
    Batch(Vec<Result<Message, Invalid>>),
}

impl Packet {
    pub fn parse(bytes: &Bytes) -> Self {
        let bytes = bytes.slice_ref(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes));
        let usual = Object::parse_opening(&bytes, &["params", "result"]);
        if let Ok((members, opened)) = usual.or_else(|_| Object::parse_opening(&bytes, &[])) {
            return Self::One(Message::read(members, opened));
        }
        let invalid = |error| Err(Invalid { id: Json::NULL, error, is_response: false });
        let no_object = || invalid(RpcError::invalid_request("A JSON-RPC message must be an object."));
        match Json::parse(bytes).map(|json| json.first_items(MAX_BATCH + 1)) {
            Ok(Some(items)) if items.len() > MAX_BATCH => Self::One(invalid(RpcError::invalid_request(
                format!("A batch may have {MAX_BATCH} messages."),
            ))),
            Ok(Some(items)) if !items.is_empty() => Self::Batch(
                items
                    .iter()
                    .map(|item| item.object().map_or_else(no_object, |members| Message::read(members, None)))
                    .collect(),
            ),
            Ok(_) => Self::One(no_object()),
            Err(error) => {
                Self::One(invalid(RpcError::new(code::PARSE_ERROR, format!("Invalid JSON: {error}"))))
            }
        }
    }

    pub fn into_messages(self) -> impl Iterator<Item = Result<Message, Invalid>> {
        let (one, batch) = match self {
            Self::One(message) => (Some(message), Vec::new()),
            Self::Batch(messages) => (None, messages),
        };
        one.into_iter().chain(batch)
    }
}

impl Message {
    fn read(mut members: Object, mut opened: Option<Opened>) -> Result<Self, Invalid> {
        let mut take_opened = |key| opened.take_if(|(its, _)| *its == key).map(|(_, object)| object);
        let given = members.remove("id");
        // Detached, since the id is kept for longer than a large message should be.
        let id = given
            .as_ref()
            .map(Json::detached)
            .filter(|id| matches!(id.as_bytes(), [b'"' | b'-' | b'0'..=b'9', ..]));
        let is_response = members.get("method").is_none();
        let invalid = |error| Invalid { id: id.clone().unwrap_or(Json::NULL), error, is_response };
        let malformed = |reason| invalid(RpcError::invalid_request(reason));
        if is_response {
            let outcome = match (members.get("error"), members.get("result"), take_opened("result")) {
                (Some(error), ..) if !error.is_null() => Err(RpcError::read(error)),
                (.., Some(result)) => Ok(Reply(result)),
                (_, Some(result), _) if result.is_null() => Ok(Reply::default()),
                (_, Some(result), _) => {
                    Ok(Reply(result.object().ok_or_else(|| malformed("A result must be an object."))?))
                }
                (_, None, _) => return Err(malformed("A message needs a method, a result or an error.")),
            };
            return Ok(Self::Response { id: id.unwrap_or(Json::NULL), outcome });
        }
        if members.text("jsonrpc").as_deref() != Some("2.0") {
            return Err(malformed("\"jsonrpc\" must be \"2.0\"."));
        }
        let method = members.text("method").ok_or_else(|| malformed("The method must be a string."))?;
        let params = match members.get("params").filter(|params| !params.is_null()) {
            Some(params) => params
                .object()
                .ok_or_else(|| invalid(RpcError::invalid_params("The params must be an object.")))?,
            None => take_opened("params").unwrap_or_default(),
        };
        match (&id, given) {
            (Some(id), _) => Ok(Self::Request(Request { id: id.clone(), method: (&*method).into(), params })),
            (None, None) => Ok(Self::Notification { method: method.into_owned(), params }),
            (None, Some(_)) => Err(malformed("An id must be a string or a number.")),
        }
    }
}

pub(crate) fn request(id: &Json, method: &str, params: &Object) -> Bytes {
    encode(Some(id), Some(method), "params", params)
}

pub(crate) fn notification(method: &str, params: &Object) -> Bytes {
    encode(None, Some(method), "params", params)
}

pub(crate) fn response(id: &Json, outcome: &Result<Reply, RpcError>) -> Bytes {
    match outcome {
        Ok(reply) => encode(Some(id), None, "result", &reply.0),
        Err(error) => encode(Some(id), None, "error", &error.members),
    }
}

/// The message as exactly one line, its newline included, which suits every transport.
fn encode(id: Option<&Json>, method: Option<&str>, key: &str, payload: &Object) -> Bytes {
    let envelope = 48 + id.map_or(0, |id| id.as_bytes().len()) + method.map_or(0, str::len);
    let mut out = Vec::with_capacity(envelope + payload.encoded_len());
    out.extend_from_slice(br#"{"jsonrpc":"2.0""#);
    if let Some(id) = id {
        out.extend_from_slice(br#","id":"#);
        out.extend_from_slice(id.as_bytes());
    }
    if let Some(method) = method {
        out.extend_from_slice(br#","method":"#);
        write_string(method, &mut out);
    }
    if method.is_none() || id.is_some() || !payload.is_empty() {
        out.push(b',');
        write_string(key, &mut out);
        out.push(b':');
        payload.write(&mut out);
    }
    // In valid JSON a raw line break can only be white space.
    if let Some(first) = memchr::memchr2(b'\n', b'\r', &out) {
        out[first..].iter_mut().filter(|byte| matches!(byte, b'\n' | b'\r')).for_each(|byte| *byte = b' ');
    }
    out.extend_from_slice(b"}\n");
    out.into()
}
