//! The built-in list and the registry as one.

use std::path::PathBuf;

use holdgate_api::{AuthType, CatalogueEntry, CatalogueResults, Home, OAuthSettings, ServerInput};
use holdgate_net::Http;
use serde_json::{Value, json};

use crate::built_in::{self, CLIENT_ID, CLIENT_SECRET};
use crate::bundle::download;
use crate::error::Error;
use crate::recipe::Recipe;
use crate::registry::Registry;

pub struct Catalogue {
    /// Or why there is none. The built-in list needs no network.
    pub http: Result<Http, String>,
    pub registry_url: String,
    /// The gateway's own, which a client that the person registers must have.
    pub redirect_uri: String,
    pub home: Home,
    /// Otherwise an entry comes without its sandbox.
    pub can_confine: bool,
}

impl Catalogue {
    pub async fn search(&self, query: &str, asks_registry: bool) -> CatalogueResults {
        let mut entries = built_in::best_first(self.built_in().map(Recipe::shown), query);
        let (found, warning) = match asks_registry.then(|| self.registry()) {
            None => Default::default(),
            Some(Ok(registry)) => registry.search(query).await,
            Some(Err(error)) => (Vec::new(), Some(error.to_string())),
        };
        // Anyone can publish to a registry, so a look-alike never comes before the built-in entry.
        let mut found = built_in::best_first(found.into_iter().map(Recipe::shown), query);
        found.sort_by_key(|entry| entry.deprecated);
        entries.append(&mut found);
        CatalogueResults { entries, warnings: warning.into_iter().collect() }
    }

    pub async fn entry(&self, id: &str) -> Result<CatalogueEntry, Error> {
        self.recipe(id).await.map(Recipe::shown)
    }

    /// The server that `input` asks for, with its other fields laid over the entry's. Also gives the folder that
    /// a bundle was unpacked into just now, to be removed if the server is not added after all.
    pub async fn complete(
        &self,
        id: &str,
        mut input: ServerInput,
    ) -> Result<(ServerInput, Option<PathBuf>), Error> {
        let (recipe, inputs) = (self.recipe(id).await?, input.inputs.take().unwrap_or_default());
        let (mut server, unpacked) = match &recipe.entry.bundle {
            None => (recipe.server(&inputs)?, None),
            Some(from) => {
                let bundle = download(&self.registry()?.fetcher(), id, from, &self.home).await?;
                let server =
                    ServerInput { name: Some(recipe.entry.id.clone()), ..bundle.recipe.server(&inputs)? };
                let unpacking = tokio::task::spawn_blocking(|| bundle.unpack()).await;
                (
                    server,
                    unpacking
                        .map_err(|error| Error::Unsaved { name: id.to_owned(), cause: error.into() })??,
                )
            }
        };
        if let Some(client) = &recipe.entry.own_client {
            server.auth_type = Some(AuthType::Oauth2);
            server.oauth = Some(OAuthSettings {
                client_id: recipe.value_of(CLIENT_ID, &inputs),
                client_secret: recipe.value_of(CLIENT_SECRET, &inputs).map(Into::into),
                redirect_uri: Some(client.redirect_uri.clone()),
                ..OAuthSettings::default()
            });
        }
        server.sandbox = input.sandbox.take().or(server.sandbox);
        let mut merged = json!(server);
        lay_over(&mut merged, json!(input));
        let wrong =
            |error: serde_json::Error| Error::Unusable { id: id.to_owned(), cause: error.to_string() };
        Ok((serde_json::from_value(merged).map_err(wrong)?, unpacked))
    }

    async fn recipe(&self, id: &str) -> Result<Recipe, Error> {
        let id = id.trim();
        if is_registry_name(id) {
            return self.registry()?.find(id).await;
        }
        let found = self.built_in().find(|recipe| recipe.entry.id.eq_ignore_ascii_case(id));
        let id: String = id.chars().take(100).collect();
        found.ok_or_else(|| Error::NoSuchEntry { nearest: built_in::nearest(&id), id })
    }

    fn built_in(&self) -> impl Iterator<Item = Recipe> {
        built_in::recipes(&self.redirect_uri).map(|mut recipe| {
            recipe.entry.sandbox.take_if(|_| !self.can_confine);
            recipe
        })
    }

    fn registry(&self) -> Result<Registry<'_>, Error> {
        let closed = |cause| Error::Registry {
            host: "registry_url".to_owned(),
            cause: format!("cannot be asked ({cause})"),
        };
        Registry::new(self.http.as_ref().map_err(closed)?, &self.registry_url)
    }
}

/// `com.example/notes`. Anything else, such as a slip of the finger or an address, is sent nowhere.
pub fn is_registry_name(id: &str) -> bool {
    let is_plain = |part: &str| part.chars().all(|c| c.is_ascii_alphanumeric() || "._-@+".contains(c));
    let is_namespace = |part: &str| part.starts_with(char::is_alphanumeric) && is_plain(part);
    id.trim().split_once('/').is_some_and(|(namespace, name)| is_namespace(namespace) && is_plain(name))
}

fn lay_over(under: &mut Value, over: Value) {
    match (under, over) {
        (_, Value::Null) => {}
        (Value::Object(under), Value::Object(over)) => {
            over.into_iter()
                .for_each(|(name, value)| lay_over(under.entry(name).or_insert(Value::Null), value));
        }
        (under, over) => *under = over,
    }
}
