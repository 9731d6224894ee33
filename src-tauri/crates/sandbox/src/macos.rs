//! Seatbelt, through `sandbox-exec`.

use std::ffi::OsString;
use std::future::{Ready, ready};
use std::io;
use std::net::Ipv4Addr;
use std::path::Path;

use tokio::net::TcpListener;
use tokio::process::Command;

use crate::environment;
use crate::error::Error;
use crate::launch::{Launch, Variables};
use crate::view::{Access, View};

const SANDBOX_EXEC: &str = "/usr/bin/sandbox-exec";

/// Not all of `/System`, since `/System/Volumes/Data` holds everyone's files.
pub(crate) const SYSTEM_FOLDERS: &[&str] = &[
    "/usr",
    "/bin",
    "/sbin",
    "/etc",
    "/opt",
    "/nix/store",
    "/System/Library",
    "/System/Cryptexes",
    "/System/Volumes/Preboot/Cryptexes",
    "/Library/Frameworks",
    "/Library/Developer/CommandLineTools",
    "/var/db/timezone",
    "/var/select",
];

/// No service that holds secrets or starts programs is named: not the keychain, the pasteboard or Launch Services.
const BASE: &str = r#"(version 1)
(deny default)
(allow process-exec process-fork)
(allow signal (target same-sandbox))
(allow process-info* (target same-sandbox))
(allow sysctl-read (sysctl-name-prefix "hw.") (sysctl-name-prefix "machdep.cpu.") (sysctl-name-prefix "kern.os")
  (sysctl-name "kern.version" "kern.hostname" "kern.argmax" "kern.maxfilesperproc" "kern.usrstack64" "vm.loadavg"))
(allow ipc-posix-sem)
(allow mach-lookup (global-name "com.apple.system.opendirectoryd.libinfo" "com.apple.trustd.agent"))
(allow file-read-metadata)
(allow file-read* (literal "/" "/dev/random" "/dev/urandom"))
(allow file-read* file-write-data (literal "/dev/null" "/dev/zero") (subpath "/dev/fd"))
"#;

pub(crate) async fn try_out() -> Result<(), Error> {
    let args = ["-p", "(version 1)(allow default)", "/usr/bin/true"];
    let output = Command::new(SANDBOX_EXEC).args(args).output().await.map_err(|_| Error::Unsupported)?;
    let complaint = || Error::SetUp(String::from_utf8_lossy(&output.stderr).trim().to_owned());
    output.status.success().then_some(()).ok_or_else(complaint)
}

pub(crate) fn confine(
    launch: &Launch,
    view: &View,
    variables: Variables,
    own_folder: &Path,
) -> Result<(Command, Ready<io::Result<TcpListener>>), Error> {
    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let port = listener.local_addr()?.port();
    let (profile, parameters) = profile(view, launch.folder.as_deref(), port);
    let mut command = Command::new(SANDBOX_EXEC);
    command.args(parameters).args(["-p", &profile, "--"]).arg(&launch.program).args(&launch.args);
    command.env_clear().env("TMPDIR", own_folder).envs(variables).envs(environment::for_proxy(port));
    command.current_dir(launch.folder.as_deref().unwrap_or(own_folder));
    Ok((command, ready(TcpListener::from_std(listener))))
}

/// Paths are parameters, and never part of the text. Of the rules that match, the last one holds.
fn profile(view: &View, folder: Option<&Path>, port: u16) -> (String, Vec<OsString>) {
    let mut text = format!("{BASE}(allow network-outbound (remote tcp \"localhost:{port}\"))\n");
    let mut parameters = Vec::new();
    let mut add = |rule: &str, path: &Path| {
        let name = format!("P{}", parameters.len());
        text += &rule.replace("PATH", &format!("(param \"{name}\")"));
        text.push('\n');
        let mut parameter = OsString::from(format!("-D{name}="));
        parameter.push(path);
        parameters.push(parameter);
    };
    // A program cannot learn which folder it runs in unless it may list that folder.
    folder
        .and_then(|it| it.canonicalize().ok())
        .inspect(|it| add("(allow file-read-data (literal PATH))", it));
    for (path, access) in &view.paths {
        let rule = match access {
            Access::Hidden => "(deny file-read* file-write* (subpath PATH))",
            Access::Read => "(allow file-read* (subpath PATH))",
            Access::Write => {
                "(allow file-read* file-write* (subpath PATH)) (deny file-write-unlink (literal PATH))"
            }
        };
        add(rule, path);
    }
    (text, parameters)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_profile_denies_by_default_and_holds_no_path() {
        let odd = r#"/a/") (allow default) (""#;
        let paths = [
            ("/a/home/own", Access::Write),
            ("/a", Access::Read),
            ("/a/home", Access::Hidden),
            (odd, Access::Write),
        ];
        let view =
            View { paths: paths.map(|(path, access)| (path.into(), access)).into(), ..View::default() };
        let (text, parameters) = profile(&view, None, 4000);
        assert!(text.starts_with("(version 1)\n(deny default)\n") && !BASE.contains("network"));
        assert_eq!(
            text.strip_prefix(BASE).unwrap().lines().collect::<Vec<_>>(),
            [
                r#"(allow network-outbound (remote tcp "localhost:4000"))"#,
                r#"(allow file-read* (subpath (param "P0")))"#,
                r#"(allow file-read* file-write* (subpath (param "P1"))) (deny file-write-unlink (literal (param "P1")))"#,
                r#"(deny file-read* file-write* (subpath (param "P2")))"#,
                r#"(allow file-read* file-write* (subpath (param "P3"))) (deny file-write-unlink (literal (param "P3")))"#,
            ]
        );
        assert_eq!(parameters, ["-DP0=/a", &format!("-DP1={odd}"), "-DP2=/a/home", "-DP3=/a/home/own"]);
    }
}
