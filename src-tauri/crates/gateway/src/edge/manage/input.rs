//! Reads an input type, and says what is wrong in a person's words rather than the parser's.

use holdgate_policy::closest;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::error::{ApiError, Result};

const LONGEST_ECHO: usize = 80;

pub fn read_fields<T: DeserializeOwned>(fields: Map<String, Value>) -> Result<T> {
    serde_path_to_error::deserialize(Value::Object(fields))
        .map_err(|error| wrong_field(&error.path().to_string(), &error.inner().to_string()))
}

/// `complaint` is serde's. A value of the wrong type is never repeated, as it may be a secret.
pub fn wrong_field(path: &str, complaint: &str) -> ApiError {
    let path = echo(if path == "." { "" } else { path });
    let (fault, expected) = complaint.rsplit_once(", expected ").unwrap_or((complaint, ""));
    let named = echo(fault.split('`').nth(1).unwrap_or_default());
    let choices: Vec<String> = expected.split('`').skip(1).step_by(2).map(String::from).collect();
    let child = if path.is_empty() { named.clone() } else { format!("{path}.{named}") };
    let (field, message, suggestion) = if fault.starts_with("unknown field") {
        let suggestion = match closest(&named, &choices) {
            Some(meant) => format!("Did you mean '{meant}'?"),
            None => format!("The fields are: {}.", choices.join(", ")),
        };
        (&path, format!("There is no field '{path}'."), suggestion)
    } else if fault.starts_with("unknown variant") {
        (&path, format!("'{path}' cannot be '{named}'."), format!("Use one of: {}.", choices.join(", ")))
    } else if fault.starts_with("missing field") {
        (&child, format!("'{child}' is required."), format!("Add '{child}'."))
    } else if fault.starts_with("duplicate field") {
        (&child, format!("'{child}' is given twice."), "Give it once, under one of its names.".to_owned())
    } else if expected.is_empty() {
        (
            &path,
            format!("'{path}' cannot be read: {}.", echo(fault)),
            "openapi.json gives its type.".to_owned(),
        )
    } else {
        (
            &path,
            format!("'{path}' has the wrong kind of value."),
            format!("Give {}.", in_json_terms(expected)),
        )
    };
    ApiError::invalid(field, message, suggestion)
}

fn in_json_terms(expected: &str) -> &str {
    match expected {
        "u32" => "a whole number from 0 to 4294967295",
        "i64" => "a whole number",
        "a boolean" => "true or false",
        "a sequence" => "a list",
        "string or map" => "a string",
        _ if expected == "a map" || expected.starts_with("struct ") => "an object",
        _ => expected,
    }
}

pub fn echo(text: &str) -> String {
    text.chars().take(LONGEST_ECHO).collect()
}

#[cfg(test)]
mod tests {
    use holdgate_api::{AgentInput, ServerInput};
    use serde_json::json;

    use super::*;

    fn refusal<T: DeserializeOwned>(body: Value) -> (String, String) {
        let Err(ApiError { body, .. }) = read_fields::<T>(body.as_object().unwrap().clone()) else {
            panic!("{body}")
        };
        (body.field.unwrap(), format!("{} {}", body.message, body.suggestion))
    }

    #[test]
    fn a_misspelt_field_gets_the_right_spelling() {
        let (field, words) = refusal::<ServerInput>(json!({ "oauth": { "clientid": "a" } }));
        assert_eq!(field, "oauth.clientid");
        assert!(words.ends_with("Did you mean 'client_id'?"), "{words}");
    }

    #[test]
    fn a_fault_inside_a_list_is_located() {
        let (field, words) = refusal::<AgentInput>(json!({ "tool_rules": [{ "action": "block" }] }));
        assert_eq!(field, "tool_rules[0].action");
        assert!(words.ends_with("cannot be 'block'. Use one of: allow, ask, deny."), "{words}");
        assert_eq!(refusal::<AgentInput>(json!({ "tool_rules": [{}] })).0, "tool_rules[0].action");
    }

    #[test]
    fn a_secret_in_the_wrong_place_is_not_repeated() {
        let (_, words) = refusal::<ServerInput>(json!({ "headers": "Bearer hunter2, expected more" }));
        assert_eq!(words, "'headers' has the wrong kind of value. Give an object.");
    }
}
