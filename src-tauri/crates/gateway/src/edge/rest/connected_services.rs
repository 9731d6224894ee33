//! The sign-ins that people have, to services and to servers.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use holdgate_api::{
    ConnectInput, ConnectedService, ConnectedServiceList, ErrorBody, Id, LoginStarted, Whose,
};
use holdgate_policy::{AccountRecord, Caller, Config, ServiceRecord, Subject};
use http::StatusCode;

use super::sign_in::with_request_id;
use super::table::{Routes, routes};
use crate::edge::extract::{Body, Path, Query, RequestId, Who};
use crate::edge::parts::Part;
use crate::error::{ApiError, Result};
use crate::links::sign_in::{self, Login, SignIns};
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(list_connected_services, connect_service))
        .routes(routes!(get_connected_service, delete_connected_service))
}

/// Those that are signed in or have lapsed, and those that a connection still names.
#[utoipa::path(get, path = "/connected-services", tag = "accounts", params(Whose),
    responses((status = 200, body = ConnectedServiceList)))]
async fn list_connected_services(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Query(whose): Query<Whose>,
) -> Json<ConnectedServiceList> {
    let config = state.config();
    let is_listed = |account: &&Arc<AccountRecord>| {
        let standing = sign_ins.standing(account.id);
        let is_named = || config.connections.iter().any(|connection| connection.account == Some(account.id));
        is_own(&config, &caller, account)
            && whose.user.as_ref().is_none_or(|user| *user == account.user)
            && whose.workspace.as_ref().is_none_or(|workspace| *workspace == account.workspace)
            && (standing.has_grant || standing.has_lapsed || is_named())
    };
    let view =
        |account: &Arc<AccountRecord>| sign_in::connected_service(&sign_ins, &config, &caller, account);
    Json(ConnectedServiceList {
        connected_services: config.accounts.iter().filter(is_listed).map(view).collect(),
    })
}

/// Starts a sign-in to a service.
#[utoipa::path(post, path = "/connected-services", tag = "accounts", request_body = ConnectInput,
    responses((status = 200, body = LoginStarted), (status = 400, body = ErrorBody)))]
async fn connect_service(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    RequestId(request_id): RequestId,
    Body(input): Body<ConnectInput>,
) -> Result<Json<LoginStarted>> {
    let caller = caller.acting_as(input.user.as_deref(), input.workspace.as_deref(), None)?;
    let subject = Subject::Service(service_of(&state.config(), &input)?);
    let open_browser = input.open_browser.unwrap_or(true);
    let login = Login { subject, server: None, agent: None, redirect: None, open_browser };
    sign_in::login(&sign_ins, &caller, login)
        .await
        .map(Json)
        .map_err(|error| with_request_id(error, request_id))
}

/// One sign-in, without its tokens.
#[utoipa::path(get, path = "/connected-services/{id}", tag = "accounts", params(("id" = i64, Path)),
    responses((status = 200, body = ConnectedService)))]
async fn get_connected_service(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    Who(caller): Who,
    Path(id): Path<Id>,
) -> Result<Json<ConnectedService>> {
    let config = state.config();
    Ok(Json(sign_in::connected_service(&sign_ins, &config, &caller, find(&config, &caller, id)?)))
}

/// Removes a sign-in, and revokes it at its provider.
#[utoipa::path(delete, path = "/connected-services/{id}", tag = "accounts", params(("id" = i64, Path)),
    responses((status = 204)))]
async fn delete_connected_service(
    State(state): Part<GatewayState>,
    Who(caller): Who,
    Path(id): Path<Id>,
) -> Result<StatusCode> {
    let mut draft = state.edit().await;
    find(&draft, &caller, id)?;
    draft.remove_accounts(|account| account.id == id);
    draft.commit().await.map(|_| StatusCode::NO_CONTENT)
}

fn is_own(config: &Config, caller: &Caller, account: &AccountRecord) -> bool {
    let server = match account.subject {
        Subject::Server(id) => config.servers.get(id),
        Subject::Service(_) => None,
    };
    caller.owns_sign_in(config, &account.workspace, &account.user, server.map(|server| server.id))
        && (caller.is_admin() || !server.is_some_and(|server| server.needs_no_person()))
}

fn find<'a>(config: &'a Config, caller: &Caller, id: Id) -> Result<&'a Arc<AccountRecord>> {
    let found = config.accounts.get(id).filter(|account| is_own(config, caller, account));
    found.ok_or_else(|| {
        ApiError::not_found(
            format!("There is no connected service {id}."),
            "See them with GET /connected-services.",
        )
    })
}

fn service_of(config: &Config, input: &ConnectInput) -> Result<Id> {
    let is_named = |asked: &str, id: Id, name: &str| asked == name || asked.parse() == Ok(id);
    let fits = |service: &&Arc<ServiceRecord>| {
        let provider = config.providers.get(service.provider);
        input.service.as_deref().is_some_and(|asked| is_named(asked, service.id, &service.name))
            && input
                .provider
                .as_deref()
                .is_none_or(|asked| provider.is_some_and(|p| is_named(asked, p.id, &p.name)))
    };
    let mut services = config.services.iter().filter(fits);
    match (services.next(), services.next()) {
        (Some(service), None) => Ok(service.id),
        (Some(_), Some(_)) => {
            Err(ApiError::invalid("provider", "Several providers have this service.", "Name the provider."))
        }
        (None, _) => {
            Err(ApiError::invalid("service", "There is no such service.", "See them with GET /services."))
        }
    }
}
