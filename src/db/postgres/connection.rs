//! One connection to PostgreSQL. The thread that waits for an answer does its I/O, since handing each message to
//! another thread costs more than most statements do.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::time::Duration;

use tokio::runtime::Builder;
use tokio_postgres::{Client, Config, SimpleQueryMessage, Statement};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::db::driver::LOCK_TIMEOUT;
use crate::db::runtime::Runtime;
use crate::error::{Error, Result};

/// Longer than the lock timeout, so that it is reached only when the server has gone silent.
pub const RESPONSE_TIMEOUT: Duration = Duration::from_secs(3);
/// Scans are off because every query has an index, and a scan planned while a table was empty would stay in use.
const SETTINGS: &str = "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
    SET client_min_messages = error;
    SET idle_in_transaction_session_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

pub struct Connection {
    pub client: Client,
    /// Prepared statements, by their SQL as callers write it.
    pub statements: RefCell<HashMap<String, Statement>>,
    pub runtime: Runtime,
    /// The server takes no writes on it.
    pub read_only: Cell<bool>,
    /// A step timed out or a rollback failed, so its state is unknown.
    pub broken: Cell<bool>,
    /// It has carried a large message, and would keep buffers of that size for good.
    pub oversized: Cell<bool>,
}

impl Connection {
    pub fn open(config: &Config, tls: &MakeRustlsConnect, timeout: Duration) -> Result<Self> {
        let runtime = Runtime::build(&mut Builder::new_current_thread())?;
        let (client, replies) = runtime.run(timeout, async {
            let (client, socket) = config.connect(tls.clone()).await?;
            tokio::spawn(socket);
            let set_up =
                format!("SET lock_timeout = {}; {SETTINGS}; SHOW transaction_read_only", LOCK_TIMEOUT.as_millis());
            let replies = client.simple_query(&set_up).await?;
            Ok::<_, Error>((client, replies))
        })??;
        let last_value = replies.iter().rev().find_map(|reply| match reply {
            SimpleQueryMessage::Row(row) => row.get(0),
            _ => None,
        });
        Ok(Self {
            client,
            statements: RefCell::default(),
            runtime,
            read_only: Cell::new(last_value == Some("on")),
            broken: Cell::new(false),
            oversized: Cell::new(false),
        })
    }

    pub async fn script(&self, sql: &str) -> Result<()> {
        Ok(self.client.batch_execute(sql).await?)
    }

    pub fn is_reusable(&self) -> bool {
        !(self.read_only.get() || self.broken.get() || self.oversized.get())
    }

    /// Whether the server has left it open while it lay idle.
    pub fn is_open(&self) -> bool {
        self.runtime.catch_up();
        !self.client.is_closed()
    }

    /// Tells the server first, so that it logs no lost connection.
    pub fn close(self) {
        drop(self.client);
        self.runtime.catch_up();
    }
}
