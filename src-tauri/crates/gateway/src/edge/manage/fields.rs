//! Checks that fields of several records share.

use holdgate_api::DEFAULT_WORKSPACE;
use holdgate_policy::closest;
use url::Url;

use super::input::echo;
use crate::error::{ApiError, Result};
use crate::state::config::check_name;

const LONGEST_TEXT: usize = 10_000;
pub const LONGEST_HOLD_SECONDS: u32 = 24 * 3600;

pub fn workspace_or_default(name: Option<&str>) -> Result<String> {
    check_name("workspace", name.filter(|name| !name.is_empty()).unwrap_or(DEFAULT_WORKSPACE))
}

pub fn check_text(field: &str, text: String) -> Result<String> {
    if text.len() > LONGEST_TEXT {
        let suggestion = format!("Keep it under {LONGEST_TEXT} bytes.");
        return Err(ApiError::invalid(field, format!("'{field}' is too long."), suggestion));
    }
    Ok(text.trim().to_owned())
}

/// Zero clears it.
pub fn check_hold(seconds: u32) -> Result<Option<u32>> {
    if seconds > LONGEST_HOLD_SECONDS {
        let suggestion = format!("Give at most {LONGEST_HOLD_SECONDS} seconds.");
        return Err(ApiError::invalid("hold_seconds", "'hold_seconds' is longer than a day.", suggestion));
    }
    Ok(Some(seconds).filter(|seconds| *seconds > 0))
}

/// The text is not repeated in the error: a URL may hold a key.
pub fn check_url(field: &str, text: &str, schemes: &[&str]) -> Result<Url> {
    let fault = match Url::parse(text) {
        _ if text.len() > LONGEST_TEXT => "it is too long".to_owned(),
        _ if text.contains(char::is_control) => "it holds a line break or a control character".to_owned(),
        Ok(url) if schemes.contains(&url.scheme()) && url.has_host() => return Ok(url),
        Ok(_) | Err(url::ParseError::RelativeUrlWithoutBase) => {
            format!("it does not start with {}://", schemes.join(":// or "))
        }
        Err(error) => error.to_string(),
    };
    let message = format!("'{field}' is not a URL that can be used: {fault}.");
    Err(ApiError::invalid(field, message, "Give the whole address, such as https://example.com/path."))
}

pub fn required<T>(field: &str, value: Option<T>, suggestion: &str) -> Result<T> {
    value.ok_or_else(|| ApiError::invalid(field, format!("'{field}' is required."), suggestion))
}

pub fn taken(kind: &str, name: &str) -> ApiError {
    let message = format!("There is already {kind} named '{name}'.");
    ApiError::invalid("name", message, "Choose another name, or change the one that is there.")
}

/// `kind` is also the command that lists them, with an s.
pub fn missing<'a>(kind: &str, asked: &str, names: impl IntoIterator<Item = &'a String>) -> ApiError {
    let asked = echo(asked);
    let suggestion = match closest(&asked, names) {
        Some(name) => format!("Did you mean '{name}'?"),
        None => format!("See them with: holdgate {kind}s"),
    };
    ApiError::not_found(format!("There is no {kind} '{asked}'."), suggestion)
}

/// A thing that a field refers to and that is not there makes that field wrong.
pub fn in_field(field: &str) -> impl FnOnce(ApiError) -> ApiError {
    move |error| ApiError::invalid(field, error.body.message, error.body.suggestion)
}

pub fn non_empty(text: String) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// A field that the input leaves out keeps its value.
pub fn set<T>(place: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *place = value;
    }
}
