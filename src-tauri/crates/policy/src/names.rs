//! The names of tools and prompts on the merged endpoint: `<prefix>__<name>`.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

pub const SEPARATOR: &str = "__";
/// With the `mcp__holdgate__` that some clients put in front, a name still fits in 64.
const LONGEST_NAME: usize = 48;
const LONGEST_SHORT_PREFIX: usize = 20;
const DIGEST_LENGTH: usize = 6;
const CLOSE_ENOUGH: f64 = 0.5;

/// Neither form holds `__` or ends in `_`, so a name splits at its first `__` in only one way.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prefix {
    pub full: String,
    /// For the names that would be too long with the full form.
    short: String,
}

impl Prefix {
    pub fn choose(wanted: &str, is_taken: impl Fn(&str) -> bool) -> Self {
        let plain = Self::plain(wanted);
        let numbered = (2..).map(|n| Self::with_full(format!("{}_{n}", plain.full)));
        let is_free = |prefix: &Self| !prefix.forms().into_iter().any(&is_taken);
        std::iter::once(plain.clone()).chain(numbered).find(is_free).unwrap_or(plain)
    }

    /// What `wanted` gives when no other server has it.
    pub fn plain(wanted: &str) -> Self {
        let words: Vec<&str> =
            wanted.split(|c: char| !c.is_ascii_alphanumeric()).filter(|w| !w.is_empty()).collect();
        Self::with_full(if words.is_empty() { format!("s{}", short_digest(wanted)) } else { words.join("_") })
    }

    fn with_full(full: String) -> Self {
        let short = if full.len() > LONGEST_SHORT_PREFIX {
            abridge(&full, &full, LONGEST_SHORT_PREFIX)
        } else {
            full.clone()
        };
        Self { full, short }
    }

    pub fn forms(&self) -> [&str; 2] {
        [&self.full, &self.short]
    }

    /// The name under each form of the prefix, with nothing of it cut or hashed.
    pub fn whole_names(&self, name: &str) -> [String; 2] {
        let name = clean(name);
        self.forms().map(|form| [form, SEPARATOR, &name].concat())
    }

    pub fn public_name(&self, name: &str) -> String {
        self.whole_names(name)
            .into_iter()
            .find(|public| public.len() <= LONGEST_NAME)
            .unwrap_or_else(|| self.hashed(name))
    }

    /// Names for one server's distinct `names`. Where two would get the same, one that needed no cleaning
    /// keeps it, and the others get a digest of their own name.
    pub fn public_names(&self, names: &[&str]) -> Vec<String> {
        let mut publics: Vec<String> = names.iter().map(|name| self.public_name(name)).collect();
        let mut owners: HashMap<String, Vec<usize>> = HashMap::new();
        for (at, public) in publics.iter().enumerate() {
            owners.entry(public.clone()).or_default().push(at);
        }
        let is_verbatim =
            |at: &usize| publics[*at].split_once(SEPARATOR).is_some_and(|(_, rest)| rest == names[*at]);
        let clashes = owners.values().filter(|owners| owners.len() > 1).flatten();
        let mut renamed: Vec<usize> = clashes.copied().filter(|at| !is_verbatim(at)).collect();
        renamed.sort_by_key(|at| names[*at]);
        for at in renamed {
            let mut seed = names[at].to_owned();
            while owners.contains_key(&self.hashed(&seed)) {
                seed.push('\0');
            }
            publics[at] = self.hashed(&seed);
            owners.insert(publics[at].clone(), vec![at]);
        }
        publics
    }

    fn hashed(&self, name: &str) -> String {
        let room = LONGEST_NAME - self.short.len() - SEPARATOR.len();
        format!("{}{SEPARATOR}{}", self.short, abridge(&clean(name), name, room))
    }
}

fn clean(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

/// The start of the ASCII `text` and a digest of `original`, in at most `room` characters.
fn abridge(text: &str, original: &str, room: usize) -> String {
    let start = &text[..text.len().min(room - DIGEST_LENGTH - 1)];
    format!("{}_{}", start.trim_end_matches('_'), short_digest(original))
}

pub(crate) fn short_digest(text: &str) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, text.as_bytes());
    digest.as_ref().iter().take(DIGEST_LENGTH / 2).map(|byte| format!("{byte:02x}")).collect()
}

/// The start and the digest of a name that may have been made by [`abridge`].
pub(crate) fn split_abridged(name: &str) -> Option<(&str, &str)> {
    let is_digest =
        |end: &str| end.len() == DIGEST_LENGTH && end.bytes().all(|byte| byte.is_ascii_hexdigit());
    name.rsplit_once('_').filter(|(_, end)| is_digest(end))
}

/// The name that was most likely meant.
pub fn closest<'a, T: AsRef<str> + 'a>(
    asked: &str,
    names: impl IntoIterator<Item = &'a T>,
) -> Option<&'a str> {
    let asked = asked.to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        let is_part = asked.len() > 2 && name.contains(&asked);
        strsim::normalized_damerau_levenshtein(&asked, &name).max(if is_part { CLOSE_ENOUGH } else { 0.0 })
    };
    let scored = names.into_iter().map(|name| (likeness(name.as_ref()), name.as_ref()));
    scored
        .filter(|(score, _)| *score >= CLOSE_ENOUGH)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_name_that_fits_is_kept() {
        assert_eq!(
            Prefix::plain("Google Drive MCP").public_name("list-files"),
            "Google_Drive_MCP__list_files"
        );
        assert_eq!(Prefix::plain("mcp.files.").public_name("read"), "mcp_files__read");
    }

    #[test]
    fn a_taken_prefix_is_numbered() {
        assert_eq!(Prefix::choose("my-app", |form| ["my_app", "my_app_2"].contains(&form)).full, "my_app_3");
    }

    #[test]
    fn in_a_clash_the_name_that_needed_no_cleaning_wins() {
        let names = Prefix::plain("up").public_names(&["a-b", "a_b", "a.b"]);
        assert_eq!(names[1], "up__a_b");
        assert!(names[0].starts_with("up__a_b_") && names[2].starts_with("up__a_b_") && names[0] != names[2]);
    }

    proptest! {
        #![proptest_config(crate::tests::seeded())]

        #[test]
        fn names_are_valid_distinct_and_lead_back_to_their_server(
            server in "\\PC{0,70}",
            tools in prop::collection::hash_set("[ab_.-]{1,3}|\\PC{1,80}|a{45}[ab]{1,9}", 0..12),
        ) {
            let prefix = Prefix::plain(&server);
            let mut tools: Vec<&str> = tools.iter().map(String::as_str).collect();
            let publics = prefix.public_names(&tools);
            prop_assert_eq!(publics.iter().collect::<HashSet<_>>().len(), tools.len());
            for public in &publics {
                prop_assert!(public.len() <= LONGEST_NAME && clean(public) == *public, "{}", public);
                prop_assert!(prefix.forms().contains(&public.split_once(SEPARATOR).unwrap().0), "{}", public);
            }
            tools.reverse();
            prop_assert!(prefix.public_names(&tools).iter().eq(publics.iter().rev()));
        }
    }
}
