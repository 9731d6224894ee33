//! Opens an SQLite file and brings it up to date, without ever putting what it holds at risk.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use holdgate_system::files::{private_file, rename, sync_folder_of, with_suffix};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};
use rusqlite_migration::{M, Migrations};

use super::error::Fault;

const BUSY_TIMEOUT: Duration = Duration::from_secs(2);
const CACHE_KIB: i64 = 256;
/// What the write-ahead log shrinks back to after a large transaction.
const LOG_BYTES: i64 = 4 << 20;

pub(crate) struct Schema {
    /// Only ever appended to.
    pub(crate) migrations: &'static [M<'static>],
    /// Whether a commit must survive a power cut, and not only a crash. Such a file has no write-ahead log, so
    /// that it alone is a backup. It keeps no deleted text, and is read whole and checked when it is opened.
    pub(crate) is_precious: bool,
}

impl Schema {
    pub(crate) fn open(&self, path: &Path) -> Result<Connection, Fault> {
        // 0.1.0 kept a log, which SQLite would apply to any file that is put in the place of its own.
        if self.is_precious && has_log(path) {
            match expects_log(path).then(|| self.open_as_found(path)) {
                None | Some(Err(Fault::Damaged(_))) => set_log_aside(path)?,
                Some(outcome) => return outcome,
            }
        }
        self.open_as_found(path)
    }

    fn open_as_found(&self, path: &Path) -> Result<Connection, Fault> {
        // SQLite gives its side files the mode of this one.
        private_file().create(true).truncate(false).open(path)?;
        let mut database = Connection::open(path)?;
        database.busy_timeout(BUSY_TIMEOUT)?;

        // Closing would fold the log into a file that we are about to refuse.
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        database.pragma_update(None, "cache_size", -CACHE_KIB)?;
        let version = self.check(&database)?;
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;

        database.pragma_update(None, "synchronous", if self.is_precious { "FULL" } else { "NORMAL" })?;
        database.pragma_update(None, "fullfsync", self.is_precious)?;
        database.pragma_update(None, "secure_delete", self.is_precious)?;
        database.pragma_update(None, "journal_mode", if self.is_precious { "TRUNCATE" } else { "WAL" })?;
        database.pragma_update(None, "journal_size_limit", LOG_BYTES)?;
        if version < self.migrations.len() {
            if version > 0 {
                back_up(&database, &backup_path(path, version))?;
            }
            Migrations::from_slice(self.migrations).to_latest(&mut database)?;
        }
        Ok(database)
    }

    /// A copy in memory, for when the disk takes no writes and so SQLite cannot make its side files.
    pub(crate) fn snapshot(&self, path: &Path) -> Result<Connection, Fault> {
        let mut uri = url::Url::from_file_path(path).map_err(|()| Fault::ReadOnly)?;
        uri.set_query(Some(if has_log(path) { "readonly_shm=1" } else { "immutable=1" }));
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        let source = Connection::open_with_flags(uri.as_str(), flags)?;
        self.check(&source)?;
        let mut copy = Connection::open_in_memory()?;
        rusqlite::backup::Backup::new(&source, &mut copy)?.run_to_completion(i32::MAX, BUSY_TIMEOUT, None)?;
        Migrations::from_slice(self.migrations).to_latest(&mut copy)?;
        Ok(copy)
    }

    /// Returns how many migrations the file has had.
    fn check(&self, database: &Connection) -> Result<usize, Fault> {
        let version: i64 = database.pragma_query_value(None, "user_version", |row| row.get(0))?;
        let version = usize::try_from(version).map_err(|_| Fault::Damaged("it has no version".into()))?;
        if version > self.migrations.len() {
            return Err(Fault::Newer);
        }
        if self.is_precious {
            let verdict: String = database.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
            if verdict != "ok" {
                return Err(Fault::Damaged(verdict.lines().last().unwrap_or_default().to_owned()));
            }
        }
        Ok(version)
    }
}

fn has_log(path: &Path) -> bool {
    fs::metadata(with_suffix(path, "-wal")).is_ok_and(|log| log.len() > 0)
}

/// By the format's read and write versions, which are 2 in a file that is written through a log.
fn expects_log(path: &Path) -> bool {
    let mut header = [0; 20];
    File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok() && header[18..] == [2, 2]
}

fn set_log_aside(path: &Path) -> io::Result<()> {
    let kept = with_suffix(path, &format!("-wal.unused-{}", holdgate_api::Time::now().millis()));
    rename(&with_suffix(path, "-wal"), &kept)?;
    tracing::warn!("A log that does not fit {} has been moved to {}.", path.display(), kept.display());
    Ok(())
}

pub(super) fn backup_path(path: &Path, version: usize) -> PathBuf {
    with_suffix(path, &format!(".v{version}.backup"))
}

/// A backup under its final name is always whole.
fn back_up(database: &Connection, target: &Path) -> Result<(), Fault> {
    let draft = with_suffix(target, ".new");
    let write = || -> Result<(), Fault> {
        let file = private_file().create(true).truncate(true).open(&draft)?;
        database.execute("VACUUM INTO ?1", [draft.to_string_lossy()])?;
        file.sync_all()?;
        drop(file);
        rename(&draft, target)?;
        Ok(sync_folder_of(target)?)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}
