//! What a handler can be given. Each names the parts that it uses.

use std::sync::Arc;

use axum::extract::{FromRef, State};

use super::doctor::Doctor;
use super::endpoint::Endpoints;
use super::guard::Authenticator;
use super::instance::Instance;
use super::views::Views;
use crate::calls::Calls;
use crate::links::lists::Lists;
use crate::links::network::Network;
use crate::links::sign_in::SignIns;
use crate::state::GatewayState;

pub type Part<T> = State<Arc<T>>;

macro_rules! parts {
    ($($name:ident: $part:ty,)*) => {
        #[derive(Clone)]
        pub struct EdgeParts {
            $(pub $name: Arc<$part>,)*
        }

        $(impl FromRef<EdgeParts> for Arc<$part> {
            fn from_ref(parts: &EdgeParts) -> Self {
                parts.$name.clone()
            }
        })*
    };
}

parts! {
    state: GatewayState,
    network: Network,
    sign_ins: SignIns,
    lists: Lists,
    calls: Calls,
    instance: Instance,
    authenticator: Authenticator,
    endpoints: Endpoints,
    views: Views,
    doctor: Doctor,
}
