use std::num::NonZeroU32;

use axum::Json;
use axum::extract::State;
use axum::routing::get;
use holdgate_api::{Server, ServerInput, ServerList, Transport, Whose};
use holdgate_catalogue::is_registry_name;
use http::StatusCode;
use serde::Deserialize;
use utoipa::IntoParams;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Body, Path, Query, Who};
use crate::edge::manage::{servers, workspaces};
use crate::edge::parts::Part;
use crate::edge::transfer::{catalogue, tidy_bundle};
use crate::edge::views::Views;
use crate::error::Result;
use crate::links::network::Network;
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

const DEFAULT_PAGE_SIZE: u32 = 50;

pub fn routes() -> Routes {
    let routes = Routes::default().routes(routes!(list, create)).routes(routes!(show, update, remove));
    // These paths are taken for POST, yet a server may have such a name.
    ["test", "sync"].into_iter().fold(routes, |routes, name| {
        let path = move || Path(name.to_owned());
        let change = move |state, views, admin, body| update(state, views, admin, path(), body);
        let methods = get(move |state, views, who, whose| show(state, views, who, path(), whose))
            .patch(change)
            .put(change)
            .delete(move |state, admin| remove(state, admin, path()));
        routes.route(&format!("/servers/{name}"), methods)
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ServerFilter {
    /// Part of the name or the description.
    search: Option<String>,
    transport: Option<Transport>,
    is_featured: Option<bool>,
    /// From 1.
    #[param(value_type = Option<u32>, minimum = 1)]
    page: Option<NonZeroU32>,
    /// Default: all, or 50 with `page`.
    #[param(value_type = Option<u32>, minimum = 1)]
    page_size: Option<NonZeroU32>,
}

/// List the servers, each with its status for the user in question
#[utoipa::path(get, path = "/servers", params(Whose, ServerFilter), responses((status = OK, body = ServerList)))]
async fn list(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    Who(caller): Who,
    Query(whose): Query<Whose>,
    Query(filter): Query<ServerFilter>,
) -> Result<Json<ServerList>> {
    let config = state.config();
    let (user, workspace) = (whose.user.as_deref(), whose.workspace.as_deref());
    workspaces::find(&config, &caller.acting_as(user, workspace, None)?.workspace)?;
    let search = filter.search.unwrap_or_default().to_lowercase();
    let mut servers = Vec::new();
    for server in config.servers.iter() {
        let caller = caller.acting_as(user, workspace, Some(server))?;
        if caller.has(server) {
            servers.push(views.server(&config, &caller, server));
        }
    }
    servers.retain(|server| {
        [&server.name, &server.description].iter().any(|text| text.to_lowercase().contains(&search))
            && filter.transport.is_none_or(|transport| transport == server.transport)
            && filter.is_featured.is_none_or(|is_featured| is_featured == server.is_featured)
    });
    let size =
        filter.page_size.map(NonZeroU32::get).or(filter.page.map(|_| DEFAULT_PAGE_SIZE)).unwrap_or(u32::MAX)
            as usize;
    let skipped = filter.page.map_or(0, |page| size.saturating_mul(page.get() as usize - 1));
    Ok(Json(ServerList { servers: servers.into_iter().skip(skipped).take(size).collect() }))
}

/// Add a server
///
/// It answers at once. The tools are fetched behind it, and no sign-in is started.
#[utoipa::path(post, path = "/servers", request_body = ServerInput, responses((status = CREATED, body = Server)))]
async fn create(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    State(sign_ins): Part<SignIns>,
    State(network): Part<Network>,
    _: Admin,
    Body(mut input): Body<ServerInput>,
) -> Result<(StatusCode, Json<Server>)> {
    let mut unpacked = None;
    if let Some(id) = input.catalogue.take() {
        let catalogue = catalogue(&state, &sign_ins, is_registry_name(&id).then_some(&network)).await;
        (input, unpacked) = catalogue.complete(&id, input).await?;
    }
    let add = async {
        let mut draft = state.edit().await;
        let server = servers::add_server(&mut draft, input)?;
        let config = draft.commit().await?;
        Ok((StatusCode::CREATED, Json(views.for_owner(&config, &server))))
    };
    let added = add.await;
    tidy_bundle(&state, unpacked).await;
    added
}

/// Show a server
#[utoipa::path(get, path = "/servers/{server}", params(("server" = String, Path), Whose), responses((status = OK, body = Server)))]
async fn show(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<Server>> {
    let config = state.config();
    let server = caller.find_server(&config, &server)?;
    let caller = caller.acting_as(whose.user.as_deref(), whose.workspace.as_deref(), Some(&server))?;
    Ok(Json(views.server(&config, &caller, &server)))
}

/// Change a server
///
/// A new URL drops the server's headers, OAuth client, connections and sign-ins, and ends its held calls.
#[utoipa::path(method(patch, put), path = "/servers/{server}", params(("server" = String, Path)), request_body = ServerInput, responses((status = OK, body = Server)))]
async fn update(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
    Path(server): Path<String>,
    Body(input): Body<ServerInput>,
) -> Result<Json<Server>> {
    let mut draft = state.edit().await;
    let old = servers::find(&draft, &server)?;
    let input = without_detected(input, &views.for_owner(&draft, &old));
    let server = servers::update(&mut draft, &old, input).await?;
    let config = draft.commit().await?;
    Ok(Json(views.for_owner(&config, &server)))
}

/// Remove a server, with its secrets
#[utoipa::path(delete, path = "/servers/{server}", params(("server" = String, Path)), responses((status = NO_CONTENT)))]
async fn remove(
    State(state): Part<GatewayState>,
    _: Admin,
    Path(server): Path<String>,
) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    let server = servers::find(&draft, &server)?;
    servers::remove(&mut draft, server.id);
    draft.commit().await?;
    tidy_bundle(&state, server.target.shown().cwd.as_ref().map(Into::into)).await;
    Ok(StatusCode::NO_CONTENT)
}

/// A record that is sent back whole holds what was only detected, which must not become a setting by that.
fn without_detected(input: ServerInput, shown: &Server) -> ServerInput {
    let (Some(transport), Some(auth_type), Some(auth_scope)) =
        (input.transport, input.auth_type, input.auth_scope)
    else {
        return input;
    };
    ServerInput {
        transport: Some(transport).filter(|given| *given != shown.transport),
        auth_type: Some(auth_type).filter(|given| *given != shown.auth_type),
        auth_scope: Some(auth_scope).filter(|given| *given != shown.auth_scope),
        ..input
    }
}
