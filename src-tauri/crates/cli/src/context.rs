//! What every command is given.

use std::time::Duration;

use holdgate_api::client::{Client, ClientError, is_running};
use holdgate_api::{Done, Home, Status};
use serde::Serialize;
use tokio::time::{Instant, sleep, timeout};

use crate::failure::Result;
use crate::launch;
use crate::terminal::{note, out};

const ANSWER_DEADLINE: Duration = Duration::from_secs(20);

pub struct Context {
    pub home: Home,
    /// `--json`: stdout carries JSON and nothing else.
    pub json: bool,
}

impl Context {
    /// A client of the gateway, which is started first if none runs.
    pub async fn client(&self) -> Result<Client> {
        if launch::ensure_running(&self.home).await? {
            note::line("Started the gateway in the background. 'holdgate stop' ends it.");
        }
        self.running_client().await
    }

    /// A client of the gateway that runs already. One that is still starting is waited for.
    pub async fn running_client(&self) -> Result<Client> {
        let client = Client::new(self.home.clone())?;
        let deadline = Instant::now() + ANSWER_DEADLINE;
        loop {
            let silent = |_| ClientError::Unreachable(format!("nothing came in {ANSWER_DEADLINE:?}"));
            match timeout(ANSWER_DEADLINE, client.get::<Status>(&["status"])).await.map_err(silent)? {
                // A gateway of another version can still be stopped.
                Ok(_) | Err(ClientError::BadReply(_)) => return Ok(client),
                Err(ClientError::NotRunning | ClientError::Unreachable(_))
                    if is_running(&self.home) && Instant::now() < deadline =>
                {
                    sleep(Duration::from_millis(25)).await;
                }
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Prints `value` for a script, or lets `for_people` print it.
    pub fn show<T: Serialize>(&self, value: &T, for_people: impl FnOnce(&T) -> Result) -> Result {
        if self.json { out::json(value) } else { for_people(value) }
    }

    /// Prints `value` for a script, or one sentence for a person.
    pub fn say(&self, value: &impl Serialize, sentence: impl AsRef<str>) -> Result {
        self.show(value, |_| out::line(sentence))
    }

    /// Ends a command that has nothing to return.
    pub fn done(&self, sentence: impl AsRef<str>) -> Result {
        self.say(&Done::new(sentence.as_ref()), &sentence)
    }
}
