//! The HTTP headers in which the modern era repeats parts of the body.

use std::{borrow::Cow, sync::Arc};

use base64::{Engine, engine::general_purpose::STANDARD};
use http::{HeaderMap, HeaderName, HeaderValue};
use serde_json::Value;

use super::{Json, Object, RpcError, code};
use crate::Method;

pub const SESSION: HeaderName = HeaderName::from_static("mcp-session-id");
pub const REVISION: HeaderName = HeaderName::from_static("mcp-protocol-version");
pub const METHOD: HeaderName = HeaderName::from_static("mcp-method");
pub const NAME: HeaderName = HeaderName::from_static("mcp-name");

const PARAM_PREFIX: &str = "mcp-param-";
const MARK: &str = "x-mcp-header";
const OPEN: &str = "=?base64?";
const CLOSE: &str = "?=";

/// What `Mcp-Name` must say for this request.
pub fn subject<'a>(method: &Method, params: &'a Object) -> Option<Cow<'a, str>> {
    match method {
        Method::CallTool | Method::GetPrompt => params.text("name"),
        Method::ReadResource => params.text("uri"),
        Method::Other(name) if matches!(&**name, "tasks/get" | "tasks/update" | "tasks/cancel") => {
            params.text("taskId")
        }
        _ => None,
    }
}

pub fn encode(text: &str) -> HeaderValue {
    let is_safe = text.bytes().all(|byte| (0x20..0x7f).contains(&byte))
        && text.trim() == text
        && !(text.starts_with(OPEN) && text.ends_with(CLOSE));
    let text =
        if is_safe { Cow::Borrowed(text) } else { format!("{OPEN}{}{CLOSE}", STANDARD.encode(text)).into() };
    HeaderValue::from_str(&text).unwrap_or(HeaderValue::from_static(""))
}

pub fn decode(value: &HeaderValue) -> Option<Cow<'_, str>> {
    let text = value.to_str().ok()?;
    match text.strip_prefix(OPEN).and_then(|rest| rest.strip_suffix(CLOSE)) {
        Some(encoded) => String::from_utf8(STANDARD.decode(encoded).ok()?).ok().map(Cow::Owned),
        None => Some(Cow::Borrowed(text)),
    }
}

pub fn mismatch(header: &HeaderName) -> RpcError {
    RpcError::new(
        code::HEADER_MISMATCH,
        format!("The header {header} is missing or does not match the body."),
    )
}

pub fn check(method: &Method, params: &Object, headers: &HeaderMap) -> Result<(), RpcError> {
    if headers.get(METHOD).is_none_or(|said| said != method.as_str()) {
        return Err(mismatch(&METHOD));
    }
    match subject(method, params) {
        Some(name) if headers.get(NAME).and_then(decode).as_ref() != Some(&name) => Err(mismatch(&NAME)),
        _ => Ok(()),
    }
}

pub fn params_in(headers: &HeaderMap) -> Arc<HeaderMap> {
    let params = headers.iter().filter(|(name, _)| name.as_str().starts_with(PARAM_PREFIX));
    Arc::new(params.map(|(name, value)| (name.clone(), value.clone())).collect())
}

/// An argument that a tool's schema wants repeated in a header.
#[derive(Debug, PartialEq)]
pub struct Mark {
    header: HeaderName,
    path: Vec<String>,
}

impl Mark {
    /// The marks of a schema, or why one of them is not allowed.
    pub fn all_in(schema: &Json) -> Result<Vec<Self>, &'static str> {
        let mut marks = Vec::new();
        if schema.mentions(MARK) {
            let schema = schema.decode().map_err(|_| "its schema is nested too deeply")?;
            collect(&schema, Some(Vec::new()), &mut marks)?;
        }
        Ok(marks)
    }

    fn argument(&self, params: &Object) -> Option<Json> {
        let arguments = params.get("arguments")?.clone();
        let value = self.path.iter().try_fold(arguments, |value, key| value.object()?.remove(key))?;
        (!matches!(value.as_bytes(), [b'{' | b'[' | b'n', ..])).then_some(value)
    }

    pub fn write(&self, params: &Object, headers: &mut HeaderMap) {
        match self.argument(params) {
            Some(value) => {
                headers.insert(&self.header, encode(&value.as_str().unwrap_or(value.to_string().into())))
            }
            None => headers.remove(&self.header),
        };
    }

    pub fn check(&self, params: &Object, headers: &HeaderMap) -> Result<(), RpcError> {
        let agrees = match (self.argument(params), headers.get(&self.header).map(decode)) {
            (None, None) => true,
            (Some(value), Some(Some(said))) => match (value.as_str(), value.decode::<f64>()) {
                (Some(text), _) => text == said,
                (None, Ok(number)) => said.parse() == Ok(number),
                (None, Err(_)) => value.as_bytes() == said.as_bytes(),
            },
            _ => false,
        };
        if agrees { Ok(()) } else { Err(mismatch(&self.header)) }
    }
}

/// `path` is `None` once the walk has left the chain of `properties` from the root.
fn collect(schema: &Value, path: Option<Vec<String>>, marks: &mut Vec<Mark>) -> Result<(), &'static str> {
    if let Value::Array(schemas) = schema {
        return schemas.iter().try_for_each(|schema| collect(schema, None, marks));
    }
    for (keyword, value) in schema.as_object().into_iter().flatten() {
        match keyword.as_str() {
            MARK => marks.push(read_mark(schema, value, path.clone(), marks)?),
            "properties" | "patternProperties" | "dependentSchemas" | "$defs" | "definitions" => {
                for (name, property) in value.as_object().into_iter().flatten() {
                    let path = path.as_deref().filter(|_| keyword == "properties");
                    collect(property, path.map(|path| [path, std::slice::from_ref(name)].concat()), marks)?;
                }
            }
            "const" | "default" | "enum" | "examples" => {}
            _ => collect(value, None, marks)?,
        }
    }
    Ok(())
}

fn read_mark(
    schema: &Value,
    name: &Value,
    path: Option<Vec<String>>,
    earlier: &[Mark],
) -> Result<Mark, &'static str> {
    let path = path.filter(|path| !path.is_empty()).ok_or("an x-mcp-header is not on a plain property")?;
    let name = name.as_str().filter(|name| !name.is_empty());
    let header = name.and_then(|name| HeaderName::try_from(format!("{PARAM_PREFIX}{name}")).ok());
    let header = header.ok_or("an x-mcp-header is not a valid header name")?;
    let is_primitive = |kind: &Value| matches!(kind.as_str(), Some("string" | "integer" | "boolean"));
    let kinds = schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
    if !kinds.iter().any(is_primitive) || !kinds.iter().all(|kind| is_primitive(kind) || kind == "null") {
        return Err("an x-mcp-header is not on a string, integer or boolean");
    }
    if earlier.iter().any(|mark| mark.header == header) {
        return Err("two arguments have the same x-mcp-header");
    }
    Ok(Mark { header, path })
}
