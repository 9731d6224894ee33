//! The list that comes with Holdgate, in `servers.json`.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use holdgate_api::{CatalogueEntry, CatalogueInput, OwnClient, SandboxSettings, SignInKind};
use serde::Deserialize;

use crate::recipe::{Part, Recipe, Text};

const DATA: &str = include_str!("../servers.json");
pub(crate) const CLIENT_ID: &str = "client_id";
pub(crate) const CLIENT_SECRET: &str = "client_secret";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    id: String,
    title: String,
    description: String,
    mark: Option<String>,
    sign_in: SignInKind,
    url: Option<String>,
    /// Split at its spaces.
    command: Option<String>,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    #[serde(default)]
    inputs: Vec<CatalogueInput>,
    own_client: Option<OwnClient>,
    sandbox: Option<SandboxSettings>,
}

/// `redirect_uri` is what a client of the person's own must be registered with.
pub(crate) fn recipes(redirect_uri: &str) -> impl Iterator<Item = Recipe> {
    let rows: Vec<Row> = serde_json::from_str(DATA).unwrap_or_default();
    rows.into_iter().map(|row| row.into_recipe(redirect_uri))
}

impl Row {
    fn into_recipe(mut self, redirect_uri: &str) -> Recipe {
        if let Some(client) = &mut self.own_client {
            client.redirect_uri = redirect_uri.to_owned();
            self.inputs.extend(
                [(CLIENT_ID, "The app's client ID", false), (CLIENT_SECRET, "Its client secret", true)].map(
                    |(name, description, secret)| CatalogueInput {
                        name: name.to_owned(),
                        description: description.to_owned(),
                        required: !secret,
                        secret,
                        ..CatalogueInput::default()
                    },
                ),
            );
        }
        let text = |text: &str| Text::parse(text, "{", |name| Some(Part::Hole(name.to_owned())));
        let Self { id, title, description, mark, sign_in, inputs, own_client, sandbox, .. } = self;
        Recipe {
            url: self.url.as_deref().map(text),
            words: self
                .command
                .iter()
                .flat_map(|line| line.split(' '))
                .map(|word| vec![text(word)])
                .collect(),
            headers: self.headers.into_iter().map(|(name, value)| (name, text(&value))).collect(),
            entry: CatalogueEntry {
                id,
                title,
                description,
                mark,
                sign_in,
                inputs,
                own_client,
                sandbox,
                ..Default::default()
            },
            ..Recipe::default()
        }
    }
}

/// Those that have every word, best first. Among equals the order stays.
pub(crate) fn best_first(entries: impl Iterator<Item = CatalogueEntry>, query: &str) -> Vec<CatalogueEntry> {
    let query = query.to_lowercase();
    let score =
        |entry: &CatalogueEntry| query.split_whitespace().map(|word| score(entry, word)).sum::<Option<u32>>();
    let mut scored: Vec<_> = entries.filter_map(|entry| Some((score(&entry)?, entry))).collect();
    scored.sort_by_key(|(score, _)| Reverse(*score));
    scored.into_iter().map(|(_, entry)| entry).collect()
}

fn score(entry: &CatalogueEntry, word: &str) -> Option<u32> {
    let names = [entry.id.rsplit('/').next().unwrap_or_default().to_lowercase(), entry.title.to_lowercase()];
    let starts_a_word =
        |text: &str| text.split(|c: char| !c.is_alphanumeric()).any(|it| it.starts_with(word));
    Some(match () {
        () if names.iter().any(|name| name == word) => 8,
        () if names.iter().any(|name| starts_a_word(name)) => 6,
        () if names.iter().any(|name| name.contains(word)) || entry.id.to_lowercase().contains(word) => 4,
        () if starts_a_word(&entry.description.to_lowercase()) => 3,
        () if word.len() > 4 && names.iter().any(|name| strsim::damerau_levenshtein(name, word) <= 1) => 1,
        () => return None,
    })
}

/// The ids that a person may have meant.
pub(crate) fn nearest(asked: &str) -> Vec<String> {
    const MOST: usize = 3;
    let asked = asked.to_lowercase();
    let distance =
        |id: &str| if id.starts_with(&asked) { 0 } else { strsim::damerau_levenshtein(id, &asked) };
    let mut near: Vec<_> = recipes("").map(|recipe| (distance(&recipe.entry.id), recipe.entry.id)).collect();
    near.retain(|(distance, id)| *distance <= id.len().div_ceil(3));
    near.sort();
    near.into_iter().take(MOST).map(|(_, id)| id).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_row_gives_a_whole_server() {
        let rows: Vec<Row> = serde_json::from_str(DATA).unwrap();
        assert_eq!(rows.iter().map(|row| &row.id).collect::<HashSet<_>>().len(), rows.len());
        assert!(rows.iter().filter(|row| row.url.is_some()).count() >= 40);
        for recipe in recipes("http://127.0.0.1:1/oauth/callback") {
            let entry = &recipe.entry;
            let server = recipe
                .server(&entry.inputs.iter().map(|it| (it.name.clone(), "x".into())).collect())
                .unwrap();
            assert_eq!(entry.own_client.is_some(), entry.sign_in == SignInKind::OwnClient, "{}", entry.id);
            assert_eq!(server.headers.is_some(), entry.sign_in == SignInKind::ApiKey, "{}", entry.id);
            let is_pinned =
                |arg: &String| arg.rsplit_once('@').is_some_and(|(_, it)| it.starts_with(char::is_numeric));
            match server.url {
                Some(url) => assert!(url.starts_with("https://"), "{}", entry.id),
                None => assert!(server.args.unwrap().iter().any(is_pinned), "{}", entry.id),
            }
        }
    }

    #[test]
    fn the_best_match_comes_first() {
        let first =
            |query| best_first(recipes("").map(Recipe::shown), query).first().map(|entry| entry.id.clone());
        for (query, id) in [
            ("Notion", "notion"),
            ("git", "git"),
            ("jira", "atlassian"),
            ("cloudflare docs", "cloudflare-docs"),
            ("stirpe", "stripe"),
        ] {
            assert_eq!(first(query).as_deref(), Some(id));
        }
        assert_eq!(first("日本語"), None);
        assert_eq!(nearest("notoin"), ["notion"]);
    }
}
