use std::collections::HashSet;
use std::time::Duration;

use holdgate_net::Http;
use reqwest::StatusCode;
use serde_json::Value;
use tokio::time::{Instant, timeout_at};
use url::Url;

use super::row;
use crate::error::Error;
use crate::fetch::{self, Cause, Fetcher};
use crate::recipe::Recipe;

const PATIENCE: Duration = Duration::from_secs(8);
const LARGEST_PAGE: usize = 4 << 20;
const MOST_PAGES: usize = 50;
const MOST_ROWS: usize = 300;
const SHORTEST_SEARCH: usize = 3;

pub(crate) struct Registry<'a> {
    http: &'a Http,
    base: Url,
}

impl<'a> Registry<'a> {
    /// People also paste the address with the API's own path.
    pub fn new(http: &'a Http, url: &str) -> Result<Self, Error> {
        let root = url.trim_end_matches('/').trim_end_matches("/servers");
        let root = root.trim_end_matches("/v0.1").trim_end_matches("/v0");
        let wrong =
            |_| Error::Registry { host: "registry_url".to_owned(), cause: "has no valid address".to_owned() };
        Ok(Self { http, base: Url::parse(root).map_err(wrong)? })
    }

    pub fn fetcher(&self) -> Fetcher<'_> {
        Fetcher::new(self.http, Some(&self.base))
    }

    /// The rows that came before a failure are kept. Also gives what to tell the person.
    pub async fn search(&self, query: &str) -> (Vec<Recipe>, Option<String>) {
        // It looks for one piece of text, in names alone.
        let word = query.split_whitespace().max_by_key(|word| word.len()).unwrap_or_default();
        if (1..SHORTEST_SEARCH).contains(&word.chars().count()) {
            return (
                Vec::new(),
                Some(format!("The registry needs at least {SHORTEST_SEARCH} characters to search for.")),
            );
        }
        let (mut recipes, mut seen, mut cursor) = (Vec::new(), HashSet::new(), None);
        let deadline = Instant::now() + PATIENCE;
        for _ in 0..MOST_PAGES {
            let page = match self.page(word, cursor.as_deref(), deadline).await {
                Ok(page) => page,
                Err(cause) => return (recipes, Some(self.failed(cause).to_string())),
            };
            let rows = page["servers"].as_array().into_iter().flatten().filter_map(|it| row::recipe(it).ok());
            recipes.extend(rows.filter(|recipe| seen.insert(recipe.entry.id.clone())));
            let next =
                page["metadata"]["nextCursor"].as_str().filter(|next| !next.is_empty()).map(str::to_owned);
            if next.is_none() || next == cursor {
                return (recipes, None);
            }
            cursor = next;
            if recipes.len() >= MOST_ROWS {
                break;
            }
        }
        (recipes, Some("The registry has more. Search for a longer part of the name.".to_owned()))
    }

    async fn page(&self, word: &str, cursor: Option<&str>, deadline: Instant) -> Result<Value, Cause> {
        let mut url = self.url(&[]);
        url.query_pairs_mut()
            .extend_pairs([("version", "latest"), ("limit", "100")])
            .extend_pairs((!word.is_empty()).then_some(("search", word)))
            .extend_pairs(cursor.map(|cursor| ("cursor", cursor)));
        let page = self.read(url, deadline).await?.ok_or("answered 404 Not Found")?;
        let is_list = page.get("servers").is_some_and(|servers| servers.is_array() || servers.is_null());
        if is_list { Ok(page) } else { Err("sent no list of servers".to_owned()) }
    }

    /// `id` is a name, or `name@version`.
    pub async fn find(&self, id: &str) -> Result<Recipe, Error> {
        let (name, version) = id.split_once('@').unwrap_or((id, "latest"));
        let found = self.read(self.url(&[name, "versions", version]), Instant::now() + PATIENCE).await;
        let missing = || Error::NoSuchEntry { id: id.to_owned(), nearest: Vec::new() };
        let row = found.map_err(|cause| self.failed(cause))?.ok_or_else(missing)?;
        let recipe = row::recipe(&row)
            .map_err(|cause| Error::Unusable { id: id.to_owned(), cause: cause.to_owned() })?;
        let is_that = recipe.entry.id == name
            && (version == "latest" || recipe.entry.version.as_deref() == Some(version));
        if is_that {
            Ok(recipe)
        } else {
            Err(self.failed("answered with another server or version".to_owned()))
        }
    }

    fn url(&self, segments: &[&str]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(["v0.1", "servers"]).extend(segments);
        }
        url
    }

    async fn read(&self, url: Url, deadline: Instant) -> Result<Option<Value>, Cause> {
        let read = async {
            let response = self.fetcher().get(url).await?;
            if response.status() == StatusCode::NOT_FOUND {
                return Ok(None);
            }
            let bytes = fetch::body(fetch::successful(response)?, LARGEST_PAGE).await?;
            let json = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes);
            serde_json::from_slice(json).map(Some).map_err(|_| "sent something that is not JSON".to_owned())
        };
        timeout_at(deadline, read)
            .await
            .unwrap_or_else(|_| Err(format!("took more than {} s", PATIENCE.as_secs())))
    }

    fn failed(&self, cause: Cause) -> Error {
        Error::Registry { host: self.base.host_str().unwrap_or_default().to_owned(), cause }
    }
}
