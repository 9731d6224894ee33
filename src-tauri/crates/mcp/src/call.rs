//! A request and its result, the same in every revision.

use std::{borrow::Cow, sync::Arc};

use http::HeaderMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{ClientProfile, Json, Object, Peer, Progress, Window, tasks::TaskScope};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ListKind {
    Tools,
    Prompts,
    Resources,
    ResourceTemplates,
}

impl ListKind {
    pub const ALL: [Self; 4] = [Self::Tools, Self::Prompts, Self::Resources, Self::ResourceTemplates];

    pub fn of_method(method: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.method() == method)
    }

    pub fn method(self) -> &'static str {
        match self {
            Self::Tools => "tools/list",
            Self::Prompts => "prompts/list",
            Self::Resources => "resources/list",
            Self::ResourceTemplates => "resources/templates/list",
        }
    }

    /// The member of the result that holds the items.
    pub fn field(self) -> &'static str {
        if self == Self::ResourceTemplates { "resourceTemplates" } else { self.capability() }
    }

    /// The member of an item that identifies it.
    pub fn key(self) -> &'static str {
        match self {
            Self::Tools | Self::Prompts => "name",
            Self::Resources => "uri",
            Self::ResourceTemplates => "uriTemplate",
        }
    }

    pub fn capability(self) -> &'static str {
        match self {
            Self::Tools => "tools",
            Self::Prompts => "prompts",
            Self::Resources | Self::ResourceTemplates => "resources",
        }
    }

    pub(crate) fn changed_notification(self) -> &'static str {
        match self {
            Self::Tools => "notifications/tools/list_changed",
            Self::Prompts => "notifications/prompts/list_changed",
            Self::Resources | Self::ResourceTemplates => "notifications/resources/list_changed",
        }
    }

    /// The member of a `subscriptions/listen` filter that asks for changes of this list.
    pub(crate) fn listen_flag(self) -> &'static str {
        match self {
            Self::Tools => "toolsListChanged",
            Self::Prompts => "promptsListChanged",
            Self::Resources | Self::ResourceTemplates => "resourcesListChanged",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Method {
    CallTool,
    GetPrompt,
    ReadResource,
    Subscribe,
    Complete,
    List(ListKind),
    Other(Arc<str>),
}

impl Method {
    pub fn as_str(&self) -> &str {
        match self {
            Self::CallTool => "tools/call",
            Self::GetPrompt => "prompts/get",
            Self::ReadResource => "resources/read",
            Self::Subscribe => "resources/subscribe",
            Self::Complete => "completion/complete",
            Self::List(kind) => kind.method(),
            Self::Other(name) => name,
        }
    }

    /// Whether the modern era lets it end in `input_required`.
    pub(crate) fn takes_input(&self) -> bool {
        matches!(self, Self::CallTool | Self::GetPrompt | Self::ReadResource)
    }

    /// Whether it is about one task, which it names in `taskId`.
    pub fn is_about_task(&self) -> bool {
        matches!(self.as_str(), "tasks/get" | "tasks/result" | "tasks/update" | "tasks/cancel")
    }
}

impl From<&str> for Method {
    fn from(name: &str) -> Self {
        let plain = [Self::CallTool, Self::GetPrompt, Self::ReadResource, Self::Subscribe, Self::Complete];
        let known = plain.into_iter().find(|method| method.as_str() == name);
        known
            .or_else(|| ListKind::of_method(name).map(Self::List))
            .unwrap_or_else(|| Self::Other(name.into()))
    }
}

/// Which copy of a server: its process, or its session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum CopyKey {
    /// Fetches the lists that are saved. It carries calls only to a server that keeps no state.
    Lists,
    Shared,
    Agent(i64),
    /// By [`Window::id`].
    Window(u64),
    /// For a caller that has no window. It ends when it is idle, or in a window's way.
    Script(u64),
}

pub(crate) type Relabel = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;
pub(crate) type LastCheck = Arc<dyn Fn() -> bool + Send + Sync>;

/// A request on its way from a client to a server.
#[derive(Clone)]
pub struct Call {
    pub method: Method,
    /// Without the progress token and the revision's own `_meta`, which `client` and `peer` hold.
    pub params: Object,
    pub client: Arc<ClientProfile>,
    pub peer: Peer,
    /// The `Mcp-Param-*` headers, where the client's revision and transport oblige it to send them.
    pub(crate) param_headers: Option<Arc<HeaderMap>>,
    pub(crate) relabel: Option<Relabel>,
    pub(crate) tasks: Option<Arc<TaskScope>>,
    pub copy: CopyKey,
    pub(crate) agent: Option<Arc<str>>,
    pub(crate) last_check: Option<LastCheck>,
}

impl Call {
    /// A call that the gateway makes itself.
    pub fn new(method: Method, params: Object) -> Self {
        Self {
            method,
            params,
            client: ClientProfile::gateway(),
            peer: Peer::default(),
            param_headers: None,
            relabel: None,
            tasks: None,
            copy: CopyKey::Shared,
            agent: None,
            last_check: None,
        }
    }

    #[must_use]
    pub fn on_progress(self, sink: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { peer: Peer::with_sink(Box::new(sink)), ..self }
    }

    /// `is_allowed` runs after every wait, as the request is about to be written, and may run more than once.
    /// If it says no, nothing is sent and the call ends with [`crate::upstream::Error::Withheld`].
    #[must_use]
    pub fn sent_only_if(self, is_allowed: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { last_check: Some(Arc::new(is_allowed)), ..self }
    }

    pub fn may_be_sent(&self) -> bool {
        self.last_check.as_ref().is_none_or(|is_allowed| is_allowed())
    }

    /// For a subscription: gives the URI under which the client knows a server's, or `None` to withhold an update.
    #[must_use]
    pub fn relabelled(self, relabel: impl Fn(&str) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { relabel: Some(Arc::new(relabel)), ..self }
    }

    /// `agent` is whom the copy is reported to run for.
    #[must_use]
    pub fn in_copy(self, copy: CopyKey, agent: &str) -> Self {
        Self { copy, agent: Some(agent.into()), ..self }
    }

    pub fn window(&self) -> Option<&Arc<Window>> {
        self.client.window.as_ref()
    }

    /// Has [`Window::places`] include the client's roots. A modern client cannot be asked while it lists.
    pub async fn learn_roots(&self) {
        if let Some(window) =
            self.window().filter(|_| self.client.declares("roots") && !self.client.revision.is_modern())
        {
            window.learn_roots(&self.peer).await;
        }
    }

    /// Another request of the same client, which may outlast this one.
    #[must_use]
    pub fn sibling(&self, method: Method, params: Object) -> Self {
        let (client, peer) = (self.client.clone(), self.peer.between_calls());
        Self { client, peer, copy: self.copy, agent: self.agent.clone(), ..Self::new(method, params) }
    }

    pub(crate) fn takes_questions(&self) -> bool {
        !self.client.revision.is_modern() || self.method.takes_input()
    }

    pub fn name(&self) -> Option<Cow<'_, str>> {
        self.params.text("name")
    }

    pub fn uri(&self) -> Option<Cow<'_, str>> {
        self.params.text("uri")
    }

    pub fn field(&self, key: &str) -> Option<&Json> {
        self.params.get(key)
    }

    #[must_use]
    pub fn with_field(&self, key: &'static str, value: impl Into<Json>) -> Self {
        let mut call = self.clone();
        call.params.set(key, value);
        if key == "arguments" {
            call.param_headers = None;
        }
        call
    }
}

/// A legacy client's notification that the gateway does not act on itself.
pub struct Notification {
    pub(crate) method: String,
    pub(crate) params: Object,
    pub client: Arc<ClientProfile>,
}

impl Notification {
    pub(crate) const ROOTS_CHANGED: &str = "notifications/roots/list_changed";

    /// Any other is meant for one server, and does not say which.
    pub fn is_for_every_server(&self) -> bool {
        self.method == Self::ROOTS_CHANGED
    }
}

/// The result of a request.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reply(pub Object);

impl Reply {
    pub fn from_value(value: &Value) -> Self {
        Self(Json::from(value).object().unwrap_or_default())
    }

    pub fn text(text: &str) -> Self {
        Self(Object::new().with("content", json!([{ "type": "text", "text": text }])))
    }

    pub fn tool_error(text: &str) -> Self {
        Self(Self::text(text).0.with("isError", true))
    }

    pub fn list<'a>(
        kind: ListKind,
        items: impl IntoIterator<Item = &'a Json>,
        next_cursor: Option<&str>,
    ) -> Self {
        let page = Object::new().with(kind.field(), Json::array(items));
        Self(match next_cursor {
            Some(cursor) => page.with("nextCursor", cursor),
            None => page,
        })
    }

    /// The challenges of a server that answers a call without a good token by an error result, not by a 401.
    pub fn challenges(&self) -> Option<Vec<String>> {
        let meta = self.is_tool_error().then(|| self.0.object("_meta"))??;
        let stated = meta.get("mcp/www_authenticate")?;
        let challenges = stated.decode::<Vec<String>>().or_else(|_| stated.decode().map(|one| vec![one]));
        challenges.ok().filter(|challenges| !challenges.is_empty())
    }

    pub fn is_tool_error(&self) -> bool {
        self.0.get("isError").is_some_and(Json::is_true)
    }

    pub fn to_json(&self) -> Json {
        self.0.clone().into()
    }

    pub(crate) fn needs_input(&self) -> bool {
        self.0.text("resultType").as_deref() == Some("input_required")
    }
}

/// What a server says of itself in the handshake.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ServerProfile {
    pub info: Value,
    pub capabilities: Value,
    pub instructions: Option<String>,
}

impl ServerProfile {
    pub fn offers(&self, capability: &str) -> bool {
        !self.capabilities[capability].is_null()
    }
}
