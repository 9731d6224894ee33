//! Passes a listening socket out of the sandbox. It stays in the sandbox's network, so no relay has to run in there.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage,
    SendFlags, recvmsg, sendmsg,
};
use tempfile::TempDir;
use tokio::io::Interest;
use tokio::net::{TcpListener, UnixListener};

const NAME: &str = "handover";

pub(super) struct Handover {
    folder: TempDir,
    socket: UnixListener,
}

impl Handover {
    pub fn new() -> io::Result<Self> {
        use std::os::unix::fs::PermissionsExt;
        let mut builder = tempfile::Builder::new();
        // A socket's path must be short, and no sandbox sees this folder of the system's.
        let builder = builder.prefix("holdgate-").permissions(PermissionsExt::from_mode(0o700));
        let folder = builder.tempdir_in("/dev/shm").or_else(|_| builder.tempdir())?;
        Ok(Self { socket: UnixListener::bind(folder.path().join(NAME))?, folder })
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join(NAME)
    }

    pub async fn receive(self) -> io::Result<TcpListener> {
        let (stream, _) = self.socket.accept().await?;
        let take = || {
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
            let mut passed = RecvAncillaryBuffer::new(&mut space);
            recvmsg(&stream, &mut [IoSliceMut::new(&mut [0])], &mut passed, RecvFlags::CMSG_CLOEXEC)?;
            let socket = passed.drain().find_map(|message| match message {
                RecvAncillaryMessage::ScmRights(mut sockets) => sockets.next(),
                _ => None,
            });
            socket.ok_or_else(|| io::Error::other("no socket was passed"))
        };
        let listener = std::net::TcpListener::from(stream.async_io(Interest::READABLE, take).await?);
        listener.set_nonblocking(true)?;
        TcpListener::from_std(listener)
    }
}

pub(super) fn send(listener: &std::net::TcpListener, to: &Path) -> io::Result<()> {
    let (stream, sockets) = (std::os::unix::net::UnixStream::connect(to)?, [listener.as_fd()]);
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut passed = SendAncillaryBuffer::new(&mut space);
    passed.push(SendAncillaryMessage::ScmRights(&sockets));
    sendmsg(stream, &[IoSlice::new(&[0])], &mut passed, SendFlags::empty())?;
    Ok(())
}
