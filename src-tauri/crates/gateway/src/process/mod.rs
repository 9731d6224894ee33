//! The gateway as a process: its claim on a home, its limits, and the browser that it starts.

mod browser;
mod home;

pub use self::browser::{BrowserError, open_browser};
pub use self::home::{HomeError, HomeGuard};

/// A call in flight takes two descriptors, and the usual soft limit is 256 or 1,024.
pub fn raise_open_file_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

        // Children inherit the limit, and some close every possible descriptor as they start, so it stays
        // modest. The second figure is the most that older versions of macOS allow.
        let Rlimit { current: Some(current), maximum } = getrlimit(Resource::Nofile) else { return };
        for wanted in [65_536, 10_240] {
            let wanted = maximum.map_or(wanted, |maximum| maximum.min(wanted));
            if current >= wanted
                || setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok()
            {
                return;
            }
        }
    }
}

/// By default a write past the limit on file sizes kills the process. After this it only fails, as on a full disk.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};

        // The handler stays when its stream is dropped.
        let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()));
    }
}
