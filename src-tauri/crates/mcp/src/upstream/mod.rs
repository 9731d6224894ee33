//! The way to one server, for one credential.
//!
//! An [`Upstream`] has copies, each with at most one live session. A session speaks one revision over
//! one transport, and `bridge` fits any client's call to it.

mod bridge;
mod clearance;
mod connect;
mod copies;
mod copy;
mod error;
mod exchange;
mod incoming;
mod keeper;
mod list;
mod mend;
mod notice;
mod processes;
mod reader;
mod refusal;
mod requests;
mod response;
mod roots;
mod secrets;
mod server;
mod session;
mod silence;
mod subscriptions;
mod tasks;
mod transport;
mod watch;

use std::{path::PathBuf, sync::Arc, time::Duration};

use http::HeaderMap;
use serde::{Deserialize, Serialize};
use url::Url;

pub use copy::RunningCopy;
pub use error::Error;
pub use list::{FetchedList, Item};
pub use notice::Notice;
pub use processes::Processes;
pub use reader::ListReader;
pub use subscriptions::Inheritance;
pub use transport::{Authorizer, terminal_variables};

use crate::{
    Call, CopyKey, MessageLimit, Method, Notification, Reply, Revision, Sensitive, ServerProfile,
    spawn_if_running,
};
use copies::Copies;
use server::Server;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Transport {
    StreamableHttp,
    Sse,
    WebSocket,
    JsonPost,
    Stdio,
}

#[derive(Clone)]
pub enum Target {
    /// With no `transport`, it is detected.
    Remote {
        url: Url,
        transport: Option<Transport>,
        http: holdgate_net::Http,
    },
    Command(Command),
}

#[derive(Clone, Default)]
pub struct Command {
    pub program: String,
    pub args: Vec<String>,
    pub env: Vec<(String, String)>,
    /// If it is relative, it starts from the folder that the command would have had without it.
    pub cwd: Option<PathBuf>,
    pub project: Option<PathBuf>,
    /// Where it runs if neither the server nor a window names a folder. `None` for our own.
    pub fallback_folder: Option<PathBuf>,
    /// Stop the process after this long without use.
    pub idle: Option<Duration>,
    pub processes: Processes,
    /// Stands for the server among `processes`, also after an edit.
    pub server_id: Option<i64>,
    pub sandbox: Option<Arc<holdgate_sandbox::Sandbox>>,
}

#[derive(Clone)]
pub struct Options {
    /// The longest wait for an answer. Without it, a call waits for as long as its client does.
    pub timeout: Option<Duration>,
    pub limit: MessageLimit,
    /// What the target holds that must not come back. The headers of requests are found without being named.
    pub secrets: Vec<Sensitive>,
    pub on_notice: Arc<dyn Fn(CopyKey, Notice) + Send + Sync>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: None,
            limit: MessageLimit::default(),
            secrets: Vec::new(),
            on_notice: Arc::new(|_, _| ()),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub profile: ServerProfile,
    pub transport: Transport,
    pub revision: Revision,
}

/// Connects at first use. Dropping the last clone closes it.
#[derive(Clone)]
pub struct Upstream(Arc<ClosedOnDrop>);

struct ClosedOnDrop(Arc<Copies>);

impl Drop for ClosedOnDrop {
    fn drop(&mut self) {
        self.close();
    }
}

impl ClosedOnDrop {
    fn close(&self) {
        let all = self.0.all();
        self.0.server.closed.cancel();
        all.iter().for_each(|keeper| keeper.end());
    }
}

impl Upstream {
    pub fn new(target: Target, options: Options) -> Self {
        Self::succeeding(target, options, Inheritance::default())
    }

    /// An upstream that subscribes again to what another's clients had subscribed to, once it is connected.
    pub fn succeeding(target: Target, options: Options, Inheritance(inherited): Inheritance) -> Self {
        let copies = Copies::new(Server::new(target, options));
        for (key, client, subscriptions) in inherited {
            copies.keeper(key, &client, || subscriptions).copy.mark_in_use();
        }
        Self(Arc::new(ClosedOnDrop(copies)))
    }

    /// Has each HTTP request signed as it goes out, in place of the `Authorization` that its caller gave.
    #[must_use]
    pub fn authorized_by(self, authorizer: Arc<dyn Authorizer>) -> Self {
        let server = &self.copies().server;
        let _ = server.authorizer.set(server.secrets.clone().watching(authorizer));
        self
    }

    fn copies(&self) -> &Arc<Copies> {
        &self.0.0
    }

    pub fn inheritance(&self) -> Inheritance {
        let subscribed = self.copies().all().into_iter().filter(|keeper| !keeper.subscriptions.is_empty());
        Inheritance(
            subscribed.map(|it| (it.copy.key, it.copy.client.clone(), it.subscriptions.clone())).collect(),
        )
    }

    /// Dropping the future cancels the call at the server.
    pub async fn call(&self, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
        let outcome = match self.call_once(call, headers).await {
            Err(Error::SessionLost | Error::Displaced) => Box::pin(self.call_once(call, headers)).await,
            outcome => outcome,
        };
        let server = &self.copies().server;
        outcome.map_err(|error| match error {
            Error::Displaced => server.when_ended(),
            error => server.secrets.clear_error(error),
        })
    }

    async fn call_once(&self, call: &Call, headers: &HeaderMap) -> Result<Reply, Error> {
        let session = self.copies().session_for(call, headers).await?;
        match call.method {
            Method::Subscribe => Box::pin(subscriptions::subscribe(&session, call, headers)).await,
            _ => bridge::carry(&session, call, headers).await,
        }
    }

    /// Passes it on if that copy runs. It starts nothing, and is lost if it cannot be sent.
    pub fn notify(&self, copy: CopyKey, notification: &Notification) {
        let is_stateless = || self.copies().server.detected().is_some_and(|found| !found.gives_session_ids);
        let stateless = || {
            self.copies()
                .find(CopyKey::Lists)
                .filter(|_| is_stateless() && !self.copies().server.is_exclusive())
        };
        let session = self.copies().find(copy).or_else(stateless).and_then(|keeper| keeper.live());
        session.inspect(|session| session.pass_on(notification));
    }

    /// The way to the lists as the copy of `reader` has them, or else as any client would get them.
    ///
    /// It and its methods give [`Error::Displaced`] where a copy would have to run beside one that is in use.
    pub async fn lists(&self, reader: Option<&Call>, headers: &HeaderMap) -> Result<ListReader, Error> {
        for keeper in self.copies().all().into_iter().filter(|keeper| !keeper.subscriptions.is_empty()) {
            keeper.revive(headers);
        }
        let (keeper, turn) = self.copies().for_lists(reader).await?;
        Ok(ListReader::new(keeper, headers.clone(), turn))
    }

    pub fn running_copies(&self) -> Vec<RunningCopy> {
        let running = self.copies().all().into_iter().filter(|keeper| keeper.is_running());
        let mut copies: Vec<_> = running.filter_map(|keeper| keeper.copy.report()).collect();
        copies.sort_by_key(|copy| copy.started_at);
        copies
    }

    /// Ends the idle processes that no open window has used, so that the next one is the program on disk.
    pub fn end_unused_processes(&self) {
        let unused = self.copies().all().into_iter().filter(|keeper| !keeper.copy.has_open_window());
        unused.filter(|it| it.copy.server.is_command() && it.idle_since().is_some()).for_each(|it| it.end());
    }

    pub fn end_copies(&self, test: impl Fn(CopyKey) -> bool) {
        self.copies().all().iter().filter(|keeper| test(keeper.copy.key)).for_each(|keeper| keeper.end());
    }

    /// The ids of the tasks that `owner` has started in sessions that are still open.
    pub fn tasks_of(&self, owner: &str) -> Vec<String> {
        let sessions = self.copies().all().into_iter().filter_map(|keeper| keeper.live());
        sessions.flat_map(|session| session.tasks.public_ids_of(owner, session.copy.key)).collect()
    }

    /// Ends the sessions, and waits until a command's processes are gone.
    pub async fn close(&self) {
        self.0.close();
        let farewells = &self.copies().server.farewells;
        farewells.close();
        farewells.wait().await;
    }
}
