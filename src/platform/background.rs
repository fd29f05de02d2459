//! Work that does not run in the task of the request that asked for it.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::oneshot;
use tracing::Instrument;

use crate::platform::erased::{Erased, Pending, erase};
use crate::platform::error::{Error, Result};

/// A request is dropped when its caller leaves. This is for work that must not stop halfway.
pub fn to_the_end<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Pending<T> {
    Pending::new(in_own_task(Box::pin(work.map(erase))))
}

fn in_own_task(work: BoxFuture<'static, Result<Erased>>) -> BoxFuture<'static, Result<Erased>> {
    Box::pin(async { tokio::spawn(work.in_current_span()).await? })
}

/// Starts long work on a thread of its own, which gives way to validations.
pub fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> impl Future<Output = Result<T>> {
    let (reply, answer) = oneshot::channel();
    let started = std::thread::Builder::new().name("background".into()).spawn(move || {
        // Only on Linux does this spare the process's other threads.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(15);
        drop(reply.send(work()));
    });
    async move {
        started.map_err(Error::internal)?;
        answer.await.map_err(|_| Error::internal("background work panicked"))?
    }
}
