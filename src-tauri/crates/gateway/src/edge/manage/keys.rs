use std::collections::BTreeSet;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use holdgate_api::{DEFAULT_USER, Id, Key, KeyInput, Secret, Time, User};
use holdgate_policy::{AgentRecord, Config, KeyRecord, Owner, digest};

use super::fields::{check_hold, missing, non_empty, workspace_or_default};
use crate::error::{ApiError, Result};
use crate::state::config::{Draft, check_name};

/// The key with its token, which is not kept.
pub fn add(draft: &mut Draft, input: KeyInput) -> Result<Key> {
    let user = match (input.anonymous == Some(true), input.user.and_then(non_empty)) {
        (true, Some(_)) => {
            return Err(ApiError::invalid(
                "user",
                "An anonymous key has no user.",
                "Leave one of the two out.",
            ));
        }
        (true, None) => None,
        (false, user) => Some(check_name("user", user.as_deref().unwrap_or(DEFAULT_USER))?),
    };
    let hold_seconds = check_hold(input.hold_seconds.unwrap_or(0))?;
    let agent = draft.ensure_agent(
        &workspace_or_default(input.workspace.as_deref())?,
        &check_name("agent", &input.agent)?,
    );
    let token = Secret::from(format!("hg_{}", BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>())));
    let (id, hash) = (draft.keys.next_id(), digest(token.expose()));
    let key =
        draft.keys.put(KeyRecord { id, hash, agent: agent.id, user, hold_seconds, created_at: Time::now() });
    Ok(Key { token: Some(token), ..describe(&key, &agent) })
}

pub fn remove(draft: &mut Draft, id: Id) -> Result<()> {
    draft.keys.remove(id).map(drop).ok_or_else(|| missing("key", &id.to_string(), []))
}

pub fn view(config: &Config, key: &KeyRecord) -> Option<Key> {
    config.agents.get(key.agent).map(|agent| describe(key, agent))
}

fn describe(key: &KeyRecord, agent: &AgentRecord) -> Key {
    Key {
        id: key.id,
        agent: agent.name.clone(),
        user: key.user.clone(),
        workspace: agent.workspace.clone(),
        anonymous: key.user.is_none(),
        hold_seconds: key.hold_seconds,
        created_at: key.created_at,
        token: None,
    }
}

pub fn users(config: &Config) -> Vec<User> {
    let of_keys = config
        .keys
        .iter()
        .filter_map(|key| Some((&config.agents.get(key.agent)?.workspace, key.user.as_ref()?)));
    let of_accounts = config.accounts.iter().map(|account| (&account.workspace, &account.user));
    let of_connections = config.connections.iter().filter_map(|connection| match &connection.owner {
        Owner::User(user) => Some((&connection.workspace, user)),
        Owner::Agent(_) | Owner::Workspace => None,
    });
    let all: BTreeSet<_> = of_keys.chain(of_accounts).chain(of_connections).collect();
    all.into_iter()
        .map(|(workspace, name)| User { workspace: workspace.clone(), name: name.clone() })
        .collect()
}
