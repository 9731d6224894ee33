//! What a person allows a command.

use std::path::{Component, Path, PathBuf};

use crate::error::BadRule;
use crate::hosts::{Destination, HostRule};

pub const PROJECT: &str = "${project}";
/// The sandbox has its own. The system's would show other processes' variables and memory.
pub(crate) const NEVER_SHARED: [&str; 2] = ["/proc", "/dev"];

#[derive(Debug, Clone, Default)]
pub struct Rules {
    pub(crate) read: Vec<PathRule>,
    pub(crate) write: Vec<PathRule>,
    pub(crate) network: Vec<HostRule>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum PathRule {
    Absolute(PathBuf),
    InHome(PathBuf),
    InProject(PathBuf),
}

impl Rules {
    pub fn parse(read: &[String], write: &[String], network: &[String]) -> Result<Self, BadRule> {
        Ok(Self {
            read: parse_list("read", read, PathRule::parse)?,
            write: parse_list("write", write, PathRule::parse)?,
            network: parse_list("network", network, HostRule::parse)?,
        })
    }

    /// Whether the `entry` of a [`crate::Report::HostRefused`] has been allowed since.
    pub fn reaches(&self, entry: &str) -> bool {
        Destination::parse(entry).is_some_and(|to| self.network.iter().any(|rule| rule.covers(&to)))
    }
}

fn parse_list<Rule>(
    list: &'static str,
    entries: &[String],
    parse: fn(&str) -> Result<Rule, &'static str>,
) -> Result<Vec<Rule>, BadRule> {
    let parsed = entries.iter().enumerate().map(|(index, entry)| {
        parse(entry).map_err(|fault| BadRule { list, index, entry: entry.escape_debug().to_string(), fault })
    });
    parsed.collect()
}

impl PathRule {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let below = |start: &str| {
            let rest = text.strip_prefix(start).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
            Some(PathBuf::from(rest.trim_start_matches('/')))
        };
        let path = Path::new(text);
        if text.contains(char::is_control) {
            return Err("holds a control character");
        }
        if path.components().any(|part| part == Component::ParentDir) {
            return Err("has '..' in it");
        }
        if text.strip_prefix(PROJECT).unwrap_or(text).contains("${") {
            return Err("names a variable, and only a leading ${project} is known");
        }
        if NEVER_SHARED.iter().any(|system| path.starts_with(system)) {
            return Err("cannot be shared: a sandbox has its own /proc and /dev");
        }
        match (below("~"), below(PROJECT)) {
            (Some(rest), _) => Ok(Self::InHome(rest)),
            (_, Some(rest)) => Ok(Self::InProject(rest)),
            _ if path.has_root() => Ok(Self::Absolute(path.to_owned())),
            _ => Err("is not a full path"),
        }
    }

    pub fn path(&self, home: Option<&Path>, project: Option<&Path>) -> Option<PathBuf> {
        match self {
            Self::Absolute(path) => Some(path.clone()),
            Self::InHome(rest) => Some(home?.join(rest)),
            Self::InProject(rest) => Some(project?.join(rest)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_starts_at_the_root_the_home_or_the_project() {
        for (text, expected) in [
            ("/srv/my notes; $(id)", "/srv/my notes; $(id)"),
            ("~", "/home/ann"),
            ("~//notes", "/home/ann/notes"),
            ("${project}", "/project"),
            ("${project}/docs", "/project/docs"),
        ] {
            let path =
                PathRule::parse(text).unwrap().path(Some("/home/ann".as_ref()), Some("/project".as_ref()));
            assert_eq!(path, Some(expected.into()), "{text}");
        }
    }

    #[test]
    fn a_wrong_path_is_named_with_its_place() {
        for text in ["", "notes", "~bob", "${project}x", "${project}/..", "/a/${HOME}", "/proc/1", "/a\nb"] {
            let bad = Rules::parse(&[], &["/fine".into(), text.into()], &[]).unwrap_err();
            assert_eq!((bad.list, bad.index, bad.entry), ("write", 1, text.replace('\n', "\\n")));
        }
    }
}
