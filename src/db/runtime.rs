//! A Tokio runtime that a connection or a lane owns. Unlike Tokio's, it may be dropped on an async thread.

use std::time::Duration;

use tokio::runtime::Builder;
use tokio::task::yield_now;

use crate::error::{Error, Result};

/// Holds `None` only while it is being dropped.
pub struct Runtime(Option<tokio::runtime::Runtime>);

impl Runtime {
    pub fn build(builder: &mut Builder) -> Result<Self> {
        // This fails when the process is out of file descriptors or threads, which passes.
        let runtime = builder.enable_all().build().map_err(Error::database)?;
        Ok(Self(Some(runtime)))
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        if let Some(runtime) = &self.0 {
            runtime.spawn(task);
        }
    }

    pub async fn spawn_blocking<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let runtime = self.0.as_ref().ok_or_else(|| Error::internal("the runtime has stopped"))?;
        runtime.spawn_blocking(job).await.map_err(Error::internal)
    }

    /// Does the I/O that needs no waiting.
    pub fn catch_up(&self) {
        if let Some(runtime) = &self.0 {
            runtime.block_on(async {
                // The first yield notices which sockets are ready, and the second runs their tasks.
                yield_now().await;
                yield_now().await;
            });
        }
    }

    /// Blocks until `step` ends, and fails if that takes longer than `timeout`.
    pub fn run<T>(&self, timeout: Duration, step: impl Future<Output = T>) -> Result<T> {
        let in_time = async { tokio::time::timeout(timeout, step).await.ok() };
        let ended = self.0.as_ref().and_then(|runtime| runtime.block_on(in_time));
        ended.ok_or_else(|| Error::database("PostgreSQL did not answer in time"))
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
