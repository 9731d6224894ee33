//! Resources on `/mcp`. A URI stays as its server spells it, so that links in results keep working. Only one
//! that two servers share is listed as `holdgate:<prefix>:<uri>`.

use std::collections::HashMap;

use holdgate_api::Id;
use holdgate_mcp::{Json, ListKind, Object, RpcError};

use super::Desk;
use crate::caller::Caller;
use crate::catalogue::{Contents, Definition};
use crate::tools::{Offer, fresh_offers};

const SCHEME: &str = "holdgate:";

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

/// The server of the `uri` in `fields`, and those fields as that server is to get them.
pub async fn route(desk: &Desk, caller: &Caller, fields: Object) -> Result<(Id, Object), RpcError> {
    let uri =
        fields.text("uri").ok_or_else(|| RpcError::invalid_params("The request has no uri."))?.into_owned();
    if let Some((prefix, own)) = uri.strip_prefix(SCHEME).and_then(|rest| rest.split_once(':')) {
        let server = desk
            .core
            .config()
            .server_with_prefix(prefix)
            .filter(|server| caller.has(server))
            .map(|server| server.id);
        return server
            .map(|id| (id, fields.with("uri", own)))
            .ok_or_else(|| RpcError::resource_not_found(&uri));
    }
    let offers = fresh_offers(&desk.core, caller, |_| true).await;
    let claims =
        offers.iter().filter_map(|offer| Some((claim(offer.listing.as_ref()?.contents(), &uri)?, offer)));
    let strongest = claims.clone().map(|(strength, _)| strength).max();
    let claimants: Vec<&Offer> =
        claims.filter(|(strength, _)| Some(*strength) == strongest).map(|(_, offer)| offer).collect();
    match claimants[..] {
        [only] => Ok((only.server.id, fields)),
        [_, _, ..] if strongest > Some(Claim::HasResources) => {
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
