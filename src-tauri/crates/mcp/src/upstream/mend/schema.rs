//! A tool's schemas. The SDK looks at the top of both, and compiles the whole of an output schema.

use serde_json::{Map, Value, json};

use super::{Verdict, as_object};
use crate::{Json, Object};

const TYPES: [&str; 7] = ["object", "array", "string", "number", "integer", "boolean", "null"];
/// The validator has it built in.
const DRAFT_7: &str = "http://json-schema.org/draft-07/schema";

pub(super) fn input(schema: Option<&Json>) -> Result<Verdict, &'static str> {
    let is_absent = |schema: &&Json| schema.is_null() || schema.items().is_some_and(|items| items.is_empty());
    let given = schema.filter(|schema| !is_absent(schema)).cloned().unwrap_or(Json::EMPTY_OBJECT);
    let mut keywords = given.object().ok_or("its inputSchema is not an object")?;
    let mut is_mended = keywords.text("type").as_deref() != Some("object");
    if is_mended {
        let kind = keywords.get("type").filter(|kind| !kind.is_null());
        if kind.is_some_and(|kind| !kind.to_string().to_lowercase().contains("\"object\"")) {
            return Err("its inputSchema does not describe an object");
        }
        keywords.set("type", "object");
    }
    is_mended |= mend_top(&mut keywords);
    Ok(if is_mended { Verdict::Mended(keywords.into()) } else { Verdict::Sound })
}

pub(super) fn output(schema: &Json) -> Verdict {
    let Some(mut keywords) = schema.object() else { return Verdict::Unsound };
    let top = mend_top(&mut keywords).then(|| Json::from(keywords));
    // One that is nested too deeply to be read may well be sound.
    let Ok(original) = top.as_ref().unwrap_or(schema).decode::<Value>() else {
        return top.map_or(Verdict::Sound, Verdict::Mended);
    };
    let (mut mended, mut names) = (original.clone(), Vec::new());
    collect_names(&original, &mut names);
    mend_keywords(&mut mended, &original, &original, &names);
    if mended == original {
        top.map_or(Verdict::Sound, Verdict::Mended)
    } else {
        Verdict::Mended(mended.into())
    }
}

fn mend_top(keywords: &mut Object) -> bool {
    let before = keywords.clone();
    match keywords.get("properties").map(Json::object) {
        Some(None) => keywords.set("properties", Json::EMPTY_OBJECT),
        Some(Some(properties)) if properties.iter().any(|(_, property)| !property.is_object()) => {
            let mend = |_: &str, property: Json| match property.is_object() {
                true => property,
                false => as_object(&property.decode().unwrap_or_default()).into(),
            };
            keywords.set("properties", properties.map_values(mend));
        }
        _ => {}
    }
    if let Some(required) =
        keywords.get("required").filter(|required| required.decode::<Vec<String>>().is_err())
    {
        match required.items() {
            Some(names) => {
                keywords.set("required", Json::array(names.iter().filter(|name| name.as_str().is_some())))
            }
            None => drop(keywords.remove("required")),
        }
    }
    *keywords != before
}

/// What a reference can name, other than by a pointer.
fn collect_names(value: &Value, names: &mut Vec<String>) {
    names.extend(value["$id"].as_str().map(|id| id.trim_end_matches('#').to_owned()));
    names.extend(
        ["$anchor", "$dynamicAnchor"].iter().filter_map(|key| Some(format!("#{}", value[key].as_str()?))),
    );
    let inner =
        value.as_object().into_iter().flat_map(Map::values).chain(value.as_array().into_iter().flatten());
    inner.for_each(|inner| collect_names(inner, names));
}

fn resolves(reference: &str, base: &Value, names: &[String]) -> bool {
    let (resource, fragment) = reference.split_once('#').unwrap_or((reference, ""));
    if !resource.is_empty() {
        let is_it = |name: &String| {
            !name.is_empty() && (name.ends_with(resource) || resource.ends_with(name.as_str()))
        };
        return resource == DRAFT_7 || names.iter().any(is_it);
    }
    match percent_encoding::percent_decode_str(fragment).decode_utf8_lossy() {
        pointer if pointer.is_empty() || pointer == "/" => true,
        pointer if pointer.starts_with('/') => base.pointer(&pointer).is_some(),
        _ => names.iter().any(|name| name == reference),
    }
}

fn is_pattern(pattern: &str) -> bool {
    regress::Regex::with_flags(pattern, "u").is_ok()
}

fn is_schema(value: &Value) -> bool {
    value.is_object() || value.is_boolean()
}

/// Takes out each keyword that does not compile, which only lets more results through. `original` is the same
/// schema before any change, and `base` the one from which its pointers start.
fn mend_keywords(schema: &mut Value, original: &Value, base: &Value, names: &[String]) {
    let Some(keywords) = schema.as_object_mut() else { return };
    let base = if original["$id"].as_str().is_some_and(|id| !id.starts_with('#')) { original } else { base };
    let is_type = |kind: &Value| kind.as_str().is_some_and(|kind| TYPES.contains(&kind));
    let kinds =
        original.get("type").map(|kind| kind.as_array().map_or(std::slice::from_ref(kind), Vec::as_slice));
    let kinds = kinds.filter(|kinds| kinds.iter().all(is_type));
    keywords.retain(|keyword, value| match keyword.as_str() {
        "type" => kinds.is_some(),
        "nullable" => {
            value.is_boolean() && kinds.is_some_and(|kinds| *value == true || !kinds.contains(&json!("null")))
        }
        "$ref" => value.as_str().is_some_and(|reference| resolves(reference, base, names)),
        "id" => false,
        "pattern" => value.as_str().is_some_and(is_pattern),
        "format" | "$id" | "$schema" | "$anchor" => value.is_string(),
        "enum" => value.as_array().is_some_and(|choices| !choices.is_empty()),
        "required" | "allOf" | "anyOf" | "oneOf" => value.is_array(),
        "properties" | "patternProperties" | "dependencies" => value.is_object(),
        "items" => is_schema(value) || value.is_array(),
        "additionalProperties"
        | "additionalItems"
        | "contains"
        | "propertyNames"
        | "not"
        | "if"
        | "then"
        | "else" => is_schema(value),
        "uniqueItems" => value.is_boolean(),
        "minimum" | "maximum" | "exclusiveMinimum" | "exclusiveMaximum" | "multipleOf" | "minLength"
        | "maxLength" | "minItems" | "maxItems" | "minProperties" | "maxProperties" => value.is_number(),
        _ => true,
    });
    if let Some(Value::Object(patterns)) = keywords.get_mut("patternProperties") {
        let count = patterns.len();
        patterns.retain(|pattern, _| is_pattern(pattern));
        if patterns.len() < count {
            keywords.shift_remove("additionalProperties");
        }
    }
    let mend = |inner: &mut Value, original: &Value| match inner {
        Value::Null => *inner = as_object(inner),
        _ => mend_keywords(inner, original, base, names),
    };
    for (keyword, value) in keywords {
        let before = &original[keyword];
        match (keyword.as_str(), value) {
            (
                "properties" | "patternProperties" | "dependencies" | "$defs" | "definitions",
                Value::Object(named),
            ) => {
                named.iter_mut().for_each(|(name, inner)| mend(inner, &before[name]));
            }
            ("items" | "allOf" | "anyOf" | "oneOf", Value::Array(listed)) => {
                listed.iter_mut().enumerate().for_each(|(at, inner)| mend(inner, &before[at]));
            }
            (
                "items"
                | "additionalProperties"
                | "additionalItems"
                | "contains"
                | "propertyNames"
                | "not"
                | "if"
                | "then"
                | "else",
                inner,
            ) => mend(inner, before),
            _ => {}
        }
    }
}
