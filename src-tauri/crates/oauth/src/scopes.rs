//! Which scopes a sign-in asks for.

use serde::{Deserialize, Serialize};

use crate::{Client, Discovery, GrantType, Settings};

pub(crate) const OFFLINE_ACCESS: &str = "offline_access";

/// Which of a sign-in's scopes the metadata listed at the time. Those of a step-up are often in no list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ListedScopes {
    by_resource: Vec<String>,
    by_provider: Vec<String>,
}

impl ListedScopes {
    pub(crate) fn among(asked: &[String], discovery: &Discovery) -> Self {
        let listed = |list: &[String]| asked.iter().filter(|scope| list.contains(scope)).cloned().collect();
        Self {
            by_resource: listed(&discovery.resource_scopes),
            by_provider: listed(&discovery.provider.scopes),
        }
    }
}

impl Discovery {
    /// The scopes of an earlier sign-in, without those that have been withdrawn since.
    pub fn still_offered(&self, asked: &[String], then: &ListedScopes) -> Vec<String> {
        let (resource, provider) = (&self.resource_scopes, &self.provider.scopes);
        // Many providers list only OpenID's scopes. One that lists the server's is taken to list them all.
        let lists_all =
            !self.challenge.is_insufficient_scope() && resource.iter().any(|scope| provider.contains(scope));
        let is_withdrawn = |scope: &String| {
            let has_left = |then: &[String], now: &[String]| {
                then.contains(scope) && !now.is_empty() && !now.contains(scope)
            };
            has_left(&then.by_resource, resource)
                || has_left(&then.by_provider, provider)
                || (lists_all && !provider.contains(scope))
        };
        asked.iter().filter(|scope| !is_withdrawn(scope)).cloned().collect()
    }
}

/// The person's, else the challenge's, else the resource's, else none. A step-up adds to those already held.
pub(crate) fn select(discovery: &Discovery, settings: &Settings, held: &[String]) -> Vec<String> {
    let own: Vec<&str> = settings.scopes.iter().flat_map(|text| text.split_whitespace()).collect();
    let challenged = &discovery.challenge.scopes[..];
    let offered: [&[String]; 2] = if discovery.challenge.is_insufficient_scope() && !challenged.is_empty() {
        [held, challenged]
    } else if !own.is_empty() {
        [&[], &[]]
    } else if !challenged.is_empty() {
        [held, challenged]
    } else {
        [held, &discovery.resource_scopes]
    };

    let listed = &discovery.provider.scopes;
    let wants_offline = matches!(settings.grant, GrantType::AuthorizationCode | GrantType::DeviceCode)
        && discovery
            .preset()
            .and_then(|preset| preset.offline_access)
            .unwrap_or(listed.iter().any(|s| s == OFFLINE_ACCESS));
    let allowed = |scope: &&str| *scope != OFFLINE_ACCESS || wants_offline || listed.is_empty();

    let mut chosen: Vec<&str> = own;
    chosen.extend(offered.into_iter().flatten().map(String::as_str).filter(allowed));
    // Alone, it would take the place of the provider's default scopes.
    if wants_offline && !chosen.is_empty() {
        chosen.push(OFFLINE_ACCESS);
    }
    let mut seen = std::collections::HashSet::new();
    chosen.into_iter().filter(|scope| seen.insert(*scope)).map(str::to_owned).collect()
}

/// Leaves out what the client's registration does not allow. A step-up is pointless without its scopes, so
/// there the provider gets to say no itself.
pub(crate) fn allowed_to(client: &Client, mut scopes: Vec<String>, discovery: &Discovery) -> Vec<String> {
    let (terms, challenge) = (&client.terms, &discovery.challenge);
    scopes.retain(|scope| scope != OFFLINE_ACCESS || !terms.lacks_refresh_grant);
    // A list that has none of them is the provider's default, not its answer.
    if scopes.iter().any(|scope| scope != OFFLINE_ACCESS && terms.scopes.contains(scope)) {
        let is_needed =
            |scope: &String| challenge.is_insufficient_scope() && challenge.scopes.contains(scope);
        scopes.retain(|scope| terms.scopes.contains(scope) || is_needed(scope));
    }
    scopes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<String> {
        crate::reply::split_scopes(text)
    }

    fn listing(resource: &str, provider: &str) -> Discovery {
        let settings = Settings { preset: Some("github".into()), ..Settings::default() };
        let mut discovery = Discovery::without_server(&settings, None).unwrap();
        (discovery.resource_scopes, discovery.provider.scopes) = (words(resource), words(provider));
        discovery
    }

    #[test]
    fn a_scope_is_dropped_when_it_is_withdrawn_and_not_for_being_unlisted() {
        let asked = words("read old stepped");
        let then = ListedScopes::among(&asked, &listing("read old", ""));
        for (resource, provider, kept) in [
            ("read old", "", "read old stepped"),
            ("read", "", "read stepped"),
            ("", "", "read old stepped"),
            ("read old", "openid", "read old stepped"),
            ("read old", "read old", "read old"),
        ] {
            assert_eq!(
                listing(resource, provider).still_offered(&asked, &then),
                words(kept),
                "{resource}/{provider}"
            );
        }
    }
}
