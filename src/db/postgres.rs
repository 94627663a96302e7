//! PostgreSQL: a pool behind a blocking face, and the signal that wakes other nodes.

use std::future::poll_fn;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::runtime::Builder;
use tokio::sync::watch;
use tokio_postgres::{AsyncMessage, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::postgres_connection::{Connection, DEADLINE, Runner};
use super::postgres_session::Session;
use super::tx::{Driver, transact};
use super::{Access, PATIENCE, Tx, postgres_tls};
use crate::error::{Error, Result, with_causes};
use crate::time::Timestamp;

pub struct Postgres {
    config: Config,
    tls: MakeRustlsConnect,
    /// One for each transaction that has run at once: those that take turns in `Db`, and three that run one at a time.
    idle: Mutex<Vec<Connection>>,
    listener: Runner,
}

impl Postgres {
    pub fn open(url: &str, work: watch::Sender<()>) -> Result<Self> {
        let (mut config, tls) = postgres_tls::configure(url)?;
        config.connect_timeout(PATIENCE).keepalives_idle(Duration::from_secs(30));
        let first = Connection::open(&config, &tls).map_err(|error| {
            Error::invalid(format!(
                "Cannot connect to PostgreSQL: {error}. Check the URL, and that the server is running and the \
                 database exists."
            ))
        })?;
        let listener = Runner::of(Builder::new_multi_thread().worker_threads(1).thread_name("listener"))?;
        let postgres = Self { config: config.clone(), tls: tls.clone(), idle: Mutex::new(vec![first]), listener };
        postgres.with_connection(Access::Read, |driver| transact(driver, Access::Read, check_encoding))?;
        postgres.listener.spawn(async move {
            loop {
                let _reconnects = listen(&config, tls.clone(), &work).await;
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        });
        Ok(postgres)
    }

    pub fn with_connection<T>(&self, access: Access, job: impl FnOnce(&mut dyn Driver) -> Result<T>) -> Result<T> {
        let idle = std::iter::from_fn(|| self.idle.lock().pop()).find(Connection::is_open);
        let connection = idle.map_or_else(|| Connection::open(&self.config, &self.tls), Ok)?;
        let deadline = if access == Access::Maintain { Duration::from_secs(86_400) } else { DEADLINE };
        let mut session = Session::new(&connection, deadline);
        let result = job(&mut session);
        if session.spoiled_connection() {
            connection.close();
        } else {
            self.idle.lock().push(connection);
        }
        result
    }
}

async fn listen(config: &Config, tls: MakeRustlsConnect, work: &watch::Sender<()>) -> Result<()> {
    let (client, mut connection) = config.connect(tls).await?;
    let relay = async {
        while let Some(message) = poll_fn(|context| connection.poll_message(context)).await {
            if let AsyncMessage::Notification(_) = message? {
                work.send_replace(());
            }
        }
        Ok(())
    };
    tokio::try_join!(client.batch_execute("LISTEN hookwell_work"), relay)?;
    Ok(())
}

/// In any other, a webhook with a character that it lacks could never be stored.
fn check_encoding(tx: &mut Tx) -> Result<()> {
    if tx.number("SELECT current_setting('server_encoding') IN ('UTF8', 'SQL_ASCII')", &[])? == 0 {
        return Err(Error::invalid(
            "The PostgreSQL database must be in UTF8. Make one with `createdb -E UTF8 -T template0`.",
        ));
    }
    Ok(())
}

pub fn time(tx: &mut Tx) -> Result<Option<Timestamp>> {
    tx.one("SELECT CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)", &[], |row| row.take())
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        // The server's detail line may quote a row, so only its message is kept.
        Self::unavailable(error.as_db_error().map_or_else(|| with_causes(&error), |error| error.message().to_owned()))
    }
}
