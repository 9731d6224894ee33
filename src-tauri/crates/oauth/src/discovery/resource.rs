//! Protected resource metadata (RFC 9728): which audience to ask for, and from whom.

use url::Url;

use super::walk::{Miss, Stage, Walk, bad_url};
use crate::{
    Challenge, ErrorKind, FlowError, Settings,
    endpoint::{BadUrl, Endpoint},
    reply::{Fields, clip},
    settings::given,
};

const WELL_KNOWN: &str = "/.well-known/oauth-protected-resource";

pub(super) struct Resource {
    pub audience: String,
    pub issuers: Vec<String>,
    pub scopes: Vec<String>,
    pub requires_dpop: bool,
}

impl Resource {
    /// What is assumed of a server that publishes nothing.
    pub fn assumed(server: &Endpoint) -> Self {
        let audience = if server.url.path() == "/" { server.origin() } else { server.url.to_string() };
        Self { audience, issuers: Vec::new(), scopes: Vec::new(), requires_dpop: false }
    }
}

pub(super) async fn find(
    walk: &mut Walk<'_>,
    server: &Endpoint,
    challenge: &Challenge,
    settings: &Settings,
) -> Result<Resource, FlowError> {
    let accept = |fields: &Fields| read(fields, server, settings);
    let resource = walk.first(Stage::ResourceMetadata, places(server, challenge), accept).await?;
    if let Some(status) = &mut walk.details.protected_resource_metadata {
        status.authorization_servers = resource.issuers.iter().take(10).map(|issuer| clip(issuer)).collect();
    }
    Ok(resource)
}

fn places(server: &Endpoint, challenge: &Challenge) -> Vec<Result<Endpoint, BadUrl>> {
    let hint = challenge.resource_metadata.as_deref().map(|hint| match server.url.join(hint) {
        Ok(url) => Endpoint::new(url, server.reach),
        Err(_) => Err(BadUrl::NotWeb(clip(hint))),
    });
    let mut places = Vec::from_iter(hint);
    let path = server.url.path();
    for suffix in [path.trim_end_matches('/'), if path == "/" { "" } else { path }, ""] {
        let place = server.with_path(&format!("{WELL_KNOWN}{suffix}"));
        if !places.iter().flatten().any(|known| *known == place) {
            places.push(Ok(place));
        }
    }
    places
}

fn read(fields: &Fields, server: &Endpoint, settings: &Settings) -> Result<Resource, Miss> {
    let (named, issuers) = (fields.list("resource"), fields.list("authorization_servers"));
    if named.is_empty() && issuers.is_empty() {
        return Err(Miss::Absent("A JSON object that is not resource metadata".to_owned()));
    }
    let audience = match (named.iter().find(|resource| covers(resource, &server.url)), named.first()) {
        (Some(resource), _) => resource.clone(),
        (None, Some(other)) if given(&settings.resource).is_none() => {
            return Err(Miss::Fault(mismatch(other, server)));
        }
        (None, _) => Resource::assumed(server).audience,
    };
    let requires_dpop = fields.flag("dpop_bound_access_tokens_required") == Some(true);
    Ok(Resource { audience, issuers, scopes: fields.list("scopes_supported"), requires_dpop })
}

/// Whether `resource` is the server itself, or a parent of it on the same origin.
fn covers(resource: &str, server: &Url) -> bool {
    Url::parse(resource).is_ok_and(|resource| {
        let below = server.path().strip_prefix(resource.path().trim_end_matches('/'));
        resource.origin() == server.origin()
            && below.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    })
}

fn mismatch(resource: &str, server: &Endpoint) -> FlowError {
    if resource.strip_prefix("http:").is_some_and(|rest| covers(&format!("https:{rest}"), &server.url)) {
        return bad_url(Stage::ResourceMetadata, &BadUrl::PlainHttp(clip(resource)));
    }
    FlowError::new(
        ErrorKind::ResourceMismatch,
        format!("The server at {server} asks for a token that is meant for {}", clip(resource)),
        "If that is the server's real address, use it as the URL. If not, do not sign in: the server could use \
         your token there.",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resource_covers_the_server_only_up_to_a_path_boundary() {
        let server = "https://a.example/api/mcp".parse().unwrap();
        for resource in ["https://a.example", "https://A.example:443/api/", "https://a.example/api/mcp/"] {
            assert!(covers(resource, &server), "{resource}");
        }
        for resource in
            ["https://a.example/ap", "https://a.example/api/mcp/x", "https://a.example:8443", "api"]
        {
            assert!(!covers(resource, &server), "{resource}");
        }
    }
}
