//! Accepting connections, dropping clients that stall, and finishing the requests in hand on a stop.

use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{Instant, Sleep, sleep, timeout};
use tokio_util::task::TaskTracker;

use super::App;
use super::traffic::Patience;

/// Accepting fails when file descriptors run out, and then only waiting helps.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// The longest that the rest of a refused body is read and thrown away.
const LINGER: Duration = Duration::from_secs(10);
/// The silence that shows there is no such rest.
const LINGER_SILENCE: Duration = Duration::from_millis(500);

/// Returns once the service is stopping and its last request is answered.
pub(crate) async fn serve(listener: TcpListener, app: App) {
    let router = super::router::router(&app);
    let places = Arc::new(Semaphore::new(app.traffic.max_connections as usize));
    let connections = TaskTracker::new();
    let accept = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((socket, _)) => {
                    let conversation = converse(socket, router.clone(), app.clone());
                    connections.spawn(async move { drop((conversation.await, place)) });
                }
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    };
    app.stopping.run_until_cancelled(accept).await;
    drop(listener);
    connections.close();
    connections.wait().await;
}

async fn converse(mut socket: TcpStream, router: Router, app: App) {
    socket.set_nodelay(true).ok();
    let patience = app.traffic.patience();
    // A token of its own, so that connections do not contend for one lock each time they wake.
    let stopping = app.stopping.child_token();
    {
        let client = TokioIo::new(Client { socket: &mut socket, patience, stall: None });
        let mut settings = http1::Builder::new();
        settings.timer(TokioTimer::new()).header_read_timeout(patience.left());
        let mut connection = pin!(settings.serve_connection(client, TowerToHyperService::new(router)));
        if stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            connection.await.ok();
        }
    }
    timeout(LINGER, linger(socket)).await.ok();
}

/// Closing with bytes unread resets the connection, and a client that is still sending a refused
/// upload would then never see why it was refused.
async fn linger(mut socket: TcpStream) -> io::Result<()> {
    use tokio::io::AsyncReadExt;
    socket.shutdown().await?;
    let mut waste = vec![0; 64 << 10];
    while timeout(LINGER_SILENCE, socket.read(&mut waste)).await?? > 0 {}
    Ok(())
}

/// A socket whose writes fail once the client has been too slow to read them.
struct Client<'a> {
    socket: &'a mut TcpStream,
    patience: Patience,
    /// When the present wait began, and its end.
    stall: Option<(Instant, Pin<Box<Sleep>>)>,
}

impl AsyncRead for Client<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(context, buffer)
    }
}

impl AsyncWrite for Client<'_> {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        if let Poll::Ready(written) = Pin::new(&mut self.socket).poll_write_vectored(context, slices)? {
            let waited = self.stall.take().map_or(Duration::ZERO, |(began, _)| began.elapsed());
            self.patience.record(waited, written);
            return Poll::Ready(Ok(written));
        }
        let left = self.patience.left();
        let (_, end) = self.stall.get_or_insert_with(|| (Instant::now(), Box::pin(sleep(left))));
        ready!(end.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
