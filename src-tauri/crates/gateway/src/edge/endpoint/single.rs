//! `/mcp/s/{server}`: one server, with its names and capabilities unchanged.

use holdgate_api::Id;
use holdgate_mcp::{Call, Json, ListKind, Method, Reply, RpcError, ServerProfile};
use holdgate_policy::{CallTarget, Caller, Name, NameKind, SIGN_IN_TOOL};

use super::handler::{EndpointHandler, name_in, own_profile, refuse_cursor, sign_in_definition};
use crate::calls::fresh_offers;

pub async fn describe(handler: &EndpointHandler, caller: &Caller, server: Id) -> ServerProfile {
    let offer = fresh_offers(handler.lists(), caller, |offered| offered.id == server).await.pop();
    let listing = offer.and_then(|offer| offer.listing);
    listing.map_or_else(|| own_profile(None), |listing| listing.contents().profile.clone())
}

pub async fn answer(handler: &EndpointHandler, server: Id, call: Call) -> Result<Reply, RpcError> {
    let target = match call.method {
        Method::List(kind) => return Box::pin(list(handler, kind, &call)).await,
        Method::CallTool => CallTarget::Named(NameKind::Tool, Name::Own(name_in(&call.params)?)),
        Method::Subscribe => {
            return handler
                .forward(server, CallTarget::Other, handler.watching(server, call, str::to_owned))
                .await;
        }
        _ => CallTarget::Other,
    };
    handler.forward(server, target, call).await
}

async fn list(handler: &EndpointHandler, kind: ListKind, call: &Call) -> Result<Reply, RpcError> {
    refuse_cursor(call)?;
    let caller = handler.caller()?;
    let (offer, config) = (handler.offers(&caller, call).await.pop(), handler.config());
    let Some(offer) = offer else { return Ok(Reply::list(kind, [], None)) };
    let items: Vec<Json> = match &offer.listing {
        Some(listing)
            if !listing.contents().profile.offers(kind.capability())
                && listing.contents().of(kind).is_empty()
                && kind != ListKind::Tools =>
        {
            return Err(RpcError::method_not_found(kind.method()));
        }
        Some(_) if kind == ListKind::Tools => {
            offer.tools(&config, &caller).map(|tool| tool.definition.json.clone()).collect()
        }
        Some(listing) => {
            listing.contents().of(kind).iter().map(|definition| definition.json.clone()).collect()
        }
        None if kind == ListKind::Tools => offer
            .sign_in_tool(&config, &caller)
            .map(|_| sign_in_definition(SIGN_IN_TOOL, &offer.server))
            .into_iter()
            .collect(),
        None => Vec::new(),
    };
    Ok(Reply::list(kind, &items, None))
}
