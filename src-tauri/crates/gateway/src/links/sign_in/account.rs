//! One account, as it is kept in memory.

use std::sync::Arc;

use holdgate_api::Id;
use holdgate_oauth::{Client, Grant};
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
    pub removed: CancellationToken,
    pub entry: String,
}

/// What the next sign-in should know of earlier ones.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub client: Option<Client>,
    /// Those of the last grant. Absent if there has been none since the last sign-out.
    pub scopes: Option<Vec<String>>,
    pub deep_link_went_unanswered: bool,
}

pub struct Held {
    pub grant: Grant,
    pub header: HeaderValue,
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

impl From<Grant> for Held {
    fn from(grant: Grant) -> Self {
        let header = HeaderValue::try_from(format!("Bearer {}", grant.access_token().expose()));
        // Only a hand-edited entry can fail here. The server will refuse this value.
        let mut header = header.unwrap_or(HeaderValue::from_static("Bearer"));
        header.set_sensitive(true);
        Self { grant, header }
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
