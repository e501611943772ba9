//! A limit on open connections, so that idle and slow clients cannot use up the files that the feeds and the database
//! need. At the limit the one that has waited longest is closed, and so a new client is always served.

use std::{
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering},
    },
    task::{Context, Poll},
    time::Duration,
};

use axum::serve::Listener;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
};
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

/// A quarter of the 1,024 files that a service is usually allowed.
const MOST_OPEN: usize = 256;
/// Those that have been told to go take a moment to, and only so many may be doing so.
const MOST_LEAVING: usize = 64;
const LEAVING_TIME: Duration = Duration::from_millis(1);

pub(in crate::daemon) struct Limited {
    listener: TcpListener,
    open: Vec<Weak<Visit>>,
    /// Counts connections and replies, which puts them in order.
    turns: Arc<AtomicU64>,
}

struct Visit {
    /// When it connected or was last written to. Reading does not count, or a byte now and then would keep its place.
    last_turn: AtomicU64,
    shown_out: CancellationToken,
}

pub(in crate::daemon) struct Connection {
    stream: TcpStream,
    visit: Arc<Visit>,
    shown_out: Pin<Box<WaitForCancellationFutureOwned>>,
    turns: Arc<AtomicU64>,
}

impl Limited {
    pub(in crate::daemon) fn new(listener: TcpListener) -> Self {
        Self { listener, open: Vec::new(), turns: Arc::default() }
    }

    async fn make_room(&mut self) {
        self.open.retain(|visit| visit.strong_count() > 0);
        if self.open.len() < MOST_OPEN {
            return;
        }
        let staying = self.open.iter().filter_map(Weak::upgrade).filter(|visit| !visit.shown_out.is_cancelled());
        if let Some(longest) = staying.min_by_key(|visit| visit.last_turn.load(Ordering::Relaxed)) {
            longest.shown_out.cancel();
        }
        while self.open.iter().filter(|visit| visit.strong_count() > 0).count() >= MOST_OPEN + MOST_LEAVING {
            tokio::time::sleep(LEAVING_TIME).await;
        }
    }
}

impl Listener for Limited {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let (stream, address) = Listener::accept(&mut self.listener).await;
        self.make_room().await;
        let last_turn = self.turns.fetch_add(1, Ordering::Relaxed).into();
        let visit = Arc::new(Visit { last_turn, shown_out: CancellationToken::new() });
        self.open.push(Arc::downgrade(&visit));
        let shown_out = Box::pin(visit.shown_out.clone().cancelled_owned());
        (Connection { stream, visit, shown_out, turns: self.turns.clone() }, address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

impl Connection {
    /// Also has the task woken when it is shown out.
    fn stream(&mut self, context: &mut Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        if self.visit.shown_out.is_cancelled() || self.shown_out.as_mut().poll(context).is_ready() {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        Ok(Pin::new(&mut self.stream))
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context<'_>, into: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.stream(context)?.poll_read(context, into)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = self.stream(context)?.poll_write(context, bytes);
        if written.is_ready() {
            self.visit.last_turn.store(self.turns.fetch_add(1, Ordering::Relaxed), Ordering::Relaxed);
        }
        written
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream(context)?.poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
