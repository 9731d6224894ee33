//! Secrets in an input. A reply shows masks, so a mask that comes back stands for the value that it hid.

use std::collections::{BTreeMap, HashSet};

use holdgate_api::{Secret, mask};
use http::{HeaderName, HeaderValue};

use super::input::echo;
use crate::error::{ApiError, Result};

pub type Secrets = BTreeMap<String, Secret>;

/// Setting one of these would break the framing of requests.
const MANAGED_HEADERS: [&str; 5] =
    ["connection", "content-length", "transfer-encoding", "upgrade", "mcp-session-id"];

pub fn unmask(given: Secret, old: Option<&Secret>) -> Secret {
    old.filter(|old| old.masked() == given).cloned().unwrap_or(given)
}

pub fn unmask_values(given: Secrets, old: &Secrets) -> Secrets {
    given.into_iter().map(|(name, value)| (name.clone(), unmask(value, old.get(&name)))).collect()
}

/// Arguments may have moved. Masks that look alike are told apart by the flag before them, then by their order.
pub fn unmask_args(given: Vec<String>, old: &[String]) -> Vec<String> {
    let shown = mask::args(old);
    let mut hidden: Vec<usize> = (0..old.len()).filter(|&at| shown[at] != old[at]).collect();
    let before = |args: &[String], at: usize| at.checked_sub(1).map(|at| args[at].clone());
    let mut restore = |(at, arg): (usize, &String)| {
        let is_it = |&was: &usize| {
            shown[was] == *arg && (!mask::is_mask(arg) || before(&shown, was) == before(&given, at))
        };
        hidden.iter().position(is_it).map_or(arg, |found| &old[hidden.remove(found)]).clone()
    };
    given.iter().enumerate().map(&mut restore).collect()
}

pub fn refuse_mask(field: &str, value: &str) -> Result<()> {
    if mask::is_mask(value) { Err(only_a_mask(field)) } else { Ok(()) }
}

pub fn refuse_masked_part(field: &str, text: &str) -> Result<()> {
    text.split(|c| "=:@&;/ \"'\\{}".contains(c)).try_for_each(|part| refuse_mask(field, part))
}

pub fn unmask_text(given: Option<String>, old: &Option<String>) -> Option<String> {
    if given == old.as_deref().map(mask::url) { old.clone() } else { given }
}

pub fn only_a_mask(field: &str) -> ApiError {
    let message = format!("'{field}' holds a mask in place of its secret.");
    ApiError::invalid(field, message, "Give the real value.")
}

pub fn check_header_value(field: &str, value: &str) -> Result<()> {
    refuse_mask(field, value)?;
    HeaderValue::from_str(value).map(drop).map_err(|_| {
        let message = format!("'{field}' holds a line break or a control character.");
        ApiError::invalid(field, message, "Give the value alone, on one line.")
    })
}

/// Pasted values often bring a space or a line end with them.
pub fn check_headers(field: &str, headers: Secrets) -> Result<Secrets> {
    let mut seen = HashSet::new();
    let check = |(name, value): (String, Secret)| {
        let (name, value) = (name.trim(), value.expose().trim());
        let field = format!("{field}.{}", echo(name));
        let wrong = |fault: &str, suggestion| {
            ApiError::invalid(&field, format!("'{}' {fault}.", echo(name)), suggestion)
        };
        let parsed = HeaderName::try_from(name).map_err(|_| {
            wrong("is not a header's name", "Use letters, digits and dashes, such as X-Api-Key.")
        })?;
        if MANAGED_HEADERS.contains(&parsed.as_str()) {
            return Err(wrong("is a header that Holdgate sets itself", "Leave it out."));
        }
        if !seen.insert(parsed) {
            return Err(wrong("is given twice", "Header names ignore case: keep one."));
        }
        check_header_value(&field, value)?;
        Ok((name.to_owned(), value.into()))
    };
    headers.into_iter().map(check).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn words(line: &str) -> Vec<String> {
        line.split(' ').map(String::from).collect()
    }

    #[test]
    fn masks_that_look_alike_follow_their_flags() {
        let old = words("--token one --api-key two");
        let given = words("-v --api-key **** --token **** --secret ****");
        assert_eq!(unmask_args(given, &old), words("-v --api-key two --token one --secret ****"));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn arguments_that_come_back_masked_are_unchanged(
            old in prop::collection::vec("--token|--key=[a-c]{1,20}|[a-c]{1,20}|db://me:[a-c]{1,3}@host", 0..8),
        ) {
            prop_assert_eq!(unmask_args(mask::args(&old), &old), old);
        }
    }
}
