//! The variables that the person's terminal has, and that an app started from the desktop lacks.

use std::{
    collections::HashMap, env, fs::File, io::IsTerminal, path::PathBuf, process::Stdio, time::Duration,
};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use parking_lot::Mutex;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, BufReader},
    process::Command,
    time::{Instant, timeout, timeout_at},
};

use super::process_group::ProcessGroup;

/// A shell that takes longer is not waited for, but its answer serves those who ask later.
const PATIENCE: Duration = Duration::from_secs(5);
const SHELL_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_OUTPUT: u64 = 1 << 20;
/// Profiles print things of their own.
const MARK: &str = "holdgate-variables";

type Variables = HashMap<String, String>;

static READING: Mutex<Option<(Instant, Shared<BoxFuture<'static, Variables>>)>> = Mutex::new(None);

/// Empty where this process was itself started from a terminal.
pub async fn terminal_variables() -> Variables {
    no_older_than(Duration::MAX).await
}

pub(super) async fn no_older_than(age: Duration) -> Variables {
    if !cfg!(unix) || std::io::stdin().is_terminal() || std::io::stderr().is_terminal() {
        return Variables::new();
    }
    let (began, reading) = {
        let mut kept = READING.lock();
        kept.take_if(|(began, reading)| began.elapsed() > age && reading.clone().now_or_never().is_some());
        let begin = || {
            let task = tokio::spawn(timeout(SHELL_TIMEOUT, ask_shell()));
            (Instant::now(), async { task.await.ok()?.ok()? }.map(Option::unwrap_or_default).boxed().shared())
        };
        kept.get_or_insert_with(begin).clone()
    };
    timeout_at(began + PATIENCE, reading).await.unwrap_or_default()
}

/// `env` prints the same in every shell. Interactive, because version managers hook into that start-up file.
fn shell_command() -> Option<Command> {
    let shell =
        env::var_os("SHELL").filter(|shell| !shell.is_empty()).map_or("/bin/sh".into(), PathBuf::from);
    // An interactive shell stops until it has the session's terminal to itself, if there is one.
    let mut command = match File::open("/dev/tty") {
        Ok(_) => Command::new(which::which("setsid").ok()?),
        Err(_) => Command::new("/usr/bin/env"),
    };
    command.arg(&shell);
    let script = format!("echo; echo {MARK}; /usr/bin/env; echo {MARK}");
    match shell.file_name()?.to_str()? {
        // A login bash does not read .bashrc. The desktop's session is one, and its terminals start another.
        "bash" => command.args(["-l", "-i", "-c", r#"exec "$BASH" -i -c "$0""#]),
        // They take -l only alone.
        "csh" | "tcsh" => command.args(["-i", "-c"]),
        _ => command.args(["-l", "-i", "-c"]),
    };
    command.arg(script).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
    Some(command)
}

async fn ask_shell() -> Option<Variables> {
    let (mut child, _group) = ProcessGroup::spawn(&mut shell_command()?).ok()?;
    let mut lines = BufReader::new(child.stdout.take()?.take(MAX_OUTPUT)).split(b'\n');
    while lines.next_segment().await.ok()?? != MARK.as_bytes() {}
    let mut variables = Variables::new();
    loop {
        let line = lines.next_segment().await.ok()??;
        if line == MARK.as_bytes() {
            return Some(variables);
        }
        if let Some((name, value)) = str::from_utf8(&line).ok().and_then(|line| line.split_once('=')) {
            variables.insert(name.to_owned(), value.to_owned());
        }
    }
}
