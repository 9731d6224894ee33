//! What is known about one sign-in while it waits for the person.

use std::sync::Arc;
use std::time::Duration;

use holdgate_api::{Id, Redirect, SignIn, SignInReason, Time};
use holdgate_oauth::{Authorization, Challenge, DeviceAuthorization};
use holdgate_policy::{AccountRecord, Config, Owner};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use url::Url;

use super::{coordinator, redirect};

const LINK_LIFETIME: Duration = Duration::from_secs(3600);
const MAX_LINKS: usize = 8;

pub type Round = coordinator::Round<Flow>;

pub struct Flow {
    pub id: String,
    /// The server's, or the service's.
    pub name: String,
    pub account: Arc<AccountRecord>,
    /// Held while a link is being made, so that a crowd makes one.
    pub linking: tokio::sync::Mutex<()>,
    pub state: Mutex<FlowState>,
    pub server: Option<Id>,
    pub started_at: Time,
}

#[derive(Serialize, Deserialize)]
pub struct FlowState {
    pub reason: SignInReason,
    /// What the provider said of the grant that is being replaced.
    pub cause: Option<String>,
    /// The last is the one to show. An earlier one still works, since a call's result may have named it.
    pub links: Vec<SignInLink>,
    /// The person's choice for this sign-in, over the settings.
    pub redirect: Option<Redirect>,
    pub challenge: Option<Challenge>,
    /// The last link will not do, as when a call needs a scope that it does not ask for.
    pub is_outdated: bool,
    /// The servers whose calls have asked for this sign-in.
    pub needed_by: Vec<Id>,
    /// Who else is to use the grant.
    pub shared_with: Option<Owner>,
    /// A hold ran out since the last link was made.
    pub has_timed_out: bool,
    pub has_registered_anew: bool,
    /// The provider refused a link that had the scopes of the last grant in it.
    pub omits_held_scopes: bool,
    /// From before a restart, so nobody may be attending to it.
    pub is_restored: bool,
}

#[derive(Serialize, Deserialize)]
pub struct SignInLink {
    pub way: Way,
    pub scopes: Vec<String>,
    pub expires_at: Time,
    /// Its client is from an earlier sign-in, and the provider may have forgotten it since.
    pub has_old_client: bool,
    pub was_opened: bool,
    pub browser_error: Option<String>,
    /// Its `state` has been used.
    pub is_answered: bool,
    /// The servers for which listeners have been sent this link.
    #[serde(skip)]
    pub announced_for: Vec<Id>,
    #[serde(skip)]
    pub listener: Option<Arc<redirect::RedirectPort>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Way {
    Browser(Arc<Authorization>),
    Device(Arc<DeviceAuthorization>),
}

/// A [`Flow`] as its account's entry holds it.
#[derive(Serialize, Deserialize)]
pub struct SavedFlow<State> {
    pub id: String,
    pub server: Option<Id>,
    pub started_at: Time,
    pub state: State,
}

impl Flow {
    pub fn new(
        config: &Config,
        account: Arc<AccountRecord>,
        server: Option<Id>,
        reason: SignInReason,
    ) -> Self {
        let name = server.and_then(|id| config.servers.get(id)).map(|server| server.name.clone());
        let state = FlowState {
            reason,
            cause: None,
            links: Vec::new(),
            redirect: None,
            challenge: None,
            is_outdated: false,
            needed_by: Vec::new(),
            shared_with: None,
            has_timed_out: false,
            has_registered_anew: false,
            omits_held_scopes: false,
            is_restored: false,
        };
        Self {
            id: uuid::Uuid::new_v4().to_string(),
            name: name.unwrap_or_else(|| config.subject_name(account.subject)),
            account,
            linking: Default::default(),
            state: Mutex::new(state),
            server,
            started_at: Time::now(),
        }
    }

    /// `None` until it has a link.
    pub fn view(&self) -> Option<SignIn> {
        let state = self.state.lock();
        let link = state.links.last()?;
        Some(SignIn {
            correlation_id: self.id.clone(),
            server_id: self.server,
            server_name: self.name.clone(),
            user: self.account.user.clone(),
            workspace: self.account.workspace.clone(),
            auth_url: link.url().to_string(),
            host: link.url().host_str().unwrap_or_default().to_owned(),
            redirect: link.kind(),
            user_code: match &link.way {
                Way::Device(device) => Some(device.user_code.clone()),
                Way::Browser(_) => None,
            },
            scopes: link.scopes.clone(),
            reason: state.reason,
            cause: state.cause.clone(),
            browser_error: link.browser_error.clone(),
            started_at: self.started_at,
            expires_at: link.expires_at,
        })
    }

    /// `None` until it has a link.
    pub fn to_save(&self) -> Option<serde_json::Value> {
        let state = &*self.state.lock();
        let saved =
            SavedFlow { id: self.id.clone(), server: self.server, started_at: self.started_at, state };
        (!state.links.is_empty()).then(|| serde_json::json!(saved))
    }

    /// The authorization that `state` names, if it is neither used nor too old.
    pub fn find(&self, state: &str) -> Option<Arc<Authorization>> {
        let flow = self.state.lock();
        let mut open = flow.links.iter().filter(|link| !link.is_answered && Time::now() < link.expires_at);
        let is_named =
            |found: &&Arc<Authorization>| found.state().expose().as_bytes().ct_eq(state.as_bytes()).into();
        open.find_map(|link| link.authorization().filter(is_named)).cloned()
    }

    /// Marks the link of `authorization` as used or not, and says whether that changed it.
    pub fn set_answered(&self, authorization: &Arc<Authorization>, is_answered: bool) -> bool {
        let mut flow = self.state.lock();
        let link = flow.links.iter_mut().find(|link| link.is_for(authorization));
        link.is_some_and(|link| std::mem::replace(&mut link.is_answered, is_answered) != is_answered)
    }
}

impl FlowState {
    pub fn is_step_up(&self) -> bool {
        self.challenge.as_ref().is_some_and(Challenge::is_insufficient_scope)
    }

    pub fn add(&mut self, link: SignInLink) {
        self.links.drain(..self.links.len().saturating_sub(MAX_LINKS - 1));
        self.links.push(link);
        self.has_timed_out = false;
    }

    /// Takes in what another refused call was told. Scopes add up, so that no call's need is lost.
    pub fn learn(&mut self, mut challenge: Challenge) {
        let step_up = self.challenge.as_ref().filter(|known| known.is_insufficient_scope());
        let is_asked_for = |scope| {
            step_up.is_some_and(|known| known.scopes.contains(scope))
                || self.links.last().is_some_and(|link| link.scopes.contains(scope))
        };
        self.is_outdated |= challenge.is_insufficient_scope() && !challenge.scopes.iter().all(is_asked_for);
        if let Some(known) = self.challenge.take() {
            if known.is_insufficient_scope() {
                challenge.error = known.error;
            }
            challenge.scopes.retain(|scope| !known.scopes.contains(scope));
            challenge.scopes.splice(..0, known.scopes);
            challenge.dpop |= known.dpop;
            challenge.resource_metadata = challenge.resource_metadata.or(known.resource_metadata);
        }
        self.challenge = Some(challenge);
    }
}

impl SignInLink {
    pub fn new(
        way: Way,
        scopes: Vec<String>,
        has_old_client: bool,
        listener: Option<Arc<redirect::RedirectPort>>,
    ) -> Self {
        let lifetime = match &way {
            Way::Browser(_) => LINK_LIFETIME,
            Way::Device(device) => device.lifetime.min(LINK_LIFETIME),
        };
        Self {
            way,
            scopes,
            expires_at: Time::now().after(lifetime),
            has_old_client,
            was_opened: false,
            browser_error: None,
            is_answered: false,
            announced_for: Vec::new(),
            listener,
        }
    }

    pub fn url(&self) -> &Url {
        match &self.way {
            Way::Browser(authorization) => authorization.url(),
            Way::Device(device) => device.url(),
        }
    }

    pub fn kind(&self) -> Redirect {
        self.authorization()
            .map_or(Redirect::Device, |authorization| redirect::kind_of(authorization.redirect_uri()))
    }

    pub fn authorization(&self) -> Option<&Arc<Authorization>> {
        match &self.way {
            Way::Browser(authorization) => Some(authorization),
            Way::Device(_) => None,
        }
    }

    pub fn is_for(&self, authorization: &Arc<Authorization>) -> bool {
        self.authorization().is_some_and(|own| Arc::ptr_eq(own, authorization))
    }
}
