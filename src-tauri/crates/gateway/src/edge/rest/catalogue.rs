use axum::Json;
use axum::extract::State;
use holdgate_api::{CatalogueEntry, CatalogueQuery, CatalogueResults, ServerImage};
use holdgate_catalogue::{fetch_icon, is_registry_name};
use holdgate_policy::{Target, host_outside_allowlist};
use url::Url;

use super::table::{Routes, routes};
use crate::edge::extract::{Admin, Path, Query};
use crate::edge::manage::servers;
use crate::edge::parts::Part;
use crate::edge::transfer::catalogue;
use crate::edge::views::Views;
use crate::error::{ApiError, Result};
use crate::links::network::Network;
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(search_catalogue))
        .routes(routes!(show_entry))
        .routes(routes!(show_image))
}

/// Search for a server to add
#[utoipa::path(get, path = "/catalogue", params(CatalogueQuery), responses((status = OK, body = CatalogueResults)))]
async fn search_catalogue(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    State(network): Part<Network>,
    _: Admin,
    Query(query): Query<CatalogueQuery>,
) -> Json<CatalogueResults> {
    let asks_registry = query.registry == Some(true);
    let catalogue = catalogue(&state, &sign_ins, asks_registry.then_some(&network)).await;
    Json(catalogue.search(&query.q.unwrap_or_default(), asks_registry).await)
}

/// Show what adding an entry would reach or run
#[utoipa::path(get, path = "/catalogue/{id}", params(("id" = String, Path)), responses((status = OK, body = CatalogueEntry)))]
async fn show_entry(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    State(network): Part<Network>,
    _: Admin,
    Path(id): Path<String>,
) -> Result<Json<CatalogueEntry>> {
    Ok(Json(catalogue(&state, &sign_ins, is_registry_name(&id).then_some(&network)).await.entry(&id).await?))
}

/// Fetch a server's icon
#[utoipa::path(get, path = "/servers/{server}/image", params(("server" = String, Path)), responses((status = OK, body = ServerImage)))]
async fn show_image(
    State(state): Part<GatewayState>,
    State(network): Part<Network>,
    State(views): Part<Views>,
    _: Admin,
    Path(server): Path<String>,
) -> Result<Json<ServerImage>> {
    let config = state.config();
    let server = servers::find(&config, &server)?;
    let image =
        views.image_of(&server).ok_or_else(|| ApiError::not_found("It has no icon.", "Set its 'image'."))?;
    let allows = |url: &Url| {
        host_outside_allowlist(config.settings(), &Target { url: Some(url.to_string()), ..Target::default() })
            .is_none()
    };
    let data_url =
        fetch_icon(&network.http().await?, &image, server.target.shown().url.as_deref(), &allows).await?;
    Ok(Json(ServerImage { data_url }))
}
