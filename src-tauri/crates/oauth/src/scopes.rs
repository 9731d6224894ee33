//! Which scopes a sign-in asks for.

use crate::{Discovery, GrantType, Settings};

pub(crate) const OFFLINE_ACCESS: &str = "offline_access";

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
    let wants_offline = settings.grant != GrantType::ClientCredentials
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
