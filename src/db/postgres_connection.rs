//! One connection to PostgreSQL. The thread that waits for an answer does its I/O, since handing each message to
//! another thread costs more than most statements do.

use std::cell::RefCell;
use std::collections::HashMap;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::task::yield_now;
use tokio_postgres::{Client, Config, Statement};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::PATIENCE;
use crate::error::{Error, Result};

/// Longer than the lock timeout, so that it is reached only when the server has gone silent.
pub const DEADLINE: Duration = Duration::from_secs(3);
/// Every query has its index. Without this a plan made while a table was empty would be kept as it grows.
const SETTINGS: &str = "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
    SET client_min_messages = error;
    SET idle_in_transaction_session_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

pub struct Connection {
    pub client: Client,
    /// By their SQL as the store writes it.
    pub statements: RefCell<HashMap<String, Statement>>,
    pub runner: Runner,
}

impl Connection {
    pub fn open(config: &Config, tls: &MakeRustlsConnect) -> Result<Self> {
        let runner = Runner::of(&mut Builder::new_current_thread())?;
        let client = runner.run(DEADLINE, async {
            let (client, socket) = config.connect(tls.clone()).await?;
            tokio::spawn(socket);
            client.batch_execute(&format!("SET lock_timeout = {}; {SETTINGS}", PATIENCE.as_millis())).await?;
            Ok::<_, Error>(client)
        });
        Ok(Self { client: client??, statements: RefCell::default(), runner })
    }

    /// Whether the server has left it open while it lay idle.
    pub fn is_open(&self) -> bool {
        self.runner.catch_up().is_ok() && !self.client.is_closed()
    }

    /// Takes its leave, so that the server logs no lost connection.
    pub fn close(self) {
        drop(self.client);
        let _closed_either_way = self.runner.catch_up();
    }
}

/// A runtime that may be dropped on an async thread.
pub struct Runner(Option<Runtime>);

impl Runner {
    pub fn of(builder: &mut Builder) -> Result<Self> {
        builder.enable_all().build().map(|runtime| Self(Some(runtime))).map_err(Error::unavailable)
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.0.as_ref().map(|runtime| runtime.spawn(task));
    }

    /// Does the I/O that needs no waiting. One turn notices what is ready, and the next deals with it.
    fn catch_up(&self) -> Result<((), ())> {
        self.run(DEADLINE, async { (yield_now().await, yield_now().await) })
    }

    /// Blocks until `step` ends, and fails if that takes longer than `deadline`.
    pub fn run<T>(&self, deadline: Duration, step: impl Future<Output = T>) -> Result<T> {
        let in_time = async { tokio::time::timeout(deadline, step).await.ok() };
        let ended = self.0.as_ref().and_then(|runtime| runtime.block_on(in_time));
        ended.ok_or_else(|| Error::unavailable("PostgreSQL did not answer in time"))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
