//! Resources on `/mcp`. A URI stays as its server spells it, so that links in results keep working. Only one
//! that two servers share is listed as `holdgate:<prefix>:<uri>`.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use holdgate_api::Id;
use holdgate_mcp::{Call, Json, ListKind, Object, Reply, RpcError};
use holdgate_policy::{CallTarget, Caller, Credential};

use super::handler::EndpointHandler;
use crate::calls::{Offer, fresh_offers};
use crate::links::lists::{Contents, Definition};

const SCHEME: &str = "holdgate:";
const MOST_LINKS: usize = 1024;

pub fn list(offers: &[Offer], kind: ListKind) -> Vec<Json> {
    let listed = offers.iter().filter_map(|offer| Some((offer, offer.listing.as_ref()?.contents().of(kind))));
    let mut owners: HashMap<&str, usize> = HashMap::new();
    for definition in listed.clone().flat_map(|(_, definitions)| definitions) {
        *owners.entry(&definition.name).or_default() += 1;
    }
    let item = |offer: &Offer, definition: &Definition| match owners[definition.name.as_str()] {
        1 => definition.json.clone(),
        _ => definition.with(kind.key(), &qualified(offer, &definition.name)),
    };
    listed
        .flat_map(|(offer, definitions)| definitions.iter().map(move |definition| item(offer, definition)))
        .collect()
}

fn qualified(offer: &Offer, uri: &str) -> String {
    format!("{SCHEME}{}:{uri}", offer.server.prefix.full)
}

/// Reads or subscribes. The client hears of the resource under the URI that it used.
pub async fn answer(handler: &EndpointHandler, caller: &Caller, mut call: Call) -> Result<Reply, RpcError> {
    let asked = call.uri().unwrap_or_default().into_owned();
    let server;
    (server, call.params) = match route(handler, caller, call.params.clone()).await {
        Ok(routed) => routed,
        Err(error) => return handler.refuse(caller, &call, error.into()),
    };
    let prefix = asked.strip_suffix(&*call.uri().unwrap_or_default()).unwrap_or_default().to_owned();
    let Reply(mut result) =
        handler.forward(server, CallTarget::Other, handler.watching(server, call, prefix.clone())).await?;
    if let Some(contents) = result.get("contents").filter(|_| !prefix.is_empty()).and_then(Json::items) {
        let relabelled = |part: &Json| {
            let fields = part.object()?;
            let uri = format!("{prefix}{}", fields.text("uri")?);
            Some(fields.with("uri", uri).into())
        };
        let contents: Vec<Json> =
            contents.into_iter().map(|part| relabelled(&part).unwrap_or(part)).collect();
        result.set("contents", Json::array(&contents));
    }
    Ok(Reply(result))
}

/// A tool's result may link to resources that no list has. A later read goes to the server that linked.
pub fn note_links(handler: &EndpointHandler, caller: &Caller, server: Id, Reply(result): &Reply) {
    let Some(content) = result.get("content").filter(|content| content.mentions("\"resource_link\"")) else {
        return;
    };
    let config = handler.config();
    let Some(server) = config.servers.get(server) else { return };
    let holder = Credential::resolve(&config, &**handler.lists(), server, caller).holder();
    let Some(slot) = handler.lists().find(server.id, holder) else { return };
    let parts = content.items().unwrap_or_default();
    let links = parts
        .iter()
        .filter_map(Json::object)
        .filter(|part| part.text("type").as_deref() == Some("resource_link"));
    let linked = &mut slot.state().linked;
    for uri in links.filter_map(|link| link.text("uri").map(|uri| fingerprint(&uri))) {
        linked.truncate(MOST_LINKS - 1);
        linked.push_front(uri);
    }
}

/// A URI can be as long as a file.
fn fingerprint(uri: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(uri)
}

/// The server of the `uri` in `fields`, and those fields as that server is to get them.
pub async fn route(
    handler: &EndpointHandler,
    caller: &Caller,
    fields: Object,
) -> Result<(Id, Object), RpcError> {
    let uri =
        fields.text("uri").ok_or_else(|| RpcError::invalid_params("The request has no uri."))?.into_owned();
    if let Some((prefix, own)) = uri.strip_prefix(SCHEME).and_then(|rest| rest.split_once(':')) {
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
    let has_linked = |Offer { server, credential, .. }: &Offer| {
        let slot = handler.lists().find(server.id, credential.holder());
        slot.is_some_and(|slot| slot.state().linked.contains(&fingerprint(&uri)))
    };
    let claims = offers.iter().filter_map(|offer| {
        let own = claim(offer.listing.as_ref()?.contents(), &uri)?;
        Some(((own, has_linked(offer)), offer))
    });
    let strongest = claims.clone().map(|(strength, _)| strength).max();
    let claimants: Vec<&Offer> =
        claims.filter(|(strength, _)| Some(*strength) == strongest).map(|(_, offer)| offer).collect();
    match claimants[..] {
        [only] => Ok((only.server.id, fields)),
        [_, _, ..] if strongest > Some((Claim::HasResources, false)) => {
            let choices: Vec<String> = claimants.iter().map(|offer| qualified(offer, &uri)).collect();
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
    Listed,
}

fn claim(contents: &Contents, uri: &str) -> Option<Claim> {
    let known =
        || contents.resources.iter().chain(&contents.templates).map(|definition| definition.name.as_str());
    let starts = contents.templates.iter().filter_map(|template| template.name.split('{').next());
    let scheme = |uri: &str| uri.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
    if known().any(|own| own == uri) {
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
