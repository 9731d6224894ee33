//! Builds the layers, each from those below it, and hands each [`Change`] to those that follow it.

use std::sync::Arc;

use holdgate_api::Secret;

use crate::calls::{Calls, Traces};
use crate::edge::doctor::Doctor;
use crate::edge::endpoint::Endpoints;
use crate::edge::guard::Authenticator;
use crate::edge::http::{Listener, serve_redirect_port};
use crate::edge::instance::Instance;
use crate::edge::parts::EdgeParts;
use crate::edge::views::Views;
use crate::links::exchanges::Exchanges;
use crate::links::lists::{self, Lists};
use crate::links::network::Network;
use crate::links::sign_in::{self, Redirects, SignIns};
use crate::links::upstreams::Upstreams;
use crate::options::Options;
use crate::state::config::LoadError;
use crate::state::{Change, GatewayState};

pub struct Layers {
    pub upstreams: Arc<Upstreams>,
    exchanges: Arc<Exchanges>,
    pub edge: EdgeParts,
}

impl Layers {
    pub async fn build(
        options: &Options,
        admin_token: &Secret,
        listener: &Listener,
    ) -> Result<Arc<Self>, LoadError> {
        let address = listener.local_addr();
        let state = GatewayState::open(&options.home, options.credential_store.clone()).await?;

        let network = Network::new(&state);
        let upstreams = Upstreams::new(&state, &network);
        let redirects = Redirects::new(address, options.tls.is_some(), options.deep_link, options.headless);
        let sign_ins = SignIns::new(&state, &network, &upstreams, redirects);
        let exchanges = Exchanges::new(&state, &upstreams, &sign_ins);
        let lists = Lists::load(&state, &upstreams, &exchanges, &sign_ins)?;

        let traces = Traces::from_environment(&network);
        let calls = Calls::new(&state, &exchanges, &sign_ins, &lists, options.max_hold, traces);

        let instance = Arc::new(Instance::new(listener.url(), address));
        let edge = EdgeParts {
            authenticator: Authenticator::new(&state, admin_token, address),
            endpoints: Endpoints::new(&state, &upstreams, &lists, &calls, admin_token),
            views: Views::new(&sign_ins, &lists, &calls, &upstreams),
            doctor: Doctor::new(&state, &network, &sign_ins, &calls, &instance),
            instance,
            state,
            network: network.clone(),
            sign_ins,
            lists,
            calls,
        };
        let layers = Arc::new(Self { upstreams, exchanges, edge });
        let follower = Arc::downgrade(&layers);
        layers
            .edge
            .state
            .changes
            .follow_with(move |change| _ = follower.upgrade().map(|layers| layers.follow(change)));
        Ok(layers)
    }

    fn follow(&self, change: Change) {
        let EdgeParts { state, sign_ins, lists, endpoints, .. } = &self.edge;
        match change {
            Change::Config(change) => {
                // First, while the lists still show what clients were offered.
                endpoints.follow_config(&change);
                sign_in::follow_config(sign_ins, &change);
                self.upstreams.follow_config(&change);
                lists::follow_config(lists, &change);
                state.follow_config(&change);
            }
            Change::Grant { account, lapsed_while_idle } => {
                self.exchanges.follow_grant(account);
                lists::follow_grant(lists, account);
                if lapsed_while_idle {
                    state.background.spawn(sign_in::offer_again(sign_ins.clone(), account));
                }
            }
            Change::ListAnnounced { server, holder, copy, kind } => {
                lists::follow_change(lists, server, holder, copy, kind)
            }
            Change::List { server, holder, window, kind, differs } => {
                endpoints.follow_list(&server, holder, window, kind, differs)
            }
            Change::RedirectPort { socket, closed } => {
                state.background.spawn(serve_redirect_port(sign_ins.clone(), socket, closed));
            }
        }
    }
}
