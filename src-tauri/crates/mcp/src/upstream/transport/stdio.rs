//! A server that is a child process, with one message to a line.

use std::{
    process::{ExitStatus, Stdio},
    sync::Arc,
    time::Duration,
};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use parking_lot::Mutex;
use tokio::{
    io::AsyncWriteExt,
    process::{Child, ChildStderr, ChildStdin},
    sync::{mpsc, oneshot},
    task::JoinHandle,
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use super::{
    Arrival, Incoming, Pipe, ServerConnection,
    launch::{Prepared, cannot_start, prepare},
    process_group::ProcessGroup,
};
use crate::{
    MessageLimit,
    upstream::{Command, Error, copy::ServerCopy, error::excerpt},
    wire::Lines,
};

/// For each step of stopping: after stdin is closed, and after the signal.
const GRACE: Duration = Duration::from_secs(1);
const MAX_STDERR_LINE: usize = 64 << 10;

pub(super) async fn start(
    command: &Command,
    copy: &Arc<ServerCopy>,
) -> Result<(ServerConnection, Incoming), Error> {
    let cannot = |reason: &dyn std::fmt::Display| cannot_start(command, reason);
    let (server, Prepared { mut process, way_out }) = (&copy.server, prepare(command, copy).await?);
    process.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    let (pipe, queued, stop) = Pipe::stopped_by(copy.ended.child_token());
    let entry = command.processes.admit(command.server_id, stop.clone()).await?;
    let (mut child, group) = ProcessGroup::spawn(&mut process).map_err(|error| cannot(&error))?;
    let (Some(stdin), Some(stdout), Some(stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err(cannot(&"its pipes could not be opened"));
    };

    copy.note_start(child.id());
    let (exited, exit) = oneshot::channel();
    let last_words = Arc::new(Mutex::new(String::new()));
    let logging = tokio::spawn(log(stderr, copy.clone(), last_words.clone()));
    let (running, attended) = (Running { child, group, logging, last_words }, copy.clone());
    server.farewells.spawn(async move {
        let how = running.attend(stdin, queued, stop).await;
        drop((entry, way_out));
        let _ = exited.send(attended.fit_to_keep(&how));
    });

    let lines = stream::unfold(Lines::new(stdout, server.options.limit.clone()), |mut lines| async {
        Some((lines.next().await?.map_or_else(Arrival::Skipped, Arrival::Message), lines))
    });
    let end = async {
        let reason = timeout(GRACE * 3, exit).await.ok().and_then(Result::ok);
        Arrival::End(reason.unwrap_or_else(|| "the server closed its output".into()))
    };
    Ok((ServerConnection::Pipe(pipe), lines.chain(stream::once(end)).boxed()))
}

struct Running {
    child: Child,
    group: ProcessGroup,
    logging: JoinHandle<()>,
    last_words: Arc<Mutex<String>>,
}

impl Running {
    /// Feeds the process until it ends or must end, leaves nothing of it behind, and says how it ended.
    async fn attend(
        mut self,
        stdin: ChildStdin,
        queued: mpsc::Receiver<Bytes>,
        stop: CancellationToken,
    ) -> String {
        tokio::select! {
            _ = stop.run_until_cancelled(feed(stdin, queued)) => {}
            _ = self.child.wait() => {}
        }
        let mut status = timeout(GRACE, self.child.wait()).await;
        self.group.terminate();
        if status.is_err() {
            status = timeout(GRACE, self.child.wait()).await;
        }
        // Stderr closes when the last process of the group has gone.
        if status.is_ok() {
            let _ = timeout(GRACE, &mut self.logging).await;
        }
        self.logging.abort();
        self.group.kill().await;
        describe_exit(status.ok().and_then(Result::ok), &self.last_words.lock())
    }
}

async fn feed(mut stdin: ChildStdin, mut queued: mpsc::Receiver<Bytes>) {
    while let Some(message) = queued.recv().await
        && stdin.write_all(&message).await.is_ok()
    {}
}

async fn log(stderr: ChildStderr, copy: Arc<ServerCopy>, last_words: Arc<Mutex<String>>) {
    let mut lines = Lines::new(stderr, MessageLimit::new(MAX_STDERR_LINE));
    let mut has_error = false;
    while let Some(line) = lines.next().await {
        let line = line.unwrap_or_else(|skipped| [&skipped.edges[0], "…".as_bytes()].concat().into());
        copy.log(&line);
        // A stack trace ends with lines that say less than the one that names the error.
        let is_error =
            [&b"rror:"[..], b"rror ["].iter().any(|word| memchr::memmem::find(&line, word).is_some());
        if is_error || !has_error {
            has_error = is_error;
            *last_words.lock() = excerpt(&line, 200);
        }
    }
}

fn describe_exit(status: Option<ExitStatus>, last_words: &str) -> String {
    let how = match status.map(|status| status.code().ok_or(status)) {
        Some(Ok(code)) => format!("the server exited with code {code}"),
        Some(Err(status)) => format!("the server was ended by {status}"),
        None => "the server stopped reading".into(),
    };
    if last_words.is_empty() { how } else { format!("{how} (it wrote: {last_words})") }
}
