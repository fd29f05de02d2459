//! Two limits on the wait for a request: a long one for its first byte, and a short one from there
//! to the end of its headers. hyper has one timer for both, so each connection gives it its own.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use hyper::rt::{Sleep, Timer};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

/// The stream to serve, and the timer for hyper's `header_read_timeout`, which is the long limit.
pub fn watch(stream: TcpStream, header_limit: Duration) -> (Watched, HeaderTimer) {
    let heard = Arc::new(AtomicBool::new(false));
    (Watched { stream, heard: heard.clone() }, HeaderTimer { heard, header_limit })
}

pub struct HeaderTimer {
    /// Whether bytes have come since the present wait began. What a client sent ahead of the last
    /// answer does not count, which gains it no more time than staying idle would.
    heard: Arc<AtomicBool>,
    header_limit: Duration,
}

impl Timer for HeaderTimer {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Sleep>> {
        self.sleep_until(self.now() + duration)
    }

    fn sleep_until(&self, deadline: Instant) -> Pin<Box<dyn Sleep>> {
        self.heard.store(false, Relaxed);
        Box::pin(Wait {
            alarm: Box::pin(tokio::time::sleep_until(deadline.into())),
            is_idle: true,
            heard: self.heard.clone(),
            header_limit: self.header_limit,
        })
    }

    /// Runs once a request, so it allocates nothing.
    fn reset(&self, sleep: &mut Pin<Box<dyn Sleep>>, deadline: Instant) {
        let mut wait = sleep.as_mut().downcast_mut_pin::<Wait>().expect("this timer made it");
        self.heard.store(false, Relaxed);
        wait.is_idle = true;
        wait.alarm.as_mut().reset(deadline.into());
    }
}

struct Wait {
    alarm: Pin<Box<tokio::time::Sleep>>,
    is_idle: bool,
    heard: Arc<AtomicBool>,
    header_limit: Duration,
}

impl Sleep for Wait {}

impl Future for Wait {
    type Output = ();

    /// hyper polls this only after a read that left the headers unfinished.
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.is_idle && self.heard.load(Relaxed) {
            self.is_idle = false;
            let deadline = tokio::time::Instant::now() + self.header_limit;
            self.alarm.as_mut().reset(deadline);
        }
        self.alarm.as_mut().poll(context)
    }
}

pub struct Watched {
    stream: TcpStream,
    heard: Arc<AtomicBool>,
}

impl AsyncRead for Watched {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let result = ready!(Pin::new(&mut self.stream).poll_read(context, buffer));
        self.heard.store(true, Relaxed);
        Poll::Ready(result)
    }
}

impl AsyncWrite for Watched {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
