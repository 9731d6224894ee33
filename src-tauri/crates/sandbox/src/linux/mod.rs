//! bubblewrap gives the command its own files, processes and network. The `holdgate` program runs first in there:
//! it opens the proxy's port, hands that out to the gateway, filters system calls, and becomes the command.

mod bubblewrap;
mod filter;
mod handover;
mod inside;

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::Stdio;

use tokio::net::TcpListener;
use tokio::process::Command;

use crate::error::Error;
use crate::launch::{Launch, Variables};
use crate::view::{Access, View};
use handover::Handover;
pub(crate) use inside::run_inside_if_asked;

pub(crate) const SYSTEM_FOLDERS: &[&str] = &[
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/etc",
    "/opt",
    "/nix/store",
    "/run/current-system",
    "/home/linuxbrew/.linuxbrew",
    "/var/lib/ca-certificates",
    "/sys/devices/system/cpu",
];

pub(crate) async fn try_out() -> Result<(), Error> {
    let view = View { paths: [("/".into(), Access::Read)].into(), ..View::default() };
    let handover = Handover::new()?;
    let mut command = bubblewrap::command(&view, None, &handover.path())?;
    let output = command.stdin(Stdio::null()).kill_on_drop(true).output().await?;
    let complaint = || Error::Refused(String::from_utf8_lossy(&output.stderr).trim().to_owned());
    output.status.success().then_some(()).ok_or_else(complaint)
}

pub(crate) fn confine(
    launch: &Launch,
    view: &View,
    variables: Variables,
    _own_folder: &Path,
) -> Result<(Command, impl Future<Output = io::Result<TcpListener>> + use<>), Error> {
    let handover = Handover::new()?;
    let mut command = bubblewrap::command(view, launch.folder.as_deref(), &handover.path())?;
    command.arg(&launch.program).args(&launch.args);
    let is_tmp_read_only = view.access(Path::new("/tmp")) == Access::Read;
    let temporary = is_tmp_read_only.then(|| ("TMPDIR".into(), "/dev/shm".into()));
    // Under their own names, variables such as LD_PRELOAD would act on bubblewrap, which is not confined.
    command.envs(temporary.into_iter().chain(variables).map(|(name, value): (OsString, _)| {
        (OsString::from_iter([inside::VARIABLE_PREFIX.into(), name]), value)
    }));
    Ok((command, handover.receive()))
}
