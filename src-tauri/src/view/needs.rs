//! What needs the person.

use std::collections::BTreeMap;

use holdgate_api::{Approval, HeldCall, HoldReason, Overview, Problem, Server, ServerStatus, SignIn};

use crate::action::Page;

pub enum Need<'a> {
    Approval(&'a Approval),
    SignIn(&'a SignIn, Vec<&'a HeldCall>),
    ApiKey(&'a Server, Vec<&'a HeldCall>),
    Unlock(Vec<&'a HeldCall>),
    Storage(&'a Problem, Vec<&'a HeldCall>),
    SignedOut(&'a Server),
    ChangedTools(&'a Server),
}

impl Need<'_> {
    pub fn holds_calls(&self) -> bool {
        match self {
            Self::Approval(_) => true,
            Self::SignIn(_, calls)
            | Self::ApiKey(_, calls)
            | Self::Unlock(calls)
            | Self::Storage(_, calls) => !calls.is_empty(),
            Self::SignedOut(_) | Self::ChangedTools(_) => false,
        }
    }
}

/// What holds calls comes first. Within a kind the oldest does, so that the order is steady.
pub fn needs(overview: &Overview) -> Vec<Need<'_>> {
    let mut by_sign_in = BTreeMap::<_, Vec<_>>::new();
    let mut by_server = BTreeMap::<_, Vec<_>>::new();
    let (mut locked_out, mut without_room) = (Vec::new(), Vec::new());
    for call in &overview.held_calls {
        match call.reason {
            HoldReason::SignIn => by_sign_in.entry(call.correlation_id.as_deref()).or_default().push(call),
            HoldReason::ApiKey => by_server.entry(call.server_id).or_default().push(call),
            HoldReason::Unlock => locked_out.push(call),
            HoldReason::Storage => without_room.push(call),
            HoldReason::Approval => {}
        }
    }

    let mut needs = Vec::new();
    if !locked_out.is_empty() || overview.servers.iter().any(|server| server.status == ServerStatus::Locked) {
        needs.push(Need::Unlock(locked_out));
    }
    let of_secrets = overview.status.secret_store.problem.as_ref().filter(|_| !without_room.is_empty());
    let unwritable = of_secrets.or(overview.status.storage_problem.as_ref());
    needs.extend(unwritable.map(|problem| Need::Storage(problem, without_room)));

    let mut sign_ins: Vec<_> = overview.sign_ins.iter().collect();
    sign_ins.sort_by_key(|sign_in| (sign_in.started_at, &sign_in.correlation_id));
    for sign_in in sign_ins {
        let calls = by_sign_in.remove(&Some(sign_in.correlation_id.as_str())).unwrap_or_default();
        needs.push(Need::SignIn(sign_in, calls));
    }

    for server in &overview.servers {
        let calls = by_server.remove(&server.id).unwrap_or_default();
        if !calls.is_empty() || server.status == ServerStatus::NeedsKey {
            needs.push(Need::ApiKey(server, calls));
        }
        if server.status == ServerStatus::NeedsSignIn && own_sign_in(overview, server).is_none() {
            needs.push(Need::SignedOut(server));
        }
        if server.is_enabled && !server.changed_tools.is_empty() {
            needs.push(Need::ChangedTools(server));
        }
    }

    let mut approvals: Vec<_> = overview.approvals.iter().collect();
    approvals.sort_by_key(|approval| (approval.ends_at, &approval.id));
    needs.extend(approvals.into_iter().map(Need::Approval));

    needs.sort_by_key(|need| !need.holds_calls());
    needs
}

/// The pending sign-in of the default user, whom a server's status is about.
pub fn own_sign_in<'a>(overview: &'a Overview, server: &Server) -> Option<&'a SignIn> {
    overview
        .sign_ins
        .iter()
        .find(|sign_in| sign_in.server_id == Some(server.id) && sign_in.user == holdgate_api::DEFAULT_USER)
}

/// Where a server's API key is entered.
pub fn key_page(server: &Server, calls: &[&HeldCall]) -> Page {
    if calls.is_empty() { Page::Server(server.id) } else { Page::Waiting }
}
