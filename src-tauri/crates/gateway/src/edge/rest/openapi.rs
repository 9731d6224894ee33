//! The API's description: what the handlers declare, and what holds for all of them.

use holdgate_api::*;
use serde_json::{Value, json};
use utoipa::OpenApi;

pub const BASE: &str = "/api/v1";

/// Types that only streams and query strings use, which no handler brings in.
#[derive(OpenApi)]
#[openapi(components(schemas(ErrorBody, EventRecord, CallEvent, Outcome, Time, Transport)))]
struct Shared;

pub fn document(declared: utoipa::openapi::OpenApi) -> String {
    let mut document = json!(declared.merge_from(Shared::openapi()));
    document["info"] = json!({
        "title": "Holdgate",
        "version": env!("CARGO_PKG_VERSION"),
        "description": "Send the admin token or a client key as a bearer token.",
    });
    document["components"]["securitySchemes"] = json!({ "bearer": { "type": "http", "scheme": "bearer" } });
    document["security"] = json!([{ "bearer": [] }]);

    let declared = entries(&mut document["paths"]).map(|(path, item)| (format!("{BASE}{path}"), item.take()));
    document["paths"] = declared.chain(outside_base()).collect();
    for (path, item) in entries(&mut document["paths"]) {
        for (method, operation) in entries(item) {
            complete(path, method, operation);
        }
    }
    widen_unsigned(&mut document);
    format!("{document:#}")
}

/// utoipa calls a `u32` an `int32`, which has only half its range.
fn widen_unsigned(value: &mut Value) {
    if value["format"] == "int32" && value["minimum"] == 0 {
        (value["format"], value["maximum"]) = ("int64".into(), u32::MAX.into());
    }
    match value {
        Value::Object(fields) => fields.values_mut().for_each(widen_unsigned),
        Value::Array(items) => items.iter_mut().for_each(widen_unsigned),
        _ => {}
    }
}

fn entries(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}

fn complete(path: &str, method: &str, operation: &mut Value) {
    let words = |path: &'_ str| -> Vec<String> {
        path.split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect()
    };
    let (within, name) = match path.strip_prefix(BASE) {
        Some(within) => (within, words(within).join("_")),
        None => (path, format!("live_{}", words(path).join("_"))),
    };
    operation["operationId"] = format!("{method}_{name}").into();
    operation["tags"] = json!([within.split('/').nth(1)]);
    if let Some(body) = operation.get_mut("requestBody") {
        // No body counts as `{}`.
        body["required"] = false.into();
    }
    operation["responses"]["default"] = json!({
        "description": "What went wrong, and what to do",
        "content": { "application/json": { "schema": { "$ref": "#/components/schemas/ErrorBody" } } },
    });
    for (status, response) in entries(&mut operation["responses"]) {
        let reason = status.parse::<http::StatusCode>().ok().and_then(|status| status.canonical_reason());
        if response["description"].as_str().is_none_or(str::is_empty) {
            response["description"] = reason.unwrap_or_default().into();
        }
    }
}

fn outside_base() -> [(String, Value); 2] {
    let events = json!({ "get": {
        "summary": "Follow events as they happen",
        "description": "Server-sent events, each an EventRecord. `/events/ws` sends the same over a WebSocket.",
        "parameters": [{ "name": "Last-Event-ID", "in": "header", "schema": { "type": "integer" } }],
        "responses": { "200": { "content": { "text/event-stream": { "schema": { "type": "string" } } } } },
    }});
    let metrics = json!({ "get": {
        "summary": "Metrics, for Prometheus",
        "responses": { "200": { "content": { "text/plain": { "schema": { "type": "string" } } } } },
    }});
    [("/events".to_owned(), events), ("/metrics".to_owned(), metrics)]
}
