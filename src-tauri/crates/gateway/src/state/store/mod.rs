//! The configuration at rest: tables of JSON documents in SQLite. It holds no secret.
//!
//! A thread of its own runs every read and write, in the order asked.

pub(crate) mod database;
pub(crate) mod error;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use holdgate_api::{Home, Problem};
use parking_lot::Mutex;
use rusqlite::{Connection, TransactionBehavior};
use rusqlite_migration::M;
use tokio::sync::oneshot;

use self::database::{Schema, backup_path};
use self::error::Fault;
pub use self::error::StoreError;

const MIGRATIONS: &[M] = &[
    M::up(include_str!("migrations/001-tables.sql")),
    M::up(include_str!("migrations/002-pins-and-former-names.sql")),
];
const SCHEMA: Schema = Schema { migrations: MIGRATIONS, is_precious: true };
const BACKLOG_RETRY: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Table {
    Meta,
    Workspaces,
    Agents,
    FormerNames,
    Keys,
    Servers,
    Connections,
    Providers,
    Services,
    ClientCredentials,
    Accounts,
    Lists,
    Pins,
    PinnedTools,
    Orphans,
}

impl Table {
    pub fn name(self) -> &'static str {
        match self {
            Self::Meta => "meta",
            Self::Workspaces => "workspaces",
            Self::Agents => "agents",
            Self::FormerNames => "former_names",
            Self::Keys => "keys",
            Self::Servers => "servers",
            Self::Connections => "connections",
            Self::Providers => "providers",
            Self::Services => "services",
            Self::ClientCredentials => "client_credentials",
            Self::Accounts => "accounts",
            Self::Lists => "catalogues",
            Self::Pins => "pins",
            Self::PinnedTools => "pinned_tools",
            Self::Orphans => "orphans",
        }
    }
}

#[derive(Debug, Clone)]
pub enum Write {
    Put { table: Table, key: String, body: String },
    Delete { table: Table, key: String },
}

type Job = Box<dyn FnOnce(&mut Disk) + Send>;

/// Clones share one database, which closes with the last of them.
#[derive(Clone)]
pub struct Store {
    jobs: mpsc::Sender<Job>,
    path: PathBuf,
    problem: Arc<Mutex<Option<Problem>>>,
}

impl Store {
    /// Blocks. Where the disk takes no writes, the store opens for reading and [`Self::problem`] says why.
    pub fn open(home: &Home) -> Result<Self, StoreError> {
        let path = home.path().join("holdgate.db");
        let failed = |fault| StoreError::new(&path, fault);
        // SQLite would take it for a new one, but `gateway.json` shows that this home has been in use.
        if path.metadata().is_ok_and(|file| file.len() == 0) && home.gateway_file().exists() {
            return Err(failed(Fault::Damaged("it is empty".into())));
        }
        let (database, problem) = match SCHEMA.open(&path) {
            Ok(database) => (database, None),
            Err(fault @ (Fault::Damaged(_) | Fault::Newer)) => return Err(failed(fault)),
            Err(fault) => match SCHEMA.snapshot(&path) {
                Ok(snapshot) => (snapshot, Some(failed(fault).problem())),
                Err(worse @ (Fault::Damaged(_) | Fault::Newer)) => return Err(failed(worse)),
                Err(_) => return Err(failed(fault)),
            },
        };
        if let Some(Problem { message, suggestion }) = &problem {
            tracing::warn!("{message} {suggestion}");
        }
        let mut disk =
            Disk { path: path.clone(), database, is_snapshot: problem.is_some(), backlog: Vec::new() };
        let (jobs, queue) = mpsc::channel::<Job>();
        std::thread::Builder::new()
            .name("store".into())
            .spawn(move || disk.run(&queue))
            .map_err(|error| failed(error.into()))?;
        Ok(Self { jobs, path, problem: Arc::new(Mutex::new(problem)) })
    }

    /// Blocks. Every key and body, in the order in which the keys were first put.
    pub fn load(&self, table: Table) -> Result<Vec<(String, String)>, StoreError> {
        let (reply, answer) = mpsc::channel();
        let _ = self.jobs.send(Box::new(move |disk| drop(reply.send(disk.load(table)))));
        answer.recv().unwrap_or_else(|_| Err(stopped())).map_err(|fault| StoreError::new(&self.path, fault))
    }

    /// `None` also if it cannot be read.
    pub async fn get(&self, table: Table, key: String) -> Option<String> {
        let (reply, answer) = oneshot::channel();
        let sql = format!("SELECT body FROM {} WHERE key = ?", table.name());
        let _ = self.jobs.send(Box::new(move |disk| {
            drop(reply.send(disk.database.query_row(&sql, [key], |row| row.get(0))))
        }));
        answer.await.ok()?.ok()
    }

    /// For what is in effect already. If the disk refuses it, it is kept and goes ahead of every later write.
    pub fn commit_eventually(&self, writes: Vec<Write>) {
        let _ = self.jobs.send(Box::new(move |disk| {
            disk.backlog.extend(writes);
            let _ = disk.commit(&[]);
        }));
    }

    /// One durable transaction. It takes its turn at this call, and runs even if the future is dropped.
    pub fn commit(&self, writes: Vec<Write>) -> impl Future<Output = Result<(), StoreError>> + Send + use<> {
        let (reply, answer) = oneshot::channel();
        let problem = self.problem.clone();
        let _ = self.jobs.send(Box::new(move |disk| {
            let result = disk.commit(&writes).map_err(|fault| StoreError::new(&disk.path, fault));
            if !writes.is_empty() {
                *problem.lock() = result.as_ref().err().map(StoreError::problem);
            }
            let _ = reply.send(result);
        }));
        let path = self.path.clone();
        async move { answer.await.unwrap_or_else(|_| Err(StoreError::new(&path, stopped()))) }
    }

    /// Leaves no trace of the secrets that version 1 held, in the file or in the backup from before its migration.
    pub async fn purge(&self, has_moved_secrets: bool) -> Result<(), StoreError> {
        let (reply, answer) = oneshot::channel();
        let _ = self.jobs.send(Box::new(move |disk| drop(reply.send(disk.purge(has_moved_secrets)))));
        answer.await.unwrap_or_else(|_| Err(stopped())).map_err(|fault| StoreError::new(&self.path, fault))
    }

    /// Waits for the writes before it.
    pub async fn settle(&self) {
        let _ = self.commit(Vec::new()).await;
    }

    /// Why the last write failed, if it did.
    pub fn problem(&self) -> Option<Problem> {
        self.problem.lock().clone()
    }
}

fn stopped() -> Fault {
    Fault::Other("its thread has stopped".into())
}

struct Disk {
    path: PathBuf,
    database: Connection,
    /// `database` is only a copy, until the file can be opened for writing.
    is_snapshot: bool,
    backlog: Vec<Write>,
}

impl Disk {
    fn run(&mut self, jobs: &mpsc::Receiver<Job>) {
        loop {
            match jobs.recv_timeout(if self.backlog.is_empty() { Duration::MAX } else { BACKLOG_RETRY }) {
                Ok(job) => job(self),
                Err(mpsc::RecvTimeoutError::Timeout) => drop(self.commit(&[])),
                Err(mpsc::RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn load(&self, table: Table) -> Result<Vec<(String, String)>, Fault> {
        let mut rows =
            self.database.prepare(&format!("SELECT key, body FROM {} ORDER BY rowid", table.name()))?;
        Ok(rows.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect::<Result<_, _>>()?)
    }

    fn purge(&self, has_moved_secrets: bool) -> Result<(), Fault> {
        let (database, backup) = (&self.database, backup_path(&self.path, 1));
        if self.is_snapshot || !backup.exists() {
            return Ok(database.execute_batch(if has_moved_secrets { "VACUUM" } else { "" })?);
        }
        database.execute("ATTACH ? AS backup", [backup.to_string_lossy()])?;
        let purged = database.query_row("PRAGMA backup.application_id", [], |row| row.get(0)).and_then(
            |is_done: bool| {
                database.execute_batch(if is_done && !has_moved_secrets {
                    ""
                } else {
                    include_str!("purge.sql")
                })
            },
        );
        Ok(database.execute_batch("DETACH backup").and(purged)?)
    }

    fn commit(&mut self, writes: &[Write]) -> Result<(), Fault> {
        if writes.is_empty() && self.backlog.is_empty() {
            return Ok(());
        }
        if self.is_snapshot {
            self.database = SCHEMA.open(&self.path)?;
            self.is_snapshot = false;
        }
        let transaction = self.database.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for write in self.backlog.iter().chain(writes) {
            match write {
                Write::Put { table, key, body } => transaction.execute(
                    &format!(
                        "INSERT INTO {} VALUES (?1, ?2) ON CONFLICT (key) DO UPDATE SET body = ?2",
                        table.name()
                    ),
                    (key, body),
                )?,
                Write::Delete { table, key } => {
                    transaction.execute(&format!("DELETE FROM {} WHERE key = ?1", table.name()), [key])?
                }
            };
        }
        transaction.commit()?;
        self.backlog = Vec::new();
        Ok(())
    }
}
