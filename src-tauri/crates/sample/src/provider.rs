//! The authorization server: discovery, registration, consent, tokens and revocation.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use crate::Shared;
use crate::client::Client;
use crate::grants::{ACCESS_TOKEN_LIFE, Consent};

pub(crate) const RESOURCE_METADATA_PATH: &str = "/.well-known/oauth-protected-resource/mcp";
const SCOPE: &str = "tools";
const GRANT_TYPES: [&str; 2] = ["authorization_code", "refresh_token"];

pub(crate) fn routes(shared: &Arc<Shared>) -> Router {
    Router::new()
        .route(RESOURCE_METADATA_PATH, get(resource_metadata))
        .route("/.well-known/oauth-authorization-server", get(provider_metadata))
        .route("/register", post(register))
        .route("/authorize", get(show_consent_page).post(decide))
        .route("/token", post(token))
        .route("/revoke", post(revoke))
        .with_state(shared.clone())
}

/// An OAuth error's code and description.
struct Refusal(&'static str, &'static str);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (StatusCode::BAD_REQUEST, Json(json!({ "error": self.0, "error_description": self.1 })))
            .into_response()
    }
}

async fn resource_metadata(State(shared): State<Arc<Shared>>) -> Json<Value> {
    Json(json!({
        "resource": shared.resource,
        "resource_name": "Holdgate sample",
        "authorization_servers": [shared.issuer],
        "scopes_supported": [SCOPE],
    }))
}

async fn provider_metadata(State(shared): State<Arc<Shared>>) -> Json<Value> {
    let issuer = &shared.issuer;
    Json(json!({
        "issuer": issuer,
        "authorization_endpoint": format!("{issuer}/authorize"),
        "token_endpoint": format!("{issuer}/token"),
        "registration_endpoint": format!("{issuer}/register"),
        "revocation_endpoint": format!("{issuer}/revoke"),
        "scopes_supported": [SCOPE],
        "response_types_supported": ["code"],
        "grant_types_supported": GRANT_TYPES,
        "code_challenge_methods_supported": ["S256"],
        "token_endpoint_auth_methods_supported": ["none"],
        "authorization_response_iss_parameter_supported": true,
    }))
}

async fn register(Json(client): Json<Client>) -> Result<impl IntoResponse, Refusal> {
    if !client.is_valid() {
        return Err(Refusal(
            "invalid_redirect_uri",
            "A redirect must go to loopback or to Holdgate's deep link.",
        ));
    }
    let registration = json!({
        "client_id": client.id(),
        "redirect_uris": client.redirect_uris,
        "grant_types": GRANT_TYPES,
        "token_endpoint_auth_method": "none",
    });
    Ok((StatusCode::CREATED, Json(registration)))
}

#[derive(Deserialize)]
struct Authorization {
    client_id: String,
    redirect_uri: Url,
    response_type: String,
    code_challenge: String,
    code_challenge_method: String,
    resource: Option<String>,
    state: Option<String>,
}

impl Authorization {
    fn client(&self, shared: &Shared) -> Result<Client, Refusal> {
        let client = Client::from_id(&self.client_id).ok_or(Refusal("invalid_client", "Register first."))?;
        if !client.redirects_to(&self.redirect_uri) {
            return Err(Refusal("invalid_request", "This redirect_uri was not registered."));
        }
        if self.response_type != "code" || self.code_challenge_method != "S256" {
            return Err(Refusal("invalid_request", "Only the code flow with PKCE (S256) is offered."));
        }
        check_resource(shared, self.resource.as_deref())?;
        Ok(client)
    }
}

fn check_resource(shared: &Shared, resource: Option<&str>) -> Result<(), Refusal> {
    let refusal = Refusal("invalid_target", "The resource must be this server's MCP endpoint.");
    (resource == Some(&shared.resource)).then_some(()).ok_or(refusal)
}

async fn show_consent_page(
    State(shared): State<Arc<Shared>>,
    Query(request): Query<Authorization>,
) -> Result<impl IntoResponse, Refusal> {
    let name = request.client(&shared)?.client_name.unwrap_or_else(|| "An app".into());
    let page =
        include_str!("consent.html").replace("{client}", &name.replace('&', "&amp;").replace('<', "&lt;"));
    let policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";
    Ok(([(header::CONTENT_SECURITY_POLICY, policy)], Html(page)))
}

#[derive(Deserialize)]
#[serde(tag = "decision", rename_all = "snake_case")]
enum Decision {
    Allow,
    Deny,
}

/// The page's form posts to its own address, so the request comes again in the query.
async fn decide(
    State(shared): State<Arc<Shared>>,
    Query(request): Query<Authorization>,
    Form(decision): Form<Decision>,
) -> Result<Redirect, Refusal> {
    request.client(&shared)?;
    let Authorization { client_id, redirect_uri, code_challenge, state, .. } = request;
    let mut back = redirect_uri.clone();
    let outcome = match decision {
        Decision::Allow => {
            *shared.consented_at.lock() = Some(Instant::now());
            ("code", shared.grants.lock().issue_code(Consent { client_id, redirect_uri, code_challenge }))
        }
        Decision::Deny => ("error", "access_denied".into()),
    };
    back.query_pairs_mut()
        .extend_pairs([outcome, ("iss", shared.issuer.clone())])
        .extend_pairs(state.map(|state| ("state", state)));
    Ok(Redirect::to(back.as_str()))
}

#[derive(Deserialize)]
struct TokenRequest {
    client_id: String,
    resource: Option<String>,
    #[serde(flatten)]
    grant: GrantType,
}

#[derive(Deserialize)]
#[serde(tag = "grant_type", rename_all = "snake_case")]
enum GrantType {
    AuthorizationCode { code: String, redirect_uri: Url, code_verifier: String },
    RefreshToken { refresh_token: String },
}

async fn token(
    State(shared): State<Arc<Shared>>,
    request: Result<Form<TokenRequest>, axum::extract::rejection::FormRejection>,
) -> Result<impl IntoResponse, Refusal> {
    let Form(TokenRequest { client_id, resource, grant }) =
        request.map_err(|_| Refusal("invalid_request", "A parameter is missing or malformed."))?;
    check_resource(&shared, resource.as_deref())?;
    let mut grants = shared.grants.lock();
    let tokens = match grant {
        GrantType::AuthorizationCode { code, redirect_uri, code_verifier } => {
            grants.redeem(&client_id, &code, &redirect_uri, &code_verifier)
        }
        GrantType::RefreshToken { refresh_token } => {
            grants.refresh(&client_id, &refresh_token).inspect(|_| {
                shared.refreshes.fetch_add(1, Ordering::SeqCst);
            })
        }
    };
    let tokens = tokens.ok_or(Refusal("invalid_grant", "The grant is unknown, spent or revoked."))?;
    let reply = json!({
        "token_type": "Bearer",
        "access_token": tokens.access,
        "refresh_token": tokens.refresh,
        "expires_in": ACCESS_TOKEN_LIFE.as_secs(),
        "scope": SCOPE,
    });
    Ok(([(header::CACHE_CONTROL, "no-store")], Json(reply)))
}

#[derive(Deserialize)]
struct Revocation {
    token: String,
}

async fn revoke(State(shared): State<Arc<Shared>>, Form(request): Form<Revocation>) {
    shared.grants.lock().revoke(&request.token);
}
