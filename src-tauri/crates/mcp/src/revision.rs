//! What differs between revisions of MCP. The rest of the crate asks here.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::{
    ClientProfile, Json, ListKind, Method, Object, Reply, RpcError, ServerProfile, TASKS_EXTENSION,
    client::LogLevel, code,
};

/// Keys of `_meta` in the modern era.
pub(crate) mod meta {
    pub const REVISION: &str = "io.modelcontextprotocol/protocolVersion";
    pub const CLIENT_CAPABILITIES: &str = "io.modelcontextprotocol/clientCapabilities";
    pub const CLIENT_INFO: &str = "io.modelcontextprotocol/clientInfo";
    pub const LOG_LEVEL: &str = "io.modelcontextprotocol/logLevel";
    pub const SERVER_INFO: &str = "io.modelcontextprotocol/serverInfo";
    pub const SUBSCRIPTION_ID: &str = "io.modelcontextprotocol/subscriptionId";
}

/// Every revision before 2026-07-28 is of the legacy era, which opens a session with `initialize`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Revision {
    V2024_11_05,
    V2025_03_26,
    V2025_06_18,
    V2025_11_25,
    V2026_07_28,
}

impl Revision {
    pub const ALL: [Self; 5] =
        [Self::V2026_07_28, Self::V2025_11_25, Self::V2025_06_18, Self::V2025_03_26, Self::V2024_11_05];
    pub const LATEST: Self = Self::V2026_07_28;
    pub const LATEST_LEGACY: Self = Self::V2025_11_25;
    /// What a request over HTTP speaks if it does not say.
    pub(crate) const UNSTATED: Self = Self::V2025_03_26;

    pub fn as_str(self) -> &'static str {
        match self {
            Self::V2024_11_05 => "2024-11-05",
            Self::V2025_03_26 => "2025-03-26",
            Self::V2025_06_18 => "2025-06-18",
            Self::V2025_11_25 => "2025-11-25",
            Self::V2026_07_28 => "2026-07-28",
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|revision| revision.as_str() == text)
    }

    pub fn is_modern(self) -> bool {
        self > Self::LATEST_LEGACY
    }

    pub(crate) fn allows_batches(self) -> bool {
        self <= Self::V2025_03_26
    }

    /// The newest modern revision in a server's list.
    pub(crate) fn newest_modern_in(listed: &Json) -> Option<Self> {
        let listed: Vec<String> = listed.decode().ok()?;
        listed.iter().filter_map(|text| Self::parse(text)).filter(|revision| revision.is_modern()).max()
    }

    /// The answer to a client's `initialize`: its own revision where we know it, else our newest.
    pub(crate) fn negotiate(asked: &str) -> Self {
        Self::parse(asked).filter(|revision| !revision.is_modern()).unwrap_or(Self::LATEST_LEGACY)
    }

    /// A server's answer to `initialize`. A date between two revisions is a draft of the later one.
    pub(crate) fn read_legacy(text: &str) -> Option<Self> {
        let legacy = Self::ALL.into_iter().filter(|revision| !revision.is_modern());
        legacy.filter(|revision| text.starts_with("20") && text <= revision.as_str()).min()
    }

    pub(crate) fn unsupported(asked: &str) -> RpcError {
        RpcError::new(code::UNSUPPORTED_REVISION, format!("Unsupported protocol version: {asked}"))
            .with_data(json!({ "supported": Self::ALL.map(Self::as_str), "requested": asked }))
    }

    /// Whether the revision has the method at all. One that no revision defines may be an extension's.
    pub(crate) fn has_method(self, method: &str) -> bool {
        match method {
            "initialize"
            | "ping"
            | "logging/setLevel"
            | "resources/subscribe"
            | "resources/unsubscribe"
            | "tasks/result"
            | "tasks/list" => !self.is_modern(),
            "server/discover" | "subscriptions/listen" | "tasks/update" => self.is_modern(),
            _ => true,
        }
    }

    /// The params of a request to a server of this revision.
    pub(crate) fn request_params(
        self,
        mut params: Object,
        client: &ClientProfile,

        progress_token: Option<Json>,
        log_level: Option<LogLevel>,
    ) -> Object {
        if !self.is_modern() && progress_token.is_none() {
            return params;
        }
        let mut meta = params.object("_meta").unwrap_or_default();
        if let Some(token) = progress_token {
            meta.set("progressToken", token);
        }
        if self.is_modern() {
            // The two eras' tasks have different wires. Without the member, the call simply runs.
            params.remove("task");
            meta.set(meta::REVISION, self.as_str());
            meta.set(meta::CLIENT_INFO, client.info.clone());
            meta.set(
                meta::CLIENT_CAPABILITIES,
                client.capabilities_with(|all| {
                    if client.revision.is_modern() {
                        self.own_capabilities(all)
                    } else {
                        Self::LATEST_LEGACY.own_capabilities(self.own_capabilities(all))
                    }
                }),
            );
            if let Some(level) = log_level {
                meta.set(meta::LOG_LEVEL, level.as_str());
            }
        }
        params.with("_meta", meta)
    }

    /// Capabilities, a client's or a server's, without the other era's tasks.
    pub(crate) fn own_capabilities(self, mut capabilities: Value) -> Value {
        if self.is_modern() {
            capabilities.as_object_mut().map(|all| all.shift_remove("tasks"));
        } else if let Some(Value::Object(extensions)) = capabilities.get_mut("extensions") {
            extensions.shift_remove(TASKS_EXTENSION);
        }
        if capabilities.is_object() { capabilities } else { json!({}) }
    }

    /// The result of `initialize` or `server/discover`.
    pub(crate) fn introduction(self, profile: ServerProfile) -> Reply {
        let mut result = if self.is_modern() {
            Object::new()
                .with("supportedVersions", json!(Self::ALL.map(Self::as_str)))
                .with("_meta", Object::new().with(meta::SERVER_INFO, profile.info))
        } else {
            Object::new().with("protocolVersion", self.as_str()).with("serverInfo", profile.info)
        };
        result.set("capabilities", self.own_capabilities(profile.capabilities));
        if let Some(instructions) = profile.instructions {
            result.set("instructions", instructions);
        }
        Reply(result)
    }

    pub(crate) fn read_introduction(self, Reply(result): &Reply) -> ServerProfile {
        let value = |json: Option<Json>| json.and_then(|json| json.decode().ok()).unwrap_or_default();
        let in_meta = || result.object("_meta")?.remove(meta::SERVER_INFO);
        ServerProfile {
            info: value(result.get("serverInfo").cloned().or_else(in_meta)),
            capabilities: value(result.get("capabilities").cloned()),
            instructions: result.text("instructions").map(Into::into),
        }
    }

    /// A result from any server, as a client of this revision expects it.
    pub(crate) fn result(self, method: &Method, mut reply: Reply) -> Reply {
        if self.is_modern() {
            if let Some(requests) = reply.0.object("inputRequests") {
                reply.0.set("inputRequests", requests.map_values(|_, request| with_url_id_inside(request)));
            }
            let is_cacheable = matches!(method, Method::List(_) | Method::ReadResource)
                || method.as_str() == "server/discover";
            if !reply.0.has("resultType") {
                reply.0.set("resultType", "complete");
            }
            if is_cacheable && !reply.needs_input() && !(reply.0.has("ttlMs") && reply.0.has("cacheScope")) {
                reply.0 = reply.0.with("ttlMs", 0_u64).with("cacheScope", "private");
            }
            return reply;
        }
        if reply.0.remove("resultType").is_some() {
            reply.0.remove("ttlMs");
            reply.0.remove("cacheScope");
        }
        match method {
            Method::CallTool => wrap_structured_content(&mut reply.0),
            Method::List(ListKind::Tools) => drop_non_object_output_schemas(&mut reply.0),
            _ => {}
        }
        reply
    }

    /// An error from a server of this revision, with the code that the rest of the crate uses for it.
    pub(crate) fn read_error(self, method: &Method, error: RpcError) -> RpcError {
        let names_resource = || {
            error.data().and_then(Json::object).is_some_and(|data| data.has("uri"))
                || error.message().to_lowercase().contains("not found")
        };
        let is_missing =
            self.is_modern() && *method == Method::ReadResource && error.code() == code::INVALID_PARAMS;
        if is_missing && names_resource() { error.with_code(code::RESOURCE_NOT_FOUND) } else { error }
    }

    /// An error from any server, as a client of this revision expects it.
    pub(crate) fn error(self, error: RpcError) -> RpcError {
        match error.code() {
            code::RESOURCE_NOT_FOUND if self.is_modern() => error.with_code(code::INVALID_PARAMS),
            code::URL_ELICITATION_REQUIRED if self.is_modern() => error
                .with_code(code::MISSING_CAPABILITY)
                .with_data(json!({ "requiredCapabilities": { "elicitation": { "url": {} } } })),
            _ => error,
        }
    }

    /// The HTTP status for an error. A legacy client would read 404 as a lost session.
    pub(crate) fn status_of(self, error: &RpcError) -> http::StatusCode {
        match error.code() {
            _ if !self.is_modern() => http::StatusCode::OK,
            code::METHOD_NOT_FOUND => http::StatusCode::NOT_FOUND,
            code::HEADER_MISMATCH | code::MISSING_CAPABILITY | code::UNSUPPORTED_REVISION => {
                http::StatusCode::BAD_REQUEST
            }
            _ => http::StatusCode::OK,
        }
    }
}

impl fmt::Display for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Serialize for Revision {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Revision {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?)
            .ok_or_else(|| serde::de::Error::custom("unknown revision"))
    }
}

/// A question that any client can read. The modern era has no `elicitationId`, but clients on early builds of
/// its Rust SDK, such as Codex, fail the whole call over a URL that comes without one.
pub(crate) fn with_url_id(mut params: Object) -> Object {
    if lacks_url_id(&params) {
        params.set("elicitationId", uuid::Uuid::new_v4().to_string());
    }
    params
}

/// The id comes from the URL, since a task repeats its open questions each time that it is looked at.
fn with_url_id_inside(request: Json) -> Json {
    let mended = request.object().and_then(|fields| {
        let params = fields.object("params").filter(lacks_url_id)?;
        let digest = ring::digest::digest(&ring::digest::SHA256, params.get("url")?.as_bytes());
        let id = uuid::Uuid::from_slice(&digest.as_ref()[..16]).ok()?.to_string();
        Some(fields.with("params", params.with("elicitationId", id)).into())
    });
    mended.unwrap_or(request)
}

fn lacks_url_id(params: &Object) -> bool {
    params.text("mode").as_deref() == Some("url") && !params.has("elicitationId")
}

fn wrap_structured_content(result: &mut Object) {
    if let Some(content) = result.get("structuredContent").filter(|content| !content.is_object()) {
        let wrapped = Object::new().with("result", content.clone());
        result.set("structuredContent", wrapped);
    }
}

/// A legacy SDK rejects the whole list over one output schema that is not an object's.
fn drop_non_object_output_schemas(result: &mut Object) {
    let tools = result.get("tools").filter(|tools| tools.mentions("\"outputSchema\""));
    let Some(mut tools) = tools.and_then(Json::items) else { return };
    for tool in &mut tools {
        if let Some(mut members) = tool.object()
            && let Some(schema) = members.remove("outputSchema")
            && schema.object().is_none_or(|schema| schema.text("type").as_deref() != Some("object"))
        {
            *tool = members.into();
        }
    }
    result.set("tools", Json::array(&tools));
}
