use std::sync::{
    Arc, LazyLock,
    atomic::{AtomicU64, Ordering},
};

use serde_json::{Value, json};

use super::Window;
use crate::{Json, Object, Revision, RpcError, code};

/// MCP Apps.
pub const UI_EXTENSION: &str = "io.modelcontextprotocol/ui";

pub struct ClientProfile {
    pub name: String,
    pub revision: Revision,
    pub capabilities: Json,
    pub(crate) info: Json,
    /// Tells clients apart: a session in the legacy era, an owner and self-description in the modern one.
    pub(crate) id: u64,
    /// `None` for the gateway itself.
    pub window: Option<Arc<Window>>,
    declared: Value,
    can_be_asked: bool,
}

impl ClientProfile {
    pub(crate) fn new(
        revision: Revision,
        info: Option<&Json>,
        capabilities: Option<&Json>,
        window: Option<Arc<Window>>,
    ) -> Arc<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let object = |json: Option<&Json>| json.filter(|json| json.is_object()).map(Json::detached);
        let info = object(info).unwrap_or_else(own_info);
        let capabilities = object(capabilities).unwrap_or(Json::EMPTY_OBJECT);
        let declared: Value = capabilities.decode().unwrap_or_default();
        Arc::new(Self {
            name: info.object().and_then(|info| info.text("name").map(Into::into)).unwrap_or_default(),
            can_be_asked: ["sampling", "elicitation", "roots"]
                .into_iter()
                .any(|name| declared[name].is_object()),
            declared,
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            window,
            revision,
            capabilities,
            info,
        })
    }

    /// Through `holdgate stdio`, or by its roots. A modern client cannot be asked for those while it lists.
    pub fn can_name_places(&self) -> bool {
        self.window.as_ref().is_some_and(|window| window.workplace.is_some())
            || (self.declares("roots") && !self.revision.is_modern())
    }

    pub(crate) fn in_window(&self, window: Arc<Window>) -> Arc<Self> {
        Self::new(self.revision, Some(&self.info), Some(&self.capabilities), Some(window))
    }

    /// The gateway as a client that cannot be asked anything.
    pub fn gateway() -> Arc<Self> {
        static PROFILE: LazyLock<Arc<ClientProfile>> =
            LazyLock::new(|| ClientProfile::new(Revision::LATEST_LEGACY, None, None, None));
        PROFILE.clone()
    }

    /// The gateway on behalf of all its clients. Servers list some tools only to a client that declares enough.
    pub(crate) fn everyone() -> Arc<Self> {
        static PROFILE: LazyLock<Arc<ClientProfile>> = LazyLock::new(|| {
            let capabilities = json!({
                "sampling": { "tools": {} },
                "elicitation": { "form": {}, "url": {} },
                "roots": { "listChanged": true },
                "extensions": { UI_EXTENSION: { "mimeTypes": ["text/html;profile=mcp-app"] } },
            });
            ClientProfile::new(Revision::LATEST_LEGACY, None, Some(&capabilities.into()), None)
        });
        PROFILE.clone()
    }

    /// `keep_tasks` takes out what the server must not see of tasks. It is skipped where there are none.
    pub(crate) fn capabilities_with(&self, keep_tasks: impl FnOnce(Value) -> Value) -> Json {
        if self.capabilities.mentions("tasks") {
            keep_tasks(self.declared.clone()).into()
        } else {
            self.capabilities.clone()
        }
    }

    pub fn has_extension(&self, name: &str) -> bool {
        self.declared["extensions"][name].is_object()
    }

    pub fn declares(&self, capability: &str) -> bool {
        self.declared[capability].is_object()
    }

    pub(crate) fn can_be_asked(&self) -> bool {
        self.can_be_asked
    }

    pub(crate) fn opens_urls(&self) -> bool {
        self.declared["elicitation"]["url"].is_object()
    }

    /// Refuses a question that the client has not declared it can answer.
    pub(crate) fn check_question(&self, method: &str, params: &Object) -> Result<(), RpcError> {
        let needed = match method {
            "elicitation/create" if params.text("mode").as_deref() == Some("url") && !self.opens_urls() => {
                json!({ "elicitation": { "url": {} } })
            }
            "elicitation/create" if !self.declares("elicitation") => json!({ "elicitation": {} }),
            "sampling/createMessage" if !self.declares("sampling") => json!({ "sampling": {} }),
            "roots/list" if !self.declares("roots") => json!({ "roots": {} }),
            "elicitation/create" | "sampling/createMessage" | "roots/list" => return Ok(()),
            _ if self.revision.is_modern() => return Err(RpcError::method_not_found(method)),
            _ => return Ok(()),
        };
        Err(RpcError::new(code::METHOD_NOT_FOUND, format!("The client does not support {method}."))
            .with_data(json!({ "requiredCapabilities": needed })))
    }
}

fn own_info() -> Json {
    json!({ "name": "holdgate", "version": env!("CARGO_PKG_VERSION") }).into()
}

/// Ordered from the most verbose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LogLevel(usize);

impl LogLevel {
    const NAMES: [&str; 8] =
        ["debug", "info", "notice", "warning", "error", "critical", "alert", "emergency"];

    pub fn parse(level: &Json) -> Option<Self> {
        let level = level.as_str()?;
        Self::NAMES.iter().position(|name| *name == level).map(Self)
    }

    pub fn as_str(self) -> &'static str {
        Self::NAMES[self.0]
    }

    pub fn admits(self, message: &Object) -> bool {
        message.get("level").and_then(Self::parse).is_none_or(|level| level >= self)
    }
}
