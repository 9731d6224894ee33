//! Bounds the replies that clients which have stopped reading can keep in memory.
//!
//! One reply may wait for ever, as it would at the server itself: a client can be suspended, or in a debugger.

use std::{
    io::{self, ErrorKind, IoSlice},
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    time::{Instant, Interval, interval_at},
};

use crate::client::Outbox;

const MOST_UNREAD_BYTES: usize = 64 << 20;
const PATIENCE: Duration = Duration::from_secs(5);

/// Of all connections, since it is the memory of the process that runs out.
static UNREAD_BYTES: AtomicUsize = AtomicUsize::new(0);

/// A connection whose writes fail once its client has taken nothing for a while, and too much else is unread.
pub struct StallGuard<S> {
    stream: S,
    /// What waits behind the message that is being written.
    backlog: Option<Arc<Outbox>>,
    stall: Option<Stall>,
}

struct Stall {
    bytes: usize,
    checks: Interval,
}

impl Stall {
    fn begin(bytes: usize) -> Self {
        UNREAD_BYTES.fetch_add(bytes, Relaxed);
        Self { bytes, checks: interval_at(Instant::now() + PATIENCE, PATIENCE) }
    }
}

impl Drop for Stall {
    fn drop(&mut self) {
        UNREAD_BYTES.fetch_sub(self.bytes, Relaxed);
    }
}

impl<S> StallGuard<S> {
    pub fn new(stream: S) -> Self {
        Self { stream, backlog: None, stall: None }
    }

    pub(super) fn with_backlog(stream: S, backlog: Arc<Outbox>) -> Self {
        Self { stream, backlog: Some(backlog), stall: None }
    }

    fn watch(
        &mut self,
        cx: &mut Context<'_>,
        offered: usize,
        written: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        let stall = self.stall.get_or_insert_with(|| Stall::begin(offered));
        while stall.checks.poll_tick(cx).is_ready() {
            let backlog = self.backlog.as_deref().map_or(0, Outbox::waiting_bytes);
            if UNREAD_BYTES.load(Relaxed) - stall.bytes + backlog > MOST_UNREAD_BYTES {
                tracing::warn!("A client was disconnected: it had stopped reading, and replies piled up");
                self.stall = None;
                return Poll::Ready(Err(ErrorKind::TimedOut.into()));
            }
        }
        Poll::Pending
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for StallGuard<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for StallGuard<S> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(cx, bytes);
        self.watch(cx, bytes.len(), written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(cx, parts);
        self.watch(cx, parts.iter().map(|part| part.len()).sum(), written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use tokio::{
        io::{AsyncWriteExt, duplex},
        time::timeout,
    };

    use super::*;

    const AN_HOUR: Duration = Duration::from_secs(3600);

    /// One test, because the count is that of the whole process.
    #[tokio::test(start_paused = true)]
    async fn stalled_clients_are_cut_off_only_while_too_much_is_unread() {
        let reply = Bytes::from(vec![b' '; 30 << 20]);
        let is_cut_off = async |backlog: Arc<Outbox>| {
            let (ours, _unread) = duplex(1024);
            timeout(AN_HOUR, StallGuard::with_backlog(ours, backlog).write_all(&reply)).await.is_ok()
        };
        assert!(!is_cut_off(Arc::default()).await);

        let six = futures_util::future::join_all([(); 6].map(|()| is_cut_off(Arc::default()))).await;
        assert_eq!(six.into_iter().filter(|&it| it).count(), 3);

        let backlog = Arc::new(Outbox::default());
        (0..3).for_each(|_| backlog.push(reply.clone()));
        assert!(is_cut_off(backlog).await);
    }
}
