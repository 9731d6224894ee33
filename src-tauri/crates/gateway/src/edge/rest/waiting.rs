//! What waits for the person: held calls and approvals.

use axum::Json;
use axum::extract::State;
use holdgate_api::{
    Approval, ApprovalList, Decision, DecisionInput, Done, HeldCall, HeldCallList, Overview, RuleAction,
    ToolRule,
};
use http::StatusCode;

use super::table::{Routes, routes};
use crate::calls::{Calls, Verdict};
use crate::edge::extract::{Admin, Body, Path, Who};
use crate::edge::instance::Instance;
use crate::edge::manage::agents::check_rules;
use crate::edge::parts::Part;
use crate::edge::transfer::stored_servers;
use crate::edge::views::Views;
use crate::error::{ApiError, Result};
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

pub fn routes() -> Routes {
    Routes::default()
        .routes(routes!(get_overview))
        .routes(routes!(list_held_calls))
        .routes(routes!(cancel_held_call))
        .routes(routes!(list_approvals))
        .routes(routes!(decide_approval))
}

/// Shows the status, the servers, and all that waits, as of one moment.
#[utoipa::path(get, path = "/overview", responses((status = OK, body = Overview)))]
async fn get_overview(
    State(state): Part<GatewayState>,
    State(sign_ins): Part<SignIns>,
    State(calls): Part<Calls>,
    State(instance): Part<Instance>,
    State(views): Part<Views>,
    _: Admin,
) -> Json<Overview> {
    let config = state.config();

    Json(Overview {
        status: super::system::status(&state, &sign_ins, &calls, &instance),
        servers: stored_servers(&views, &config),
        sign_ins: sign_ins.pending(),
        held_calls: calls.holds.calls(),
        approvals: calls.holds.approvals(),
    })
}

/// Lists the calls that are held. A client key sees its own.
#[utoipa::path(get, path = "/held-calls", responses((status = OK, body = HeldCallList)))]
async fn list_held_calls(State(calls): Part<Calls>, Who(caller): Who) -> Json<HeldCallList> {
    let is_own = |call: &HeldCall| {
        Some(&call.user) == caller.user.as_ref()
            && call.workspace == caller.workspace
            && call.agent == caller.agent_name()
    };
    Json(HeldCallList {
        held_calls: calls
            .holds
            .calls()
            .into_iter()
            .filter(|call| caller.is_admin() || is_own(call))
            .collect(),
    })
}

/// Ends a held call without running it.
#[utoipa::path(delete, path = "/held-calls/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
async fn cancel_held_call(State(calls): Part<Calls>, _: Admin, Path(id): Path<String>) -> Result<StatusCode> {
    calls.holds.decide(&id, Verdict::Cancel).then_some(StatusCode::NO_CONTENT).ok_or_else(ended)
}

/// Lists the calls that wait for approval.
#[utoipa::path(get, path = "/approvals", responses((status = OK, body = ApprovalList)))]
async fn list_approvals(State(calls): Part<Calls>, _: Admin) -> Json<ApprovalList> {
    Json(ApprovalList { approvals: calls.holds.approvals() })
}

/// Allows or denies a call.
#[utoipa::path(post, path = "/approvals/{id}", params(("id" = String, Path)), request_body = DecisionInput, responses((status = OK, body = Done)))]
async fn decide_approval(
    State(state): Part<GatewayState>,
    State(calls): Part<Calls>,
    _: Admin,
    Path(id): Path<String>,
    Body(input): Body<DecisionInput>,
) -> Result<Json<Done>> {
    let approval = calls.holds.approval(&id).ok_or_else(ended)?;
    let verdict = if input.decision == Decision::Deny { Verdict::Deny } else { Verdict::Allow };
    if !calls.holds.decide(&id, verdict) {
        return Err(ended());
    }
    let Approval { tool, agent, .. } = &approval;
    Ok(Json(Done::new(match input.decision {
        Decision::Allow => format!("Allowed {tool} once."),
        Decision::Deny => format!("Denied {tool}."),
        Decision::AlwaysAllow => allow_from_now_on(&state, &approval)
            .await
            .map(|()| format!("{agent} may now call {tool} without asking."))?,
    })))
}

/// The new rule goes just ahead of the first that asks, so that an earlier denial still comes first.
async fn allow_from_now_on(state: &GatewayState, approval: &Approval) -> Result<()> {
    let mut draft = state.edit().await;
    let Some(mut agent) = draft.agent(&approval.workspace, &approval.agent).map(|agent| (**agent).clone())
    else {
        return Ok(());
    };
    let rule = ToolRule {
        pattern: approval.tool.clone(),
        read_only: None,
        destructive: None,
        action: RuleAction::Allow,
    };
    let is_replaced =
        |old: &ToolRule| *old == ToolRule { action: RuleAction::Ask, ..rule.clone() } || *old == rule;
    let at = agent
        .tool_rules
        .iter()
        .position(|old| old.action == RuleAction::Ask || is_replaced(old))
        .unwrap_or(0);
    agent.tool_rules.retain(|old| !is_replaced(old));
    agent.tool_rules.insert(at, rule);
    check_rules(&agent.tool_rules)?;
    draft.agents.put(agent);
    draft.commit().await.map(drop)
}

fn ended() -> ApiError {
    ApiError::not_found(
        "No call waits under this id. It may have ended.",
        "See what waits with 'holdgate status'.",
    )
}
