//! What a command is started with: its program, folder, variables and sandbox.

use std::{
    ffi::OsString,
    fmt::Display,
    path::{Path, PathBuf},
    sync::{Arc, Weak},
};

use holdgate_sandbox::{Confined, Launch, Report};
use tokio_util::sync::DropGuard;

use super::path;
use crate::upstream::{Command, Error, Notice, copy::ServerCopy};

pub(super) struct Prepared {
    pub process: tokio::process::Command,
    /// A confined command has its connections for as long as this is kept.
    pub way_out: Option<DropGuard>,
}

pub(super) fn cannot_start(command: &Command, reason: &dyn Display) -> Error {
    Error::Start(format!("{} could not be started: {reason}", command.program))
}

pub(super) async fn prepare(command: &Command, copy: &Arc<ServerCopy>) -> Result<Prepared, Error> {
    let folder = copy.folder_for(command);
    if let Some(folder) = folder.as_ref().filter(|folder| !folder.is_dir()) {
        return Err(cannot_start(command, &format_args!("its folder {} does not exist", folder.display())));
    }
    let of_window = copy.window().and_then(|window| window.workplace.as_ref()).map(|place| place.env.clone());
    let (program, search_path) = resolve(command, folder.as_deref(), of_window.as_deref())
        .await
        .map_err(|reason| cannot_start(command, &reason))?;
    let inherited = of_window.unwrap_or_else(|| std::env::vars_os().collect());
    let window_folder = copy.window().and_then(|window| window.folder());

    if let Some(sandbox) = &command.sandbox {
        let reporting = Arc::downgrade(copy);
        let launch = Launch {
            program,
            args: command.args.clone(),
            folder,
            project: command.project.clone().or_else(|| window_folder.map(PathBuf::from)),
            search_path,
            inherited,
            own_variables: command.env.clone(),
            report: Arc::new(move |report| pass_on(report, &reporting)),
        };
        let Confined { command: process, way_out } = sandbox.confine(launch).await?;
        return Ok(Prepared { process, way_out: Some(way_out) });
    }
    let mut process = tokio::process::Command::new(program);
    process
        .env_clear()
        .envs(inherited.into_iter().filter(|(name, _)| !name.as_encoded_bytes().starts_with(b"HOLDGATE_")));
    if let Some(folder) = &folder {
        process.current_dir(folder);
        // A shell would put it right, but other programs believe it.
        if cfg!(unix) && window_folder != Some(folder) {
            process.env("PWD", folder);
        }
    }
    process.args(&command.args).envs(command.env.iter().cloned()).env("PATH", search_path);
    Ok(Prepared { process, way_out: None })
}

fn pass_on(report: Report, copy: &Weak<ServerCopy>) {
    let Some(copy) = copy.upgrade() else { return };
    match report {
        Report::Note(line) => copy.log(line.as_bytes()),
        Report::HostRefused { entry, line } => {
            copy.log(line.as_bytes());
            copy.tell(Notice::HostRefused(copy.fit_to_keep(&entry)));
        }
    }
}

/// A window's PATH holds, as it would without the gateway. Only a program that is not on it is looked for on ours.
async fn resolve(
    command: &Command,
    folder: Option<&Path>,
    of_window: Option<&[(OsString, OsString)]>,
) -> Result<(PathBuf, OsString), &'static str> {
    let is_path = |name: &std::ffi::OsStr| {
        if cfg!(windows) { name.eq_ignore_ascii_case("PATH") } else { name == "PATH" }
    };
    let of_window = of_window.filter(|_| !command.env.iter().any(|(name, _)| is_path(name.as_ref())));
    if let Some((_, path)) = of_window.into_iter().flatten().find(|(name, _)| is_path(name))
        && let Some(program) = path::find_on(path, &command.program, folder.unwrap_or(Path::new(".")))
    {
        return Ok((program, path.clone()));
    }
    path::resolve(&Command { cwd: folder.map(Path::to_owned), ..command.clone() }).await
}
