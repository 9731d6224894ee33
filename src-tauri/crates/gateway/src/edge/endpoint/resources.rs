//! Resources on `/mcp`. A URI stays as its server spells it, so that links in results keep working. Only one
//! that two servers share is qualified: as `holdgate:<prefix>:<uri>`, or `ui://holdgate.<prefix>/<rest>` for a view.

use std::collections::HashMap;

use holdgate_api::Id;
use holdgate_mcp::{Call, ClientProfile, Json, ListKind, Object, Reply, RpcError, Window};
use holdgate_policy::{CallTarget, Caller};

use super::handler::EndpointHandler;
use crate::calls::{Offer, fresh_offers};
use crate::links::lists::Listing;

const SCHEME: &str = "holdgate:";
const VIEW_SCHEME: &str = "ui://";
const QUALIFIED_VIEW: &str = "ui://holdgate.";
const MOST_LINKS: usize = 256;

/// The one server that has each URI. `None` where several do.
pub struct UriOwners<'a>(HashMap<&'a str, Option<Id>>);

impl<'a> UriOwners<'a> {
    fn of(offers: &'a [Offer], kind: ListKind, is_wanted: impl Fn(&str) -> bool) -> Self {
        let mut owners = HashMap::new();
        for (server, listing) in
            offers.iter().filter_map(|offer| Some((offer.server.id, offer.listing.as_ref()?)))
        {
            let listed = listing.contents().of(kind).iter().map(|definition| &definition.name);
            for uri in listed.chain(&listing.views).filter(|uri| is_wanted(uri)) {
                owners.entry(uri.as_str()).or_insert(Some(server)).take_if(|owner| *owner != server);
            }
        }
        Self(owners)
    }

    pub fn of_views(offers: &'a [Offer]) -> Self {
        Self::of(offers, ListKind::Resources, |uri| uri.starts_with(VIEW_SCHEME))
    }

    pub fn qualified_if_shared(&self, offer: &Offer, uri: &str) -> Option<String> {
        (self.0.get(uri) == Some(&None)).then(|| qualified(&offer.server.prefix.full, uri))
    }
}

pub fn list(offers: &[Offer], kind: ListKind) -> Vec<Json> {
    let (owners, mut items) = (UriOwners::of(offers, kind, |_| true), Vec::new());
    for offer in offers {
        for definition in offer.listing.iter().flat_map(|listing| listing.contents().of(kind)) {
            let shared = owners.qualified_if_shared(offer, &definition.name);
            items.push(
                shared.map_or_else(|| definition.json.clone(), |uri| definition.with(kind.key(), &uri)),
            );
        }
    }
    items
}

fn qualified(prefix: &str, uri: &str) -> String {
    match uri.strip_prefix(VIEW_SCHEME) {
        Some(rest) => format!("{QUALIFIED_VIEW}{prefix}/{rest}"),
        None => format!("{SCHEME}{prefix}:{uri}"),
    }
}

/// The prefix in a qualified URI, and the server's own URI.
fn unqualified(uri: &str) -> Option<(&str, String)> {
    let view = uri.strip_prefix(QUALIFIED_VIEW).and_then(|rest| rest.split_once('/'));
    let other = || uri.strip_prefix(SCHEME)?.split_once(':').map(|(prefix, own)| (prefix, own.to_owned()));
    view.map(|(prefix, rest)| (prefix, format!("{VIEW_SCHEME}{rest}"))).or_else(other)
}

pub fn note_view(window: &Window, server: Id) {
    window.note_source(("view", server), server);
}

pub fn has_shown_view(window: &Window, server: Id) -> bool {
    window.source(("view", server)).is_some()
}

/// Reads or subscribes. The client hears of the resource under the URI that it used.
pub async fn answer(handler: &EndpointHandler, caller: &Caller, mut call: Call) -> Result<Reply, RpcError> {
    let prefix = unqualified(&call.uri().unwrap_or_default()).map(|(prefix, _)| prefix.to_owned());
    let server;
    (server, call.params) = match route(handler, caller, &call.client, call.params.clone()).await {
        Ok(routed) => routed,
        Err(error) => return handler.refuse(caller, &call, error.into()),
    };
    if let Some(window) = call.window().filter(|_| call.uri().is_some_and(|uri| uri.starts_with(VIEW_SCHEME)))
    {
        note_view(window, server);
    }
    let label = prefix.clone();
    let relabel =
        move |uri: &str| label.as_ref().map_or_else(|| uri.to_owned(), |prefix| qualified(prefix, uri));
    let Reply(result) =
        handler.forward(server, CallTarget::Other, handler.watching(server, call, relabel)).await?;
    let Some(prefix) = prefix else { return Ok(Reply(result)) };
    Ok(Reply(with_uris(result, "contents", |_, uri| Some(qualified(&prefix, uri)))))
}

/// `change` gives another URI for a part of the result, or `None`.
fn with_uris(
    result: Object,
    key: &'static str,
    mut change: impl FnMut(&Object, &str) -> Option<String>,
) -> Object {
    let (mut parts, mut has_changed) = (result.get(key).and_then(Json::items).unwrap_or_default(), false);
    for part in &mut parts {
        let fields = part.object().unwrap_or_default();
        if let Some(uri) = fields.text("uri").and_then(|uri| change(&fields, &uri)) {
            (*part, has_changed) = (fields.with("uri", uri).into(), true);
        }
    }
    if has_changed { result.with(key, Json::array(&parts)) } else { result }
}

/// A link in a result is read from the server that gave it. One that another server has a claim on is qualified.
pub fn note_links(
    handler: &EndpointHandler,
    caller: &Caller,
    client: &ClientProfile,
    server: Id,
    Reply(result): Reply,
) -> Reply {
    let has_links = result.get("content").is_some_and(|content| content.mentions("\"resource_link\""));
    let Some(window) = client.window.as_ref().filter(|_| has_links) else { return Reply(result) };
    let offers = Offer::all(handler.lists(), &handler.config(), caller);
    let Some(own) = offers.iter().find(|offer| offer.server.id == server) else { return Reply(result) };
    let (owners, mut count) = (UriOwners::of(&offers, ListKind::Resources, |_| true), 0);
    Reply(with_uris(result, "content", |part, uri| {
        part.text("type").filter(|kind| kind == "resource_link")?;
        count += 1;
        let owner = owners.0.get(uri).copied().unwrap_or_else(|| Some(window.source(uri).unwrap_or(server)));
        if owner == Some(server) && unqualified(uri).is_none() && count <= MOST_LINKS {
            window.note_source(uri, server);
            return None;
        }
        let is_web = uri.starts_with("https://") || uri.starts_with("http://");
        (!is_web).then(|| qualified(&own.server.prefix.full, uri))
    }))
}

/// The server of the `uri` in `fields`, and those fields as that server is to get them.
pub async fn route(
    handler: &EndpointHandler,
    caller: &Caller,
    client: &ClientProfile,
    fields: Object,
) -> Result<(Id, Object), RpcError> {
    let uri =
        fields.text("uri").ok_or_else(|| RpcError::invalid_params("The request has no uri."))?.into_owned();
    if let Some((prefix, own)) = unqualified(&uri) {
        let server = handler
            .config()
            .server_with_prefix(prefix)
            .filter(|server| caller.has(server))
            .map(|server| server.id);
        return server
            .map(|id| (id, fields.with("uri", own)))
            .ok_or_else(|| RpcError::resource_not_found(&uri));
    }
    let offers = fresh_offers(handler.lists(), caller, |_| true).await;
    let linker = client.window.as_ref().and_then(|window| window.source(uri.as_str()));
    let claims = offers.iter().filter_map(|offer| {
        let linked = (linker == Some(offer.server.id)).then_some(Claim::Linked);
        Some((claim(offer.listing.as_ref()?, &uri).max(linked)?, offer))
    });
    let strongest = claims.clone().map(|(strength, _)| strength).max();
    let claimants: Vec<&Offer> =
        claims.filter(|(strength, _)| Some(*strength) == strongest).map(|(_, offer)| offer).collect();
    match claimants[..] {
        [only] => Ok((only.server.id, fields)),
        [_, _, ..] if strongest > Some(Claim::HasResources) => {
            let choices: Vec<String> =
                claimants.iter().map(|offer| qualified(&offer.server.prefix.full, &uri)).collect();
            Err(RpcError::invalid_params(format!(
                "More than one server has this resource. Ask for one of: {}",
                choices.join(", ")
            )))
        }
        _ => Err(RpcError::resource_not_found(&uri)),
    }
}

/// Weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    HasResources,
    UsesTheScheme,
    /// With the length of the text before the template's first variable.
    FitsTemplate(usize),
    Linked,
    Listed,
}

fn claim(listing: &Listing, uri: &str) -> Option<Claim> {
    let contents = listing.contents();
    let known =
        || contents.resources.iter().chain(&contents.templates).map(|definition| definition.name.as_str());
    let starts = contents.templates.iter().filter_map(|template| template.name.split('{').next());
    let scheme = |uri: &str| uri.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
    if listing.views.contains(uri) || known().any(|own| own == uri) {
        Some(Claim::Listed)
    } else if let Some(length) =
        starts.filter(|start| !start.is_empty() && uri.starts_with(start)).map(str::len).max()
    {
        Some(Claim::FitsTemplate(length))
    } else if known().any(|own| scheme(own) == scheme(uri)) {
        Some(Claim::UsesTheScheme)
    } else {
        contents.profile.offers("resources").then_some(Claim::HasResources)
    }
}
