//! A child and all its descendants, which end with the gateway even if that is killed.

pub(super) use platform::ProcessGroup;

#[cfg(unix)]
mod platform {
    use std::{io, process::Stdio};

    use rustix::process::{Pid, Signal, kill_process_group};
    use tokio::process::{Child, ChildStdin, Command};

    /// Waits for its stdin to close, which the kernel does when the gateway dies, then ends its own group.
    const WATCHDOG: &str = "trap '' TERM INT HUP; read _; kill -s TERM 0; sleep 1; kill -s KILL 0";

    /// The watchdog leads the group, so the group's id cannot pass to a stranger while we hold it.
    pub struct ProcessGroup {
        watchdog: Child,
        _lifeline: Option<ChildStdin>,
    }

    impl ProcessGroup {
        pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
            let mut watchdog = Command::new("/bin/sh")
                .args(["-c", WATCHDOG, "holdgate-watchdog"])
                .env_clear()
                .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
                .current_dir("/")
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .process_group(0)
                .spawn()?;
            let group = Self { _lifeline: watchdog.stdin.take(), watchdog };
            let leader = group.leader().ok_or_else(|| io::Error::other("the watchdog ended"))?;
            Ok((command.process_group(leader.as_raw_pid()).spawn()?, group))
        }

        fn leader(&self) -> Option<Pid> {
            Pid::from_raw(self.watchdog.id()?.try_into().ok()?)
        }

        fn signal(&self, signal: Signal) {
            if let Some(leader) = self.leader() {
                let _ = kill_process_group(leader, signal);
            }
        }

        pub fn terminate(&self) {
            self.signal(Signal::TERM);
        }

        pub async fn kill(&mut self) {
            self.signal(Signal::KILL);
            let _ = self.watchdog.wait().await;
        }
    }
}

#[cfg(windows)]
mod platform {
    use std::io;

    use holdgate_system::windows::Job;
    use tokio::process::{Child, Command};

    pub struct ProcessGroup(Option<Job>);

    impl ProcessGroup {
        pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
            let job = Job::new()?;
            let mut child = command.creation_flags(Job::CREATION_FLAGS).spawn()?;
            job.admit(child.id().unwrap_or_default()).inspect_err(|_| drop(child.start_kill()))?;
            Ok((child, Self(Some(job))))
        }

        /// Windows has no gentler signal than the closed stdin.
        pub fn terminate(&mut self) {
            self.0 = None;
        }

        pub async fn kill(&mut self) {
            self.terminate();
        }
    }
}
