//! The history's thread: it writes records in batches, prunes old ones and answers reads.

use std::mem;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use holdgate_api::{CallRecord, EventRecord, Time};
use holdgate_system::files::{rename, with_suffix};
use parking_lot::{Condvar, Mutex};
use rusqlite::Connection;
use rusqlite_migration::M;

use super::rows;
use crate::state::store::StoreError;
use crate::state::store::database::Schema;
use crate::state::store::error::Fault;

const MIGRATIONS: &[M] = &[M::up(include_str!("migrations/001-tables.sql"))];
const SCHEMA: Schema = Schema { migrations: MIGRATIONS, is_precious: false };

/// How long a call waits for others to share its transaction.
const LINGER: Duration = Duration::from_millis(250);
/// This many waiting calls are written at once, without waiting for more.
pub(super) const BATCH_CALLS: usize = 512;
const RETRY_PAUSE: Duration = Duration::from_secs(5);
const AGE_CHECK_INTERVAL: Duration = Duration::from_secs(3600);
const DAY_MILLIS: i64 = 86_400_000;

#[derive(Default)]
pub(super) struct Shared {
    pub inbox: Mutex<Inbox>,
    pub has_work: Condvar,
    pub on_calls_written: Mutex<Option<Box<dyn Fn() + Send + Sync>>>,
}

pub(super) type Job = Box<dyn FnOnce(&mut Writer) + Send>;

#[derive(Default)]
pub(super) struct Inbox {
    pub calls: Vec<CallRecord>,
    pub events: Vec<EventRecord>,
    pub dropped: usize,
    /// Each runs after the records above have been written.
    pub jobs: Vec<Job>,
    pub is_closed: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Retention {
    days: u32,
    rows: u32,
}

pub(super) struct Writer {
    path: PathBuf,
    shared: Arc<Shared>,
    database: Option<Connection>,
    /// The batch in hand. It stays here until it has been written, and the inbox fills meanwhile.
    calls: Vec<CallRecord>,
    events: Vec<EventRecord>,
    retention: Option<Retention>,
    next_age_check: Instant,
    /// Events written since the table was last cut to size, which takes a scan.
    uncounted_events: usize,
    is_failing: bool,
    is_closed: bool,
}

impl Writer {
    pub(super) fn new(path: PathBuf, shared: Arc<Shared>) -> Self {
        Self {
            path,
            shared,
            database: None,
            calls: Vec::new(),
            events: Vec::new(),
            retention: None,
            next_age_check: Instant::now(),
            uncounted_events: 0,
            is_failing: false,
            is_closed: false,
        }
    }

    pub(super) fn run(mut self) {
        while !self.is_closed {
            let jobs = self.wait_for_work();
            self.flush();
            jobs.into_iter().for_each(|job| job(&mut self));
        }
    }

    pub(super) fn read<T>(
        &mut self,
        read: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, StoreError> {
        self.with_database(|database| read(database)).map_err(|fault| StoreError::new(&self.path, fault))
    }

    pub(super) fn set_retention(&mut self, days: u32, rows: u32) {
        let retention = Some(Retention { days, rows });
        if mem::replace(&mut self.retention, retention) != retention {
            self.next_age_check = Instant::now();
            self.flush();
        }
    }

    pub(super) fn close(&mut self) {
        self.is_closed = true;
        self.database = None;
        self.shared.on_calls_written.lock().take();
        let mut inbox = self.shared.inbox.lock();
        inbox.is_closed = true;
        inbox.jobs.clear();
    }

    fn wait_for_work(&self) -> Vec<Job> {
        let Shared { inbox, has_work, .. } = &*self.shared;
        let mut inbox = inbox.lock();
        if self.is_failing {
            has_work.wait_while_for(&mut inbox, |inbox| inbox.jobs.is_empty(), RETRY_PAUSE);
        } else {
            for (calls, patience) in [(1, AGE_CHECK_INTERVAL), (BATCH_CALLS, LINGER)] {
                has_work.wait_while_for(
                    &mut inbox,
                    |inbox| inbox.jobs.is_empty() && inbox.events.is_empty() && inbox.calls.len() < calls,
                    patience,
                );
            }
        }
        mem::take(&mut inbox.jobs)
    }

    fn flush(&mut self) {
        let result = if self.is_failing { self.write_batch() } else { Ok(()) }.and_then(|()| {
            self.take_batch();
            self.write_batch()
        });
        match (mem::replace(&mut self.is_failing, result.is_err()), result) {
            (false, Err(fault)) => {
                tracing::warn!("The history is not being saved. {}", StoreError::new(&self.path, fault));
            }
            (true, Ok(())) => tracing::info!("The history is being saved again"),
            _ => {}
        }
    }

    fn take_batch(&mut self) {
        let mut inbox = self.shared.inbox.lock();
        mem::swap(&mut inbox.calls, &mut self.calls);
        mem::swap(&mut inbox.events, &mut self.events);
        let dropped = mem::take(&mut inbox.dropped);
        drop(inbox);
        if dropped > 0 {
            tracing::warn!("{dropped} records are missing from the history, which could not keep up");
        }
    }

    fn write_batch(&mut self) -> Result<(), Fault> {
        let by_age = self.retention.filter(|_| Instant::now() >= self.next_age_check);
        if self.calls.is_empty() && self.events.is_empty() && by_age.is_none() {
            return Ok(());
        }
        let (calls, events, retention) =
            (mem::take(&mut self.calls), mem::take(&mut self.events), self.retention);
        self.uncounted_events += events.len();
        let counts_events = by_age.is_some()
            || retention.is_some_and(|kept| self.uncounted_events > kept.rows as usize / 1000);
        let result = self.with_database(|database| {
            let transaction = database.transaction()?;
            rows::insert_calls(&transaction, &calls)?;
            rows::insert_events(&transaction, &events)?;
            if let Some(Retention { rows, .. }) = retention {
                rows::keep_newest_calls(&transaction, rows)?;
                if counts_events {
                    rows::keep_newest_events(&transaction, rows)?;
                }
            }
            if let Some(Retention { days, .. }) = by_age {
                rows::delete_before(&transaction, Time::now().millis() - i64::from(days) * DAY_MILLIS)?;
            }
            transaction.commit()
        });
        (self.calls, self.events) = (calls, events);
        result?;

        if counts_events {
            self.uncounted_events = 0;
        }
        if by_age.is_some() {
            self.next_age_check = Instant::now() + AGE_CHECK_INTERVAL;
        }
        if let Some(listener) =
            self.shared.on_calls_written.lock().as_ref().filter(|_| !self.calls.is_empty())
        {
            listener();
        }
        self.calls.clear();
        self.calls.shrink_to(2 * BATCH_CALLS);
        self.events = Vec::new();
        Ok(())
    }

    /// Opens the file if need be. One that proves damaged is set aside, and the next use starts a new one.
    fn with_database<T>(
        &mut self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>,
    ) -> Result<T, Fault> {
        let mut database = match self.database.take() {
            Some(database) => database,
            None => SCHEMA.open(&self.path).or_else(|fault| {
                self.set_aside_if_damaged(fault)?;
                SCHEMA.open(&self.path)
            })?,
        };
        match work(&mut database).map_err(Fault::from) {
            Err(fault @ Fault::Damaged(_)) => {
                drop(database);
                self.set_aside_if_damaged(fault.clone())?;
                Err(fault)
            }
            result => {
                self.database = Some(database);
                result
            }
        }
    }

    fn set_aside_if_damaged(&self, fault: Fault) -> Result<(), Fault> {
        let Fault::Damaged(reason) = fault else { return Err(fault) };
        let kept = with_suffix(&self.path, &format!(".damaged-{}", Time::now().millis()));
        rename(&self.path, &kept)?;
        for side in ["-wal", "-shm"] {
            let _ = rename(&with_suffix(&self.path, side), &with_suffix(&kept, side));
        }
        tracing::warn!(
            "The history was damaged ({reason}) and starts afresh. The file is kept as {}",
            kept.display()
        );
        Ok(())
    }
}
