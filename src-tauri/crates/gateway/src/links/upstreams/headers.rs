//! The headers that a server gets with each request, its token aside.

use holdgate_api::{AuthType, Secret};
use holdgate_policy::{Credential, ServerRecord};
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::error::ApiError;
use crate::state::GatewayState;

#[derive(Clone)]
pub enum Unusable {
    /// The server needs a credential, and there is none or it is signed out.
    Missing,
    /// An OAuth connection whose sign-in was removed.
    NoConnectedService,
    Locked,
    /// Its token must be renewed, and the new one could not be saved.
    Unwritable(ApiError),
    Failed(ApiError),
}

/// The credential overrides the connection's extra headers, which override the server's.
pub async fn fixed_headers(
    state: &GatewayState,
    server: &ServerRecord,
    credential: &Credential,
) -> Result<HeaderMap, Unusable> {
    let mut headers = HeaderMap::new();
    add_all(&mut headers, &state.reveal(&server.target).await?.headers);
    let Some(connection) = &credential.connection else { return Ok(headers) };
    let secrets = state.reveal(&connection.secrets).await?;
    add_all(&mut headers, &secrets.extra_headers);
    match connection.auth_type {
        AuthType::Oauth2 if credential.account.is_none() => return Err(Unusable::NoConnectedService),
        AuthType::Token => {
            let value = format!("{} {}", connection.authorization_scheme, secrets.credentials.expose());
            add(&mut headers, AUTHORIZATION, value.trim());
        }
        _ => {}
    }
    Ok(headers)
}

fn add_all(headers: &mut HeaderMap, named: &std::collections::BTreeMap<String, Secret>) {
    for (name, value) in named {
        if let Ok(name) = HeaderName::from_bytes(name.as_bytes()) {
            add(headers, name, value.expose());
        }
    }
}

/// Names and values were checked when they were saved.
fn add(headers: &mut HeaderMap, name: HeaderName, value: &str) {
    if let Ok(mut value) = HeaderValue::from_bytes(value.as_bytes()) {
        value.set_sensitive(true);
        headers.insert(name, value);
    }
}

impl From<holdgate_vault::Error> for Unusable {
    fn from(error: holdgate_vault::Error) -> Self {
        if error.is_temporary() { Self::Locked } else { Self::Failed(error.into()) }
    }
}
