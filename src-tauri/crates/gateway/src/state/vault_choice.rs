//! Picks the store for secrets, and remembers it: a keyring that is late at login must not change the choice.

use std::path::PathBuf;

use holdgate_api::Home;
use holdgate_vault::{Encryption, FileOptions, Vault, check_keyring};
use serde::{Deserialize, Serialize};

use super::store::{Store, StoreError, Table, Write};
use crate::json::to_json;

const KEY: &str = "vault";
const DEFAULT_FILE: &str = "credentials.json";

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Choice {
    /// `home` tells this home's entries from others'. It is kept, so that the folder can be moved.
    Keyring { home: Option<PathBuf> },
    /// `path` is relative to the home if the file is inside it.
    File { path: PathBuf, is_encrypted: bool },
}

pub async fn open(home: &Home, store: &Store, asked: Option<FileOptions>) -> Result<Vault, StoreError> {
    let recorded = store.load(Table::Meta)?.into_iter().find(|(key, _)| key == KEY);
    let recorded: Option<Choice> = recorded.and_then(|(_, body)| serde_json::from_str(&body).ok());
    let is_first = recorded.is_none();
    let choice = match (&asked, recorded) {
        (None, Some(recorded)) => return Ok(vault(home, recorded)),
        (Some(file), _) => {
            let path = std::path::absolute(&file.path).unwrap_or_else(|_| file.path.clone());
            let path = path.strip_prefix(home.path()).map_or(path.clone(), PathBuf::from);
            Choice::File { path, is_encrypted: file.encryption != Encryption::None }
        }
        (None, None) if !home.path().join(DEFAULT_FILE).exists() && has_keyring().await => {
            let path = home.path().canonicalize().unwrap_or_else(|_| home.path().to_owned());
            Choice::Keyring { home: (!home.is_default()).then_some(path) }
        }
        (None, None) => Choice::File { path: DEFAULT_FILE.into(), is_encrypted: true },
    };
    // A file that is named for one run does not displace the store that holds this home's secrets.
    if is_first {
        let write = Write::Put { table: Table::Meta, key: KEY.to_owned(), body: to_json(&choice) };
        if let Err(error) = store.commit(vec![write]).await {
            tracing::warn!("The choice of a store for secrets is not saved: {}", error.problem().message);
        }
    }
    Ok(asked.map_or_else(|| vault(home, choice), Vault::file))
}

async fn has_keyring() -> bool {
    let checked = check_keyring().await;
    checked.inspect_err(|error| tracing::info!("{error}, so secrets go to an encrypted file.")).is_ok()
}

fn vault(home: &Home, choice: Choice) -> Vault {
    match choice {
        Choice::Keyring { home: other } => Vault::keyring(home.path(), other.as_deref()),
        Choice::File { path, is_encrypted } => {
            let encryption = if is_encrypted { Encryption::Auto } else { Encryption::None };
            Vault::file(FileOptions { encryption, ..FileOptions::new(home.path().join(path)) })
        }
    }
}
