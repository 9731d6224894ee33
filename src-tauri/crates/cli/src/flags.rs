//! Flags and value parsers that several commands share.

use std::collections::BTreeMap;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use holdgate_api::{Secret, Time, Whose, mask};
use jiff::tz::TimeZone;
use serde::de::DeserializeOwned;

use crate::failure::Result;
use crate::terminal::{note, prompt, words};

pub const SCOPES: &[&str] = &["user", "agent", "workspace"];
pub const REDIRECTS: &[&str] = &["auto", "deep_link", "loopback", "localhost", "paste", "device"];

#[derive(Args, Clone, Default)]
pub struct WhoseFlags {
    /// Whose sign-in to use, such as work or personal [default: me]
    #[arg(long, short)]
    pub user: Option<String>,
    /// The workspace [default: main]
    #[arg(long, short)]
    pub workspace: Option<String>,
}

impl WhoseFlags {
    pub fn query(&self) -> Whose {
        Whose { user: self.user.clone(), workspace: self.workspace.clone() }
    }

    /// The same flags again, for a command that is suggested.
    pub fn as_typed(&self) -> String {
        let flag = |name, value: &Option<String>| {
            value.as_ref().map(|value| format!(" --{name} {}", words::quoted(value))).unwrap_or_default()
        };
        flag("user", &self.user) + &flag("workspace", &self.workspace)
    }
}

#[derive(Args, Clone, Default)]
pub struct WorkspaceFlag {
    /// The workspace [default: main]
    #[arg(long, short, global = true)]
    pub workspace: Option<String>,
}

impl WorkspaceFlag {
    pub fn query(&self) -> Whose {
        Whose { user: None, workspace: self.workspace.clone() }
    }
}

pub trait Switch {
    /// `--flag` turns something on, `--flag=false` turns it off, and no flag leaves it.
    fn switch(self) -> Self;
}

impl Switch for clap::Arg {
    fn switch(self) -> Self {
        self.value_name("BOOL").num_args(0..=1).require_equals(true).default_missing_value("true")
    }
}

/// One of `names`, read as the API's enum that has them.
pub fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| serde_json::from_value(name.into()))
}

pub fn pair(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// A length of time before now (`2h`), a local date or time, or an RFC 3339 time.
pub fn moment(text: &str) -> std::result::Result<Time, &'static str> {
    let now = jiff::ZonedDateTime::now();
    let before_now = || text.parse::<jiff::Span>().and_then(|span| now.checked_sub(span.abs()));
    let local =
        || text.parse::<jiff::civil::DateTime>().and_then(|time| time.to_zoned_datetime(TimeZone::system()));
    text.parse()
        .or_else(|_| before_now().or_else(|_| local()).map(|time| time.timestamp()))
        .map(Time)
        .map_err(|_| "write a length of time such as 2h or 3d, or a date such as 2026-01-31")
}

pub fn unless_empty<T>(items: Vec<T>) -> Option<Vec<T>> {
    Some(items).filter(|items| !items.is_empty())
}

/// Applies `NAME=VALUE`, `NAME: VALUE` and bare `NAME` flags to `current`. A bare name's value is asked for.
/// `None` if no flag was given.
pub fn changed_values(
    mut current: BTreeMap<String, Secret>,
    set: &[String],
    unset: &[String],
    is_same_name: fn(&str, &str) -> bool,
) -> Result<Option<BTreeMap<String, Secret>>> {
    current.retain(|name, _| !unset.iter().any(|gone| is_same_name(gone, name)));
    for flag in set {
        let (name, value) = match flag.split_once(['=', ':']) {
            Some((name, value)) => {
                if mask::is_secret_name(name) {
                    note::warning(format!(
                        "Your shell's history may keep the value of {name}. Give the name alone to be asked for it."
                    ));
                }
                (name.trim(), value.trim_start().into())
            }
            None => (flag.as_str(), prompt::secret(&format!("Value of {flag}"))?),
        };
        current.retain(|other, _| !is_same_name(other, name));
        current.insert(name.to_owned(), value);
    }
    Ok((!set.is_empty() || !unset.is_empty()).then_some(current))
}

/// The gateway runs in another folder, where a relative path would mean something else.
pub fn absolute(path: &str) -> String {
    let absolute = std::path::absolute(path).ok().filter(|_| !path.starts_with('~'));
    absolute.map_or_else(|| path.to_owned(), |path| path.to_string_lossy().into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moment_is_a_length_a_date_or_a_time() {
        let (before, parsed, after) = (Time::now(), moment("2h").unwrap(), Time::now());
        assert!((before.millis()..=after.millis()).contains(&(parsed.millis() + 2 * 3_600_000)));
        assert_eq!(moment("1970-01-01T00:00:01Z").unwrap().millis(), 1000);
        assert!(moment("2026-01-31").is_ok() && moment("3d").is_ok() && moment("soon").is_err());
    }

    #[test]
    fn a_header_replaces_its_other_spellings_and_keeps_the_rest() {
        let current = [("x-a", "****"), ("x-b", "****"), ("x-c", "****")];
        let current = current.map(|(name, value)| (name.to_owned(), value.into())).into();
        let (set, unset) = (["X-A: a=b:c".to_owned()], ["X-C".to_owned()]);
        let changed = changed_values(current, &set, &unset, str::eq_ignore_ascii_case).unwrap().unwrap();
        let changed: Vec<_> = changed.iter().map(|(name, value)| (name.as_str(), value.expose())).collect();
        assert_eq!(changed, [("X-A", "a=b:c"), ("x-b", "****")]);
    }
}
