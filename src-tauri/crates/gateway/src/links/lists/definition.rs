//! A tool, a prompt or a resource as its server defines it, kept as JSON text so that no field is lost.

use holdgate_mcp::Json;
use holdgate_mcp::upstream::Item;
use holdgate_policy::{Defined, Hints};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    /// For a resource, its URI or its URI template.
    pub name: String,
    pub json: Json,
    /// What the server sent, if that had to be mended. A pin from before the mending still approves it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unmended: Option<Json>,
}

impl From<Item> for Definition {
    fn from(Item { key, definition, unmended }: Item) -> Self {
        Self { name: key, json: definition, unmended }
    }
}

impl Definition {
    pub fn with(&self, key: &'static str, value: &str) -> Json {
        self.json.object().unwrap_or_default().with(key, value).into()
    }

    pub fn fields(&self) -> Map<String, Value> {
        self.json.decode().unwrap_or_default()
    }

    pub fn defined(&self) -> Defined<'_> {
        (&self.name, self.json.as_bytes())
    }

    pub fn hints(&self) -> Hints {
        let Some(said) = self.json.object().and_then(|fields| fields.object("annotations")) else {
            return Hints::UNKNOWN;
        };
        let hint = |name| said.get(name).and_then(|value| value.decode::<bool>().ok());
        let read_only = hint("readOnlyHint") == Some(true);
        Hints { read_only, destructive: !read_only && hint("destructiveHint") != Some(false) }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn definition(text: &str) -> Definition {
        let json = Json::parse(text.to_owned().into()).unwrap();
        Definition { name: json.object().unwrap().text("name").unwrap().into_owned(), json, unmended: None }
    }

    #[test]
    fn only_a_true_hint_makes_a_tool_read_only() {
        let hints =
            |annotations| definition(&format!(r#"{{"name":"a","annotations":{annotations}}}"#)).hints();
        assert!(hints(r#"{"readOnlyHint":true}"#).read_only);
        assert_eq!(hints(r#"{"readOnlyHint":"true"}"#), Hints::UNKNOWN);
        assert!(!hints(r#"{"destructiveHint":false}"#).destructive);
    }
}
