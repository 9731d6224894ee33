//! What the checks look at, and how they report.

use std::sync::Arc;

use holdgate_api::{Check, CheckStatus, Problem};

use crate::calls::Calls;
use crate::edge::instance::Instance;
use crate::links::network::Network;
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

pub struct Doctor {
    pub(super) state: Arc<GatewayState>,
    pub(super) network: Arc<Network>,
    pub(super) sign_ins: Arc<SignIns>,
    pub(super) calls: Arc<Calls>,
    pub(super) instance: Arc<Instance>,
}

impl Doctor {
    pub fn new(
        state: &Arc<GatewayState>,
        network: &Arc<Network>,
        sign_ins: &Arc<SignIns>,
        calls: &Arc<Calls>,
        instance: &Arc<Instance>,
    ) -> Arc<Self> {
        let (state, network, sign_ins) = (state.clone(), network.clone(), sign_ins.clone());
        Arc::new(Self { state, network, sign_ins, calls: calls.clone(), instance: instance.clone() })
    }
}

pub fn note(name: &str, status: CheckStatus, detail: impl Into<String>) -> Check {
    Check { name: name.to_owned(), status, detail: detail.into(), fix: None }
}

pub fn finding(name: &str, status: CheckStatus, detail: impl Into<String>, fix: impl Into<String>) -> Check {
    Check { fix: Some(fix.into()), ..note(name, status, detail) }
}

pub fn failure(name: &str, problem: Problem) -> Check {
    finding(name, CheckStatus::Failed, problem.message, problem.suggestion)
}
