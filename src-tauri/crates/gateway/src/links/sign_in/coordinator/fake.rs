//! A vault and a provider in memory. Each refresh token works once.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::{Mutex, MutexGuard};
use tokio::time::{Instant, sleep};

use super::*;

pub const REFRESH_TIME: Duration = Duration::from_millis(100);
const SAVE_TIME: Duration = Duration::from_millis(10);
pub const LIFETIME: Duration = Duration::from_secs(3600);
pub const MARGIN: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grant {
    pub serial: u32,
    pub received: SystemTime,
}

/// What the provider makes of a refresh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reply {
    /// A token, if the grant is good.
    Usual,
    EndsGrant,
    Rejects,
    IsDown,
    AsksForPause,
}

#[derive(Default)]
pub struct Facts {
    pub stored: Option<Grant>,
    pub is_locked: bool,
    pub is_full: bool,
    pub is_down: bool,
    /// The replies to come. The last is repeated for ever.
    pub script: VecDeque<Reply>,
    pub replied: Vec<Reply>,
    pub extra_refresh_time: Duration,
    pub retry_after: Option<Duration>,
    /// Wall-clock time that the timers have missed.
    pub slept: Duration,
    /// The serial whose refresh token works, and the one whose access token does.
    pub renewable: Option<u32>,
    pub accepted: Option<u32>,
    pub issued: u32,
    pub refreshes: u32,
    pub is_refreshing: bool,
    pub broken_rules: Vec<&'static str>,
    /// For each grant that ended, whether that was found while idle.
    pub endings: Vec<bool>,
}

#[derive(Clone)]
pub struct Fake(Arc<(Coordinator<Grant, ()>, Mutex<Facts>, Instant)>);

pub fn error() -> ApiError {
    ApiError::forbidden("No.", "")
}

pub fn on_paused_time<T>(work: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.unwrap().block_on(work)
}

impl Fake {
    pub fn signed_in() -> Self {
        let fake = Self(Arc::new((Coordinator::default(), Mutex::default(), Instant::now())));
        let grant = fake.issue();
        fake.facts().stored = Some(grant);
        fake
    }

    pub fn facts(&self) -> MutexGuard<'_, Facts> {
        self.0.1.lock()
    }

    pub fn issue(&self) -> Grant {
        let received = self.now();
        let mut facts = self.facts();
        facts.issued += 1;
        (facts.renewable, facts.accepted) = (Some(facts.issued), Some(facts.issued));
        Grant { serial: facts.issued, received }
    }

    pub fn revoke(&self) {
        let mut facts = self.facts();
        (facts.renewable, facts.accepted) = (None, None);
    }

    fn unlocked(&self) -> Result<MutexGuard<'_, Facts>, Trouble> {
        let facts = self.facts();
        if facts.is_locked { Err(Trouble { kind: TroubleKind::Locked, error: error() }) } else { Ok(facts) }
    }
}

impl World for Fake {
    type Grant = Grant;
    type Flow = ();

    fn coordinator(&self) -> &Coordinator<Grant, ()> {
        &self.0.0
    }

    fn now(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + self.0.2.elapsed() + self.facts().slept
    }

    fn life(&self, grant: &Grant) -> Option<Life> {
        Some(Life { renew_at: grant.received + LIFETIME - MARGIN, ends_at: grant.received + LIFETIME })
    }

    fn signs_in_alone(&self) -> bool {
        false
    }

    fn is_in_use(&self) -> bool {
        true
    }

    fn only_replaces_grant(&self, (): &()) -> bool {
        true
    }

    async fn load(&self) -> Result<Option<Grant>, Trouble> {
        Ok(self.unlocked()?.stored)
    }

    async fn save(&self, grant: Option<&Grant>) -> Result<(), Trouble> {
        sleep(SAVE_TIME).await;
        let mut facts = self.unlocked()?;
        if facts.is_full {
            return Err(Trouble { kind: TroubleKind::Unwritable, error: error() });
        }
        facts.stored = grant.copied();
        Ok(())
    }

    async fn refresh(&self, grant: Option<&Grant>) -> Result<Refreshed<Grant>, Trouble> {
        let time = {
            let mut facts = self.facts();
            facts.refreshes += 1;
            if std::mem::replace(&mut facts.is_refreshing, true) {
                facts.broken_rules.push("two refreshes at once");
            }
            if facts.is_full || facts.is_locked {
                facts.broken_rules.push("a refresh token was spent while its successor could not be saved");
            }
            REFRESH_TIME + facts.extra_refresh_time
        };
        sleep(time).await;
        let mut facts = self.facts();
        facts.is_refreshing = false;
        let scripted =
            if facts.script.len() > 1 { facts.script.pop_front() } else { facts.script.front().copied() };
        let reply = if facts.is_down { Reply::IsDown } else { scripted.unwrap_or(Reply::Usual) };
        facts.replied.push(reply);
        let kind = match reply {
            Reply::Usual if grant.is_some_and(|grant| Some(grant.serial) == facts.renewable) => {
                drop(facts);
                return Ok(Refreshed::New(self.issue()));
            }
            Reply::Usual | Reply::EndsGrant => return Ok(Refreshed::Refused(error())),
            Reply::Rejects => TroubleKind::Rejected,
            Reply::IsDown => TroubleKind::Outage { retry_after: facts.retry_after },
            Reply::AsksForPause => TroubleKind::Outage { retry_after: Some(Duration::from_secs(30)) },
        };
        Err(Trouble { kind, error: error() })
    }

    fn detach(&self, work: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(work);
    }

    fn report(&self, change: Report) {
        if let Report::GrantEnded { while_idle } = change {
            self.facts().endings.push(while_idle);
        }
    }
}
