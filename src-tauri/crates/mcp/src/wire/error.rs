use std::{borrow::Cow, fmt};

use super::{Json, Object};

pub mod code {
    pub const PARSE_ERROR: i64 = -32700;
    pub const INVALID_REQUEST: i64 = -32600;
    pub const METHOD_NOT_FOUND: i64 = -32601;
    pub const INVALID_PARAMS: i64 = -32602;
    pub const INTERNAL_ERROR: i64 = -32603;

    /// Legacy revisions only.
    pub const RESOURCE_NOT_FOUND: i64 = -32002;
    /// Revision 2025-11-25 only.
    pub const URL_ELICITATION_REQUIRED: i64 = -32042;
    pub const HEADER_MISMATCH: i64 = -32020;
    pub const MISSING_CAPABILITY: i64 = -32021;
    pub const UNSUPPORTED_REVISION: i64 = -32022;

    // Holdgate's own lie outside the range that JSON-RPC reserves.
    /// The request may or may not have run.
    pub const OUTCOME_UNKNOWN: i64 = -31000;
    pub const UNAVAILABLE: i64 = -31001;
    pub const REFUSED: i64 = -31002;
    pub const LIMIT: i64 = -31003;
}

/// A JSON-RPC error object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RpcError {
    code: i64,
    pub(super) members: Object,
}

impl RpcError {
    pub fn new(code: i64, message: impl AsRef<str>) -> Self {
        Self { code, members: Object::new().with("code", code).with("message", message.as_ref()) }
    }

    pub fn method_not_found(method: &str) -> Self {
        Self::new(code::METHOD_NOT_FOUND, format!("Method not found: {method}"))
    }

    pub fn invalid_request(message: impl AsRef<str>) -> Self {
        Self::new(code::INVALID_REQUEST, message)
    }

    pub fn invalid_params(message: impl AsRef<str>) -> Self {
        Self::new(code::INVALID_PARAMS, message)
    }

    pub fn internal(message: impl AsRef<str>) -> Self {
        Self::new(code::INTERNAL_ERROR, message)
    }

    pub fn resource_not_found(uri: &str) -> Self {
        Self::new(code::RESOURCE_NOT_FOUND, format!("Resource not found: {uri}"))
            .with_data(Object::new().with("uri", uri))
    }

    /// Reads a peer's error. One that lacks its code or message is wrapped, so that it stays an error.
    pub(super) fn read(error: &Json) -> Self {
        let well_formed = error.object().and_then(|members| {
            let code = members.get("code")?.decode().ok()?;
            members.text("message").is_some().then_some(Self { code, members })
        });
        well_formed.unwrap_or_else(|| Self::internal("The error was malformed.").with_data(error.clone()))
    }

    #[must_use]
    pub fn with_data(mut self, data: impl Into<Json>) -> Self {
        self.members.set("data", data);
        self
    }

    pub(crate) fn map_members(self, change: impl FnOnce(Object) -> Object) -> Self {
        Self { code: self.code, members: change(self.members) }
    }

    pub(crate) fn with_code(self, code: i64) -> Self {
        Self { code, members: self.members.with("code", code) }
    }

    pub fn code(&self) -> i64 {
        self.code
    }

    pub fn message(&self) -> Cow<'_, str> {
        self.members.text("message").unwrap_or_default()
    }

    pub fn data(&self) -> Option<&Json> {
        self.members.get("data")
    }
}

impl fmt::Display for RpcError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (error {})", self.message(), self.code)
    }
}

impl std::error::Error for RpcError {}
