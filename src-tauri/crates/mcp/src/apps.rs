//! What MCP Apps adds to a tool's definition.

use crate::{Json, Object};

/// Where the first drafts named a tool's view.
const FLAT_VIEW_KEY: &str = "ui/resourceUri";

#[derive(Debug, PartialEq)]
pub struct AppTraits {
    /// The URI of the page that shows its results.
    pub view: Option<String>,
    pub is_for_model: bool,
    pub is_for_views: bool,
}

impl AppTraits {
    pub fn of(tool: &Json) -> Self {
        let meta =
            tool.mentions("\"ui").then(|| tool.object()?.object("_meta")).flatten().unwrap_or_default();
        let ui = meta.object("ui").unwrap_or_default();
        let visibility = ui.get("visibility").and_then(|listed| listed.decode::<Vec<String>>().ok());
        let is_for = |whom: &str| visibility.as_ref().is_none_or(|listed| listed.iter().any(|it| it == whom));
        Self {
            view: ui.text("resourceUri").or_else(|| meta.text(FLAT_VIEW_KEY)).map(String::from),
            is_for_model: is_for("model"),
            is_for_views: is_for("app"),
        }
    }
}

/// The tool, with `uri` wherever it names its view.
pub fn with_view(tool: Object, uri: &str) -> Object {
    let Some(mut meta) = tool.object("_meta") else { return tool };
    if let Some(ui) = meta.object("ui").filter(|ui| ui.has("resourceUri")) {
        meta.set("ui", ui.with("resourceUri", uri));
    }
    if meta.has(FLAT_VIEW_KEY) {
        meta.set(FLAT_VIEW_KEY, uri);
    }
    tool.with("_meta", meta)
}
