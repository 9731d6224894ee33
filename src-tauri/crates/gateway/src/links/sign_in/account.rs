//! One account, as it is kept in memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use holdgate_api::Id;
use holdgate_oauth::{Client, Grant, ListedScopes, Prover};
use holdgate_policy::{Config, ServerRecord, Subject};
use holdgate_vault::Error as VaultError;
use http::HeaderValue;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use super::coordinator::{Coordinator, Trouble, TroubleKind};
use super::flow::Flow;

pub struct Account {
    pub id: Id,
    pub subject: Subject,
    /// Made while this gateway ran, so not to be taken for signed in before its entry is read.
    pub is_new: bool,
    pub coordinator: Coordinator<Held, Flow>,
    pub memory: Mutex<Memory>,
    /// The sign-in that was pending in its entry, until it has been taken up.
    pub unrestored: tokio::sync::Mutex<Option<serde_json::Value>>,
    pub removed: CancellationToken,
    pub entry: String,
}

/// What the next sign-in should know of earlier ones.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub client: Option<Client>,
    /// Those that the last grant was asked for. Absent if there has been none since the last sign-out.
    pub scopes: Option<Vec<String>>,
    pub listed_scopes: ListedScopes,
    pub deep_link_went_unanswered: bool,
}

pub struct Held {
    pub grant: Grant,
    /// The value of `Authorization`.
    pub header: HeaderValue,
    /// Grows with each sign-in, and stays through its refreshes.
    pub sign_in: u64,
    /// A server refused it though it was fresh, and has taken no request with it since.
    pub is_turned_away: AtomicBool,
    pub prover: Option<Prover>,
}

impl Account {
    /// `None` if the account is with a service.
    pub fn server_in<'a>(&self, config: &'a Config) -> Option<&'a Arc<ServerRecord>> {
        match self.subject {
            Subject::Server(id) => config.servers.get(id),
            Subject::Service(_) => None,
        }
    }
}

impl Held {
    pub fn of_new_sign_in(grant: Grant) -> Self {
        static SIGN_INS: AtomicU64 = AtomicU64::new(0);
        Self::new(grant, SIGN_INS.fetch_add(1, Relaxed))
    }

    pub fn renewed_as(&self, grant: Grant) -> Self {
        Self::new(grant, self.sign_in)
    }

    fn new(grant: Grant, sign_in: u64) -> Self {
        let header = HeaderValue::try_from(format!("{} {}", grant.scheme(), grant.access_token().expose()));
        // Only a hand-edited entry can fail here. The server will refuse this value.
        let mut header = header.unwrap_or(HeaderValue::from_static("Bearer"));
        header.set_sensitive(true);
        Self { prover: grant.prover(), grant, header, sign_in, is_turned_away: false.into() }
    }
}

impl From<VaultError> for Trouble {
    fn from(error: VaultError) -> Self {
        Self {
            kind: if error.is_temporary() { TroubleKind::Locked } else { TroubleKind::Other },
            error: error.into(),
        }
    }
}
