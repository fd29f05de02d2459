//! Long work that must not slow validations down.

use tokio::sync::oneshot;

use crate::error::{Error, Result};

/// Starts `work` on a thread of its own, which gives way to all others.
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
