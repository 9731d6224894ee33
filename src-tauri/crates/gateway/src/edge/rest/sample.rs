//! The built-in sample server, for a first try. It runs inside the gateway for as long as it is among the servers.

use std::io;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{DEFAULT_WORKSPACE, Server, Time};
use holdgate_policy::{Config, ServerRecord, Target};
use holdgate_sample::Sample;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::table::{Routes, routes};
use crate::edge::extract::Admin;
use crate::edge::parts::Part;
use crate::edge::views::Views;
use crate::error::{ApiError, Result};
use crate::json::to_json;
use crate::state::GatewayState;
use crate::state::store::{Table, Write};

const KEY: &str = "sample";
const NAME: &str = "sample";
const DESCRIPTION: &str =
    "Holdgate's built-in sample. It has no accounts, and forgets its sign-ins at a restart.";

/// Where the sample was put. It has to come back on that port, which its server's URL names.
#[derive(Serialize, Deserialize)]
struct Place {
    url: String,
    port: u16,
}

impl Place {
    fn server<'a>(&self, config: &'a Config) -> Option<&'a Arc<ServerRecord>> {
        config.servers.find(|server| server.target.shown().url.as_ref() == Some(&self.url))
    }
}

pub fn routes() -> Routes {
    Routes::default().routes(routes!(add_sample))
}

/// Add the built-in sample server, unless it is there
#[utoipa::path(post, path = "/sample", tag = "servers", responses((status = 200, body = Server)))]
async fn add_sample(
    State(state): Part<GatewayState>,
    State(views): Part<Views>,
    _: Admin,
) -> Result<Json<Server>> {
    let server = find_or_add(&state).await?;
    Ok(Json(views.for_owner(&state.config(), &server)))
}

async fn find_or_add(state: &Arc<GatewayState>) -> Result<Arc<ServerRecord>> {
    let mut draft = state.edit().await;
    if let Some(server) = last_place(state).await.and_then(|place| place.server(&draft).cloned()) {
        return Ok(server);
    }
    let sample = Sample::start(0).await.map_err(did_not_start)?;
    let place = Place { url: sample.url().to_owned(), port: sample.port() };
    state
        .store
        .commit(vec![Write::Put { table: Table::Meta, key: KEY.to_owned(), body: to_json(&place) }])
        .await?;

    let mut name = NAME.to_owned();
    for number in 2.. {
        if draft.server_named(&name).is_none() {
            break;
        }
        name = format!("{NAME} {number}");
    }
    draft.ensure_workspace(DEFAULT_WORKSPACE);
    let server = ServerRecord {
        id: draft.servers.next_id(),
        name,
        description: DESCRIPTION.to_owned(),
        workspace: DEFAULT_WORKSPACE.to_owned(),
        target: draft.guard(Target { url: Some(place.url.clone()), ..Target::default() }, None),
        is_enabled: true,
        created_at: Time::now(),
        updated_at: Time::now(),
        ..ServerRecord::default()
    };
    let server = draft.put_server(server);
    draft.commit().await?;
    state.background.spawn(keep_running(state.clone(), sample, place));
    Ok(server)
}

/// Starts the sample again if it is among the servers.
pub fn resume(state: &Arc<GatewayState>) {
    let owned = state.clone();
    state.background.spawn(async move {
        let Some(place) = last_place(&owned).await.filter(|place| place.server(&owned.config()).is_some())
        else {
            return;
        };
        match Sample::start(place.port).await {
            Ok(sample) => keep_running(owned, sample, place).await,
            Err(error) => tracing::warn!("{} Remove it, and add it again.", did_not_start(error)),
        }
    });
}

async fn keep_running(state: Arc<GatewayState>, _sample: Sample, place: Place) {
    let mut changes = state.keeper.watch();
    while place.server(&state.config()).is_some() && changes.changed().await.is_ok() {}
}

async fn last_place(state: &GatewayState) -> Option<Place> {
    serde_json::from_str(&state.store.get(Table::Meta, KEY.to_owned()).await?).ok()
}

fn did_not_start(error: io::Error) -> ApiError {
    let message = format!("The sample server did not start: {error}.");
    ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "sample_failed", message, "Try again.")
}
