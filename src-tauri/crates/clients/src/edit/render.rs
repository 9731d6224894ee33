//! Writes a value in each format. A JSON string, number or list of them is valid in all three.

use serde_json::{Value, json};

use super::style::Style;
use crate::document::Format;

/// A member of a map in braces, or a TOML line. Without an indentation it takes one line.
pub(super) fn member(key: &str, value: &Value, style: &Style, indent: Option<&str>) -> String {
    match style.format {
        Format::Toml => format!("{key} = {}", toml_value(value)),
        _ => format!("{}: {}", json!(key), json(value, style, indent)),
    }
}

pub(super) fn json(value: &Value, style: &Style, indent: Option<&str>) -> String {
    let Some(map) = value.as_object().filter(|map| !map.is_empty()) else { return scalars(value) };
    let inner = indent.map(|indent| format!("{indent}{}", style.step));
    let members: Vec<_> =
        map.iter().map(|(key, value)| member(key, value, style, inner.as_deref())).collect();
    match indent.zip(inner) {
        Some((outer, inner)) => {
            let newline = format!("{}{inner}", style.line_end);
            format!("{{{newline}{}{}{outer}}}", members.join(&format!(",{newline}")), style.line_end)
        }
        None => format!("{{ {} }}", members.join(", ")),
    }
}

pub(super) fn toml_table(path: &[String], table: &Value) -> String {
    let lines =
        table.as_object().into_iter().flatten().map(|(key, it)| format!("\n{key} = {}", toml_value(it)));
    format!("[{}]{}", path.join("."), lines.collect::<String>())
}

fn toml_value(value: &Value) -> String {
    let Some(map) = value.as_object() else { return scalars(value) };
    let members: Vec<_> = map.iter().map(|(key, value)| format!("{key} = {}", toml_value(value))).collect();
    format!("{{ {} }}", members.join(", "))
}

pub(super) fn yaml(key: &str, value: &Value, indent: &str, step: &str) -> String {
    let inner = format!("{indent}{step}");
    if let Some(item) = value.get(0).filter(|item| item.is_object()) {
        return format!("{indent}{key}:\n{}", yaml_item(item, &inner, step));
    }
    let Some(map) = value.as_object().filter(|map| !map.is_empty()) else {
        return format!("{indent}{key}: {}", scalars(value));
    };
    let lines = map.iter().map(|(key, value)| format!("\n{}", yaml(key, value, &inner, step)));
    format!("{indent}{key}:{}", lines.collect::<String>())
}

pub(super) fn yaml_item(item: &Value, indent: &str, step: &str) -> String {
    let inner = format!("{indent}  ");
    let lines: Vec<_> =
        item.as_object().into_iter().flatten().map(|(key, it)| yaml(key, it, &inner, step)).collect();
    format!("{indent}- {}", lines.join("\n").trim_start())
}

fn scalars(value: &Value) -> String {
    match value.as_array() {
        Some(items) => format!("[{}]", items.iter().map(Value::to_string).collect::<Vec<_>>().join(", ")),
        None => value.to_string(),
    }
}

/// A file that holds nothing but this value, at this path.
pub(crate) fn standalone(format: Format, path: &[String], value: &Value) -> String {
    let nested =
        |from: usize| path[from..].iter().rev().fold(value.clone(), |inner, key| json!({ key: inner }));
    match format {
        Format::Json => json(&nested(0), &Style { format, line_end: "\n", step: "  ".to_owned() }, Some("")),
        Format::Toml => toml_table(path, value),
        Format::Yaml => yaml(&path[0], &nested(1), "", "  "),
    }
}
