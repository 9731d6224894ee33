//! Takes one call from plan to result: admits it, has it approved, finds its credential, sends it, and holds it
//! where need be.

mod activity;
mod approval;
mod credential;
mod failure;
mod hold;
mod holds;
mod offer;
mod recorder;
mod run;
mod search;
mod sign_in;
mod traces;
mod travel;
mod trial;
mod wait;
mod words;

use std::sync::Arc;
use std::time::Duration;

use holdgate_mcp::Call;
use holdgate_policy::Caller;

use self::activity::Activity;
pub use self::failure::Failure;
use self::holds::Holds;
pub use self::holds::Verdict;
pub use self::offer::{Offer, fresh_offers};
use self::recorder::CallRecorder;
use self::search::Search;
pub use self::traces::Traces;
pub use self::trial::{elicitation, test_server};
use crate::links::exchanges::Exchanges;
use crate::links::lists::Lists;
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

pub struct Calls {
    state: Arc<GatewayState>,
    exchanges: Arc<Exchanges>,
    sign_ins: Arc<SignIns>,
    lists: Arc<Lists>,
    pub max_hold: Duration,
    pub holds: Holds,
    pub activity: Activity,
    pub search: Search,
    pub traces: Option<Traces>,
}

impl Calls {
    pub fn new(
        state: &Arc<GatewayState>,
        exchanges: &Arc<Exchanges>,
        sign_ins: &Arc<SignIns>,
        lists: &Arc<Lists>,
        max_hold: Duration,
        traces: Option<Traces>,
    ) -> Arc<Self> {
        let (state, exchanges, sign_ins, lists) =
            (state.clone(), exchanges.clone(), sign_ins.clone(), lists.clone());
        let (holds, activity, search) = Default::default();
        Arc::new(Self { state, exchanges, sign_ins, lists, max_hold, holds, activity, search, traces })
    }

    /// For a call that names none of its caller's servers, and so is never run.
    pub fn record_refusal(&self, caller: &Caller, call: &Call, failure: &Failure) {
        CallRecorder::begin(&self.state, &self.activity, self.traces.as_ref(), caller, None, call)
            .end(Err(failure));
    }
}
