//! The built-in sample server, for a first try. It runs inside the gateway for as long as it is among the servers.

use std::io;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE, Server, Time};
use holdgate_sample::Sample;
use http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Admin;
use crate::Core;
use crate::caller::Caller;
use crate::error::{ApiError, Result};
use crate::state::config::{Config, ServerRecord, Target, to_json};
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

pub fn routes() -> OpenApiRouter<Arc<Core>> {
    OpenApiRouter::new().routes(routes!(add_sample))
}

/// Add the built-in sample server, unless it is there
#[utoipa::path(post, path = "/sample", tag = "servers", responses((status = 200, body = Server)))]
async fn add_sample(State(core): State<Arc<Core>>, _: Admin) -> Result<Json<Server>> {
    let server = find_or_add(&core).await?;
    let caller = Caller::admin(&server.workspace, DEFAULT_USER);
    Ok(Json(crate::tools::server_view(&core, &core.config(), &caller, &server)))
}

async fn find_or_add(core: &Arc<Core>) -> Result<Arc<ServerRecord>> {
    let mut draft = core.edit().await;
    if let Some(server) = last_place(core).await.and_then(|place| place.server(&draft).cloned()) {
        return Ok(server);
    }
    let sample = Sample::start(0).await.map_err(did_not_start)?;
    let place = Place { url: sample.url().to_owned(), port: sample.port() };
    core.store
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
    core.spawn(keep_running(core.clone(), sample, place));
    Ok(server)
}

/// Starts the sample again if it is among the servers.
pub fn resume(core: &Arc<Core>) {
    let owned = core.clone();
    core.spawn(async move {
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

async fn keep_running(core: Arc<Core>, _sample: Sample, place: Place) {
    let mut changes = core.keeper.watch();
    while place.server(&core.config()).is_some() && changes.changed().await.is_ok() {}
}

async fn last_place(core: &Core) -> Option<Place> {
    let store = core.store.clone();
    let meta = tokio::task::spawn_blocking(move || store.load(Table::Meta)).await.ok()?.ok()?;
    serde_json::from_str(&meta.into_iter().find(|(key, _)| key == KEY)?.1).ok()
}

fn did_not_start(error: io::Error) -> ApiError {
    let message = format!("The sample server did not start: {error}.");
    ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "sample_failed", message, "Try again.")
}
