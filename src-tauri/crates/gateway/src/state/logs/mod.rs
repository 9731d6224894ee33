//! The log: one JSON line an entry, in two files of bounded size.

mod file;
mod layer;

use std::io::{self, Write};
use std::sync::mpsc;

use holdgate_api::{Home, LogLine, LogQuery, text};
use parking_lot::Mutex;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use self::file::LogFile;
use self::layer::Lines;

const DEFAULT_LIMIT: u32 = 200;
const STDERR_BACKLOG: usize = 1024;

/// Only the first call in a process has an effect. An unknown level counts as `info`.
pub fn init_logging(home: &Home, level: &str, also_stderr: bool) {
    let level = level.parse().unwrap_or(LevelFilter::INFO);
    let file = Mutex::new(LogFile::new(home.log_file()));
    let stderr = also_stderr.then(start_printing);
    let lines = Lines(move |line: LogLine| {
        file.lock().append(&line);
        if let Some(stderr) = &stderr {
            let _ = stderr.try_send(line);
        }
    });
    // Libraries log URLs, headers and bodies, so only our own crates are heard.
    let ours = Targets::new().with_target("holdgate", level);
    if tracing::subscriber::set_global_default(tracing_subscriber::registry().with(lines).with(ours)).is_ok()
    {
        log_panics();
    }
}

/// The newest lines that match, oldest first. Blocks.
pub fn read_logs(home: &Home, query: &LogQuery) -> io::Result<Vec<LogLine>> {
    let has_id = |line: &LogLine, id: &str| {
        [&line.correlation_id, &line.request_id].into_iter().flatten().any(|own| own.starts_with(id))
    };
    file::newest(&home.log_file(), query.limit.unwrap_or(DEFAULT_LIMIT) as usize, |line| {
        (query.server.is_none() || line.server == query.server)
            && query.id.as_deref().is_none_or(|id| has_id(line, id))
    })
}

/// On a thread, since a terminal or pipe that nobody reads blocks its writer.
fn start_printing() -> mpsc::SyncSender<LogLine> {
    let (sender, lines) = mpsc::sync_channel::<LogLine>(STDERR_BACKLOG);
    let print = move || {
        for LogLine { at, level, message, server, .. } in lines {
            let about = server.map(|name| format!("[{name}] ")).unwrap_or_default();
            let shown = text::visible(&format!("{about}{message}")).replace('\n', "\n    ");
            let _ = io::stderr().write_all(format!("{:.3} {level:5} {shown}\n", at.0).as_bytes());
        }
    };
    let _ = std::thread::Builder::new().name("stderr".into()).spawn(print);
    sender
}

/// A tray app has no terminal on which a panic could be seen.
fn log_panics() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // Its message may quote the text that was being handled.
        tracing::error!(
            "Internal error at {}",
            panic.location().map(ToString::to_string).unwrap_or_default()
        );
        print(panic);
    }));
}
