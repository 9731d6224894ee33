//! What the catalogue needs of the gateway.

use std::path::PathBuf;

use holdgate_catalogue::{Catalogue, Error, remove_bundle};
use http::StatusCode;

use crate::error::ApiError;
use crate::links::network::Network;
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let (problem, kind) = (error.problem(), error.error_type());
        let status = match (error.field(), error) {
            (Some(field), _) => return Self::invalid(&field, problem.message, problem.suggestion),
            (_, Error::NoSuchEntry { .. } | Error::Icon(_)) => StatusCode::NOT_FOUND,
            (_, Error::BadBundle { .. }) => StatusCode::BAD_REQUEST,
            (_, Error::Registry { .. }) => StatusCode::BAD_GATEWAY,
            _ => StatusCode::CONFLICT,
        };
        Self::from_problem(status, kind, problem)
    }
}

/// `network` is for a request that asks the registry.
pub async fn catalogue(state: &GatewayState, sign_ins: &SignIns, network: Option<&Network>) -> Catalogue {
    let http = match network {
        Some(network) => network.http().await.map_err(|error| error.body.message.clone()),
        None => Err(String::new()),
    };
    let (registry_url, home) = (state.config().settings().registry_url.clone(), state.home.clone());
    let can_confine = holdgate_sandbox::check_system().await.is_ok();
    Catalogue { http, registry_url, redirect_uri: sign_ins.redirects.loopback_uri(), home, can_confine }
}

/// Deletes a bundle's folder, unless a server runs in it.
pub async fn tidy_bundle(state: &GatewayState, folder: Option<PathBuf>) {
    let config = state.config();
    let is_used = |folder: &PathBuf| {
        config.servers.iter().any(|it| it.target.shown().cwd.as_deref() == folder.to_str())
    };
    if let Some((folder, home)) =
        folder.filter(|folder| !is_used(folder)).map(|folder| (folder, state.home.clone()))
    {
        let _ = state.background.awaited.spawn_blocking(move || remove_bundle(&home, &folder)).await;
    }
}
