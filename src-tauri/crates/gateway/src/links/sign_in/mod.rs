//! Getting and keeping OAuth tokens. The [`coordinator`] holds the rules; the rest joins it to the vault, the
//! providers and the person.

mod account;
mod answer;
mod context;
mod coordinator;
mod detect;
mod errors;
mod flow;
mod link;
mod login;
mod outcome;
mod prompt;
mod redirect;
mod restore;
mod settings;
mod token;
mod upkeep;
mod views;

use std::collections::HashMap;
use std::sync::Arc;

use holdgate_api::{Id, SignIn, Time};
use parking_lot::Mutex;

use self::account::Account;
use super::network::Network;
use super::upstreams::Upstreams;
use crate::state::GatewayState;
pub use answer::{complete, receive};
pub use detect::{detect, discover};
pub use login::{Login, cancel, cancel_flow, login, logout, open_flow, redirect_flow};
pub use prompt::{Need, Prompt, prompt};
pub use redirect::Redirects;
pub use settings::validate_settings;
pub use token::{Token, token};
pub use upkeep::{follow_config, offer_again, start};
pub use views::{connected_service, connected_service_summary, oauth_status};

pub struct SignIns {
    state: Arc<GatewayState>,
    network: Arc<Network>,
    upstreams: Arc<Upstreams>,
    pub redirects: Redirects,
    accounts: Mutex<HashMap<Id, Arc<Account>>>,
    started_at: Time,
}

impl SignIns {
    pub fn new(
        state: &Arc<GatewayState>,
        network: &Arc<Network>,
        upstreams: &Arc<Upstreams>,
        redirects: Redirects,
    ) -> Arc<Self> {
        let (state, network, upstreams) = (state.clone(), network.clone(), upstreams.clone());
        Arc::new(Self {
            state,
            network,
            upstreams,
            redirects,
            accounts: Mutex::default(),
            started_at: Time::now(),
        })
    }

    /// Oldest first.
    pub fn pending(&self) -> Vec<SignIn> {
        let views = self.all().into_iter().filter_map(|account| account.coordinator.round()?.flow.view());
        let mut views: Vec<SignIn> = views.collect();
        views.sort_by_key(|view| view.started_at);
        views
    }

    fn all(&self) -> Vec<Arc<Account>> {
        self.accounts.lock().values().cloned().collect()
    }
}
