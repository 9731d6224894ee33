//! Signing in and out, and the sign-ins that are under way.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{
    BrowserOpened, CompleteInput, ConnectedService, Done, ErrorBody, LoginInput, LoginStarted, OAuthStatus,
    Preset, PresetList, Redirect, SignIn, SignInList, Whose,
};
use holdgate_policy::{Caller, ServerRecord};
use http::StatusCode;

use super::table::{Routes, routes};
use crate::edge::extract::{Body, Path, Query, RequestId, Who};
use crate::edge::parts::Part;
use crate::error::{ApiError, Result};
use crate::links::sign_in::{self, Login, SignIns};
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(login, cancel_login))
        .routes(routes!(logout))
        .routes(routes!(oauth_status))
        .routes(routes!(list_sign_ins))
        .routes(routes!(cancel_sign_in))
        .routes(routes!(open_sign_in))
        .routes(routes!(redirect_sign_in))
        .routes(routes!(complete_sign_in))
        .routes(routes!(list_presets))
}

pub(super) fn server_and_caller(
    state: &GatewayState,
    caller: &Caller,
    server: &str,
    whose: &Whose,
) -> Result<(Arc<ServerRecord>, Caller)> {
    let server = caller.find_server(&state.config(), server)?;
    let caller = caller.acting_as(whose.user.as_deref(), whose.workspace.as_deref(), Some(&server))?;
    Ok((server, caller))
}

pub(super) fn with_request_id(mut error: ApiError, request_id: String) -> ApiError {
    error.body.request_id = Some(request_id);
    error
}

/// Starts a sign-in to a server.
#[utoipa::path(post, path = "/servers/{server}/login", tag = "sign-in", params(("server" = String, Path)),
    request_body = LoginInput, responses((status = 200, body = LoginStarted), (status = 400, body = ErrorBody)))]
async fn login(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    RequestId(request_id): RequestId,
    Path(server): Path<String>,
    Body(input): Body<LoginInput>,
) -> Result<Json<LoginStarted>> {
    let LoginInput { user, workspace, agent, redirect, open_browser } = input;
    let (server, caller) =
        server_and_caller(&state, &caller, &server, &Whose { user, workspace }).map_err(|error| {
            if error.status == StatusCode::NOT_FOUND {
                error.with_status(StatusCode::BAD_REQUEST)
            } else {
                error
            }
        })?;
    let open_browser = open_browser.unwrap_or(true);
    let login = Login { subject: server.subject(), server: Some(server), agent, redirect, open_browser };
    sign_in::login(&sign_ins, &caller, login)
        .await
        .map(Json)
        .map_err(|error| with_request_id(error, request_id))
}

/// Cancels the pending sign-in to a server, which ends its held calls.
#[utoipa::path(delete, path = "/servers/{server}/login", tag = "sign-in", params(("server" = String, Path), Whose),
    responses((status = 200, body = Done)))]
async fn cancel_login(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<Done>> {
    let (server, caller) = server_and_caller(&state, &caller, &server, &whose)?;
    Ok(Json(Done::new(match sign_in::cancel(&sign_ins, &caller, &server)? {
        true => format!("The sign-in to '{}' was cancelled.", server.name),
        false => format!("No sign-in to '{}' was under way.", server.name),
    })))
}

/// Forgets the grant, and revokes it at the provider.
#[utoipa::path(post, path = "/servers/{server}/logout", tag = "sign-in", params(("server" = String, Path)),
    request_body = Whose, responses((status = 200, body = Done)))]
async fn logout(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(in_query): Query<Whose>,
    Body(in_body): Body<Whose>,
) -> Result<Json<Done>> {
    let whose =
        Whose { user: in_body.user.or(in_query.user), workspace: in_body.workspace.or(in_query.workspace) };
    let (server, caller) = server_and_caller(&state, &caller, &server, &whose)?;
    Ok(Json(Done::new(sign_in::logout(&sign_ins, &caller, &server).await?)))
}

/// The state of one user's sign-in to a server.
#[utoipa::path(get, path = "/servers/{server}/oauth/status", tag = "sign-in", params(("server" = String, Path), Whose),
    responses((status = 200, body = OAuthStatus)))]
async fn oauth_status(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Path(server): Path<String>,
    Query(whose): Query<Whose>,
) -> Result<Json<OAuthStatus>> {
    let (server, caller) = server_and_caller(&state, &caller, &server, &whose)?;
    sign_in::oauth_status(&sign_ins, &caller, &server).map(Json)
}

/// The sign-ins that wait for the person.
#[utoipa::path(get, path = "/sign-ins", tag = "sign-in", responses((status = 200, body = SignInList)))]
async fn list_sign_ins(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
) -> Json<SignInList> {
    let config = state.config();
    let is_own =
        |found: &SignIn| caller.owns_sign_in(&config, &found.workspace, &found.user, found.server_id);
    Json(SignInList { sign_ins: sign_ins.pending().into_iter().filter(is_own).collect() })
}

/// Cancels a pending sign-in, which ends its held calls.
#[utoipa::path(delete, path = "/sign-ins/{correlation_id}", tag = "sign-in", params(("correlation_id" = String, Path)),
    responses((status = 204)))]
async fn cancel_sign_in(
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Path(id): Path<String>,
) -> Result<StatusCode> {
    sign_in::cancel_flow(&sign_ins, &caller, &id).map(|()| StatusCode::NO_CONTENT)
}

/// Opens a pending sign-in's link in the browser.
#[utoipa::path(post, path = "/sign-ins/{correlation_id}/open", tag = "sign-in", params(("correlation_id" = String, Path)),
    responses((status = 200, body = BrowserOpened)))]
async fn open_sign_in(
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Path(id): Path<String>,
) -> Result<Json<BrowserOpened>> {
    sign_in::open_flow(&sign_ins, &caller, &id).await.map(Json)
}

/// Gives a pending sign-in a link with another redirect, by default loopback. Its calls keep waiting.
#[utoipa::path(post, path = "/sign-ins/{correlation_id}/redirect", tag = "sign-in", params(("correlation_id" = String, Path)),
    request_body = LoginInput, responses((status = 200, body = LoginStarted), (status = 400, body = ErrorBody)))]
async fn redirect_sign_in(
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    RequestId(request_id): RequestId,
    Path(id): Path<String>,
    Body(input): Body<LoginInput>,
) -> Result<Json<LoginStarted>> {
    let (redirect, open) = (input.redirect.unwrap_or(Redirect::Loopback), input.open_browser.unwrap_or(true));
    let started = sign_in::redirect_flow(&sign_ins, &caller, &id, redirect, open).await;
    started.map(Json).map_err(|error| with_request_id(error, request_id))
}

/// Ends a sign-in with an app's link, a pasted address or a pasted code.
#[utoipa::path(post, path = "/oauth/complete", tag = "sign-in", request_body = CompleteInput,
    responses((status = 200, body = ConnectedService), (status = 400, body = ErrorBody)))]
async fn complete_sign_in(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    RequestId(request_id): RequestId,
    Body(input): Body<CompleteInput>,
) -> Result<Json<ConnectedService>> {
    let account = sign_in::complete(&sign_ins, &caller, input)
        .await
        .map_err(|error| with_request_id(error, request_id))?;
    Ok(Json(sign_in::connected_service(&sign_ins, &state.config(), &caller, &account)))
}

/// The providers that need the person's own client.
#[utoipa::path(get, path = "/presets", tag = "sign-in", responses((status = 200, body = PresetList)))]
async fn list_presets(State(sign_ins): Part<SignIns>, _: Who) -> Json<PresetList> {
    let view = |preset: &holdgate_oauth::Preset| Preset {
        name: preset.name.to_owned(),
        display_name: preset.title.to_owned(),
        authorization_url: preset.authorization_url.to_owned(),
        token_url: preset.token_url.to_owned(),
        register_at: preset.register_url.to_owned(),
        redirect_uri: sign_ins.redirects.loopback_uri(),
    };
    Json(PresetList { presets: holdgate_oauth::PRESETS.iter().map(view).collect() })
}
