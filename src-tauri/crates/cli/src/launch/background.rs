//! Starts a program that outlives this one, and keeps none of its streams open.

use std::io;

use tokio::io::AsyncRead;
use tokio::process::Command;

/// The program leaves the terminal's session by itself.
#[cfg(unix)]
pub fn spawn(mut command: Command) -> io::Result<(tokio::process::Child, impl AsyncRead + Unpin)> {
    use std::process::Stdio;

    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
    Ok((child, output))
}

#[cfg(windows)]
pub fn spawn(command: Command) -> io::Result<(holdgate_system::windows::Detached, impl AsyncRead + Unpin)> {
    let (child, output) = holdgate_system::windows::Detached::spawn(command.as_std())?;
    Ok((child, tokio::fs::File::from_std(std::os::windows::io::OwnedHandle::from(output).into())))
}
