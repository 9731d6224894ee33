//! One account as the coordinator's [`World`]: its entry in the vault, and its provider.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use holdgate_api::{Changed, SignInReason};
use holdgate_oauth::{Cause, Grant, OAuth, RefreshError, SignIn, Start};
use holdgate_policy::AccountRecord;
use holdgate_vault::Error as VaultError;
use parking_lot::Mutex;
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use super::account::{Account, Held, Memory};
use super::coordinator::{self, Coordinator, Life, Refreshed, Report, Trouble, TroubleKind, World};
use super::flow::{Flow, Round};
use super::settings::Setup;
use super::{SignIns, errors};
use crate::error::ApiError;
use crate::json::to_json;
use crate::state::events::About;
use crate::state::metrics::Refresh;
use crate::state::{Change, GatewayState};

const DEFAULT_MARGIN_SECONDS: u32 = 60;

#[derive(Serialize, Deserialize)]
struct Saved {
    /// An entry is named after its server, and may outlive it. Its token must not go to another of that name.
    server_url: Option<String>,
    grant: Option<Grant>,
    /// Read apart, so that no fault in it can cost the grant.
    pending: Option<serde_json::Value>,
    #[serde(flatten)]
    memory: Memory,
}

#[derive(Clone)]
pub struct AccountContext {
    pub sign_ins: Arc<SignIns>,
    pub account: Arc<Account>,
}

impl AccountContext {
    /// `None` once the account has been removed.
    pub fn of(sign_ins: &Arc<SignIns>, record: &AccountRecord) -> Option<Self> {
        let mut accounts = sign_ins.accounts.lock();
        if let Some(account) = accounts.get(&record.id) {
            return Some(Self { sign_ins: sign_ins.clone(), account: account.clone() });
        }
        sign_ins.state.config().accounts.get(record.id)?;
        let account = Arc::new(Account {
            id: record.id,
            subject: record.subject,
            is_new: record.created_at >= sign_ins.started_at,
            coordinator: Coordinator::default(),
            memory: Mutex::default(),
            unrestored: Default::default(),
            removed: CancellationToken::new(),
            entry: record.entry.clone(),
        });
        accounts.insert(record.id, account.clone());
        let context = Self { sign_ins: sign_ins.clone(), account };
        let upkeep = context
            .account
            .removed
            .clone()
            .run_until_cancelled_owned(coordinator::keep_fresh(context.clone()));
        sign_ins.state.background.spawn(upkeep);
        Some(context)
    }

    pub fn state(&self) -> &GatewayState {
        &self.sign_ins.state
    }

    pub fn record(&self) -> Result<Arc<AccountRecord>, ApiError> {
        self.state().config().accounts.get(self.account.id).cloned().ok_or_else(errors::server_changed)
    }

    pub fn round(&self) -> Option<Arc<Round>> {
        self.account.coordinator.round()
    }

    pub fn about(&self, correlation_id: Option<&str>) -> About {
        let (user, workspace) =
            self.record().ok().map(|record| (record.user.clone(), record.workspace.clone())).unzip();
        About { user, workspace, correlation_id: correlation_id.map(str::to_owned) }
    }

    /// Tells the lists and the listeners that the account has another grant, or none.
    pub fn announce_change(&self, correlation_id: Option<&str>, reason: &str, lapsed_while_idle: bool) {
        let Ok(record) = self.record() else { return };
        self.state().changes.send(Change::Grant { account: record.id, lapsed_while_idle });
        for server in self.state().config().servers_of(&record) {
            self.state().events.server_changed(self.about(correlation_id), &server, reason);
        }
    }

    pub fn forget_registration(&self) {
        self.account.memory.lock().client.take_if(|client| client.is_disposable());
    }

    pub fn remember(&self, grant: &Grant) {
        let mut memory = self.account.memory.lock();
        (memory.client, memory.scopes) = (Some(grant.client().clone()), Some(grant.held_scopes()));
        memory.listed_scopes = grant.listed_scopes().clone();
    }

    pub async fn setup(&self) -> Result<Setup, Trouble> {
        Setup::of(&self.sign_ins, &*self.record()?).await
    }

    /// With the server's headers for its own origin, for as long as there is a server.
    pub async fn oauth(&self) -> Result<OAuth, ApiError> {
        match self.setup().await {
            Ok(setup) => Ok(setup.oauth),
            Err(_) => self.sign_ins.network.oauth().await,
        }
    }

    fn server_url(&self) -> Option<String> {
        let url =
            self.account.server_in(&self.state().config())?.target.shown().url.as_deref()?.parse().ok()?;
        Some(holdgate_net::without_secrets(&url))
    }

    async fn first_token(&self, setup: &Setup) -> Result<Grant, Trouble> {
        let discovery =
            setup.discover(&self.sign_ins, None).await.map_err(|error| errors::trouble(&error, None))?;
        let stored_client = self.account.memory.lock().client.clone();
        let sign_in = SignIn { stored_client: stored_client.as_ref(), ..SignIn::new(&setup.settings, &[]) };
        match setup.oauth.start(&discovery, sign_in).await.map_err(|error| errors::trouble(&error, None))? {
            Start::Granted(grant) => Ok(*grant),
            Start::Browser(_) | Start::Device(_) => Err(errors::server_changed().into()),
        }
    }

    async fn renewed(&self, held: &Held) -> Result<Refreshed<Held>, Trouble> {
        let (oauth, old) = match self.setup().await {
            Ok(setup) => (setup.oauth, held.grant.with_proof_from(&setup.settings)),
            Err(_) => (self.sign_ins.network.oauth().await?, held.grant.clone()),
        };
        let refreshed = match oauth.refresh_identity(&old).await {
            Ok(Some(vouched_for)) => {
                coordinator::save_midway(self, held.renewed_as(vouched_for.clone())).await?;
                oauth.refresh(&vouched_for).await
            }
            Ok(None) => oauth.refresh(&old).await,
            Err(error) => Err(error),
        };
        if let Err(RefreshError::Refused(error) | RefreshError::Unavailable { error, .. }) = &refreshed
            && matches!(error.cause, Cause::DeadClient | Cause::Rejected)
        {
            // A link for a client that the provider has forgotten ends on its error page.
            self.account
                .memory
                .lock()
                .client
                .take_if(|client| client.is_disposable() && client.id == old.client().id);
        }
        let (counted, outcome) = match refreshed {
            Ok(grant) => (Refresh::Ok, Ok(Refreshed::New(held.renewed_as(grant)))),
            Err(RefreshError::Refused(error)) if self.signs_in_alone() => {
                (Refresh::Refused, Err(errors::trouble(&error.caused_by(Cause::Rejected), None)))
            }
            Err(RefreshError::Refused(error)) => {
                (Refresh::Refused, Ok(Refreshed::Refused(errors::of_flow(&error))))
            }
            Err(RefreshError::Unavailable { error, retry_after }) => {
                let counted = if error.cause == Cause::Rejected { Refresh::Refused } else { Refresh::Outage };
                (counted, Err(errors::trouble(&error, retry_after)))
            }
        };
        self.state().metrics.refreshed(counted);
        outcome
    }

    async fn write(&self, saved: &Saved) -> Result<(), Trouble> {
        let (vault, entry) = (&self.state().vault, &self.account.entry);
        match vault.set(entry, to_json(saved).into()).await {
            Ok(()) => Ok(()),
            // Such a token can be had again at any time.
            Err(_) if self.signs_in_alone() && saved.grant.is_some() => Ok(()),
            Err(error @ (VaultError::Locked | VaultError::TimedOut)) => Err(error.into()),
            // A keyring that has no room looks like one that is gone, except that it can be read.
            Err(error @ VaultError::Unavailable(_)) if vault.get(entry).await.is_err() => Err(error.into()),
            Err(error) => Err(errors::unwritable(&error)),
        }
    }
}

impl World for AccountContext {
    type Grant = Held;
    type Flow = Flow;

    fn coordinator(&self) -> &Coordinator<Held, Flow> {
        &self.account.coordinator
    }

    fn now(&self) -> SystemTime {
        SystemTime::now()
    }

    fn life(&self, Held { grant, .. }: &Held) -> Option<Life> {
        let ends_at = grant.expires_at()?;
        let config = self.state().config();
        let chosen = self
            .account
            .server_in(&config)
            .and_then(|server| server.target.shown().oauth.refresh_skew_seconds);
        let margin = if grant.can_refresh() { chosen.unwrap_or(DEFAULT_MARGIN_SECONDS) } else { 0 };
        Some(Life { renew_at: grant.refresh_at(Duration::from_secs(margin.into()))?, ends_at })
    }

    fn signs_in_alone(&self) -> bool {
        self.account.server_in(&self.state().config()).is_some_and(|server| server.needs_no_person())
    }

    fn is_in_use(&self) -> bool {
        let config = self.state().config();
        let is_served = |record: &Arc<AccountRecord>| {
            config.servers_of(record).iter().any(|server| config.is_usable(server))
        };
        !self.signs_in_alone() && config.accounts.get(self.account.id).is_some_and(is_served)
    }

    fn only_replaces_grant(&self, flow: &Flow) -> bool {
        let state = flow.state.lock();
        state.reason != SignInReason::Requested && !state.is_step_up()
    }

    async fn load(&self) -> Result<Option<Held>, Trouble> {
        let text = match self.state().vault.get(&self.account.entry).await {
            Err(VaultError::DamagedEntry { .. }) => Some("".into()),
            read => read?,
        };
        let Some(text) = text else { return Ok(None) };
        let Ok(saved) = serde_json::from_str::<Saved>(text.expose_secret()) else {
            tracing::warn!(
                "The stored sign-in {} cannot be read. A new sign-in will replace it",
                self.account.entry
            );
            return Ok(None);
        };
        if saved.server_url != self.server_url() {
            return Ok(None);
        }
        // Version 0.1.0 remembered what was granted too.
        let scopes = saved.grant.as_ref().map(Grant::held_scopes).or(saved.memory.scopes);
        *self.account.memory.lock() = Memory { scopes, ..saved.memory };
        *self.account.unrestored.lock().await = saved.pending;
        Ok(saved.grant.map(Held::of_new_sign_in))
    }

    async fn save(&self, held: Option<&Held>) -> Result<(), Trouble> {
        let (vault, Account { entry, removed, .. }) = (&self.state().vault, &*self.account);
        if removed.is_cancelled() {
            return Ok(());
        }
        let unrestored = self.account.unrestored.lock().await.clone();
        let pending = self.round().and_then(|round| round.flow.to_save()).or(unrestored);
        let memory = self.account.memory.lock().clone();
        if held.is_some() || pending.is_some() || memory != Memory::default() {
            let grant = held.map(|held| held.grant.clone());
            self.write(&Saved { server_url: self.server_url(), grant, pending, memory }).await?;
            if !removed.is_cancelled() {
                return Ok(());
            }
        }
        Ok(vault.delete(entry).await?)
    }

    async fn refresh(&self, held: Option<&Held>) -> Result<Refreshed<Held>, Trouble> {
        let outcome = match held {
            Some(held) => self.renewed(held).await,
            None => self.first_token(&self.setup().await?).await.map(|grant| {
                self.remember(&grant);
                Refreshed::New(Held::of_new_sign_in(grant))
            }),
        };
        let server = self.state().config().subject_name(self.account.subject);
        match &outcome {
            Ok(Refreshed::New(_)) => tracing::debug!(server, "The token was renewed"),
            Ok(Refreshed::Refused(error)) => tracing::warn!(server, "{error}"),
            Err(Trouble { kind: TroubleKind::Locked | TroubleKind::Unwritable, .. }) => {}
            Err(Trouble { error, .. }) => tracing::warn!(server, "The token was not renewed. {error}"),
        }
        outcome
    }

    fn detach(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.state().background.awaited.spawn(work);
    }

    fn report(&self, change: Report) {
        self.state().events.hint(Changed::Overview);
        match change {
            Report::Shown => {}
            Report::GrantEnded { while_idle } => self.announce_change(None, "sign_in_lapsed", while_idle),
            Report::GrantRecovered => self.announce_change(None, "signed_in", false),
        }
    }
}
