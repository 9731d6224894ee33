use holdgate_api::text;

use crate::error::{ApiError, Result};

const LONGEST_NAME: usize = 200;

/// Any text that can be seen, typed, and put in a URL's path. Returns it trimmed.
pub fn check_name(field: &str, name: &str) -> Result<String> {
    let name = name.trim();
    // Emoji and several scripts need the joiners.
    let is_unseen = |c: char| {
        c.is_control()
            || (!matches!(c, '\u{200C}' | '\u{200D}') && !text::visible(&c.to_string()).starts_with(c))
    };
    let fault = match name {
        "" => "is empty",
        "." | ".." => "cannot be only dots",
        _ if name.chars().count() > LONGEST_NAME => "is too long",
        _ if name.chars().any(is_unseen) => "holds a line break or an invisible character",
        _ => return Ok(name.to_owned()),
    };
    let suggestion = format!("Give a name of 1 to {LONGEST_NAME} visible characters.");
    Err(ApiError::invalid(field, format!("'{field}' {fault}."), suggestion))
}
