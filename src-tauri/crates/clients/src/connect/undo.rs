//! What disconnecting needs to know. It lies beside the client's file, so that it outlives Holdgate's
//! home, and so that the secrets of an entry that was taken out stay in the folder that had them.

use std::path::PathBuf;

use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::disk::{ClientFile, read_if_there};
use crate::error::Error;

pub(super) const BACKUP: &str = "holdgate-backup";
const UNDO: &str = "holdgate-undo";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Undo {
    /// The hash of what Holdgate wrote last. While the file still has it, the backup is the way back.
    pub written: Option<String>,
    pub created_file: bool,
    pub created_folders: Vec<PathBuf>,
    /// How many of the keys above Holdgate's entry it added itself.
    pub created_keys: usize,
    /// Holdgate added the field that keeps the tools of search mode loaded.
    pub keeps_loaded: bool,
    pub turned_off: Vec<TurnedOff>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct TurnedOff {
    pub path: Vec<String>,
    #[serde(flatten)]
    pub how: How,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum How {
    /// `was` is the switch's old value as written, if the entry had one.
    Switched { key: String, was: Option<String> },
    /// The client has no switch, so the entry's text waits here.
    TakenOut(String),
}

impl Undo {
    pub fn read(file: &ClientFile) -> Result<Option<Self>, Error> {
        let path = file.beside(UNDO);
        let damaged = |_| file.refuse(format!("{} is damaged; mend or delete it", path.display()));
        read_if_there(&path)?.map(|bytes| serde_json::from_slice(&bytes).map_err(damaged)).transpose()
    }

    pub fn write(&self, file: &ClientFile) -> Result<(), Error> {
        file.write_beside(&file.beside(UNDO), &serde_json::to_vec_pretty(self).unwrap_or_default())
    }

    pub fn is_untouched(&self, file: &ClientFile) -> bool {
        self.written.is_some() && self.written == file.bytes.as_deref().map(hash)
    }

    pub fn forget(&self, file: &ClientFile) {
        let _ = std::fs::remove_file(file.beside(UNDO));
        // One that has gained other files stays.
        for folder in &self.created_folders {
            let _ = std::fs::remove_dir(folder);
        }
    }
}

pub(super) fn hash(bytes: &[u8]) -> String {
    digest(&SHA256, bytes).as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}
