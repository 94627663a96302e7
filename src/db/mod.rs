//! The seam between SQLite and PostgreSQL: connecting, DDL, placeholders and locks. Queries live in `store`.

mod migrations;
mod postgres;
mod postgres_connection;
mod postgres_session;
mod postgres_tls;
mod sqlite;
mod sqlite_file;
mod sqlite_log;
mod transfer;
mod tx;
mod value;

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, watch};

pub use migrations::{FORMAT, stored_format};
pub use sqlite_file::back_up;
pub use transfer::transfer;
pub use tx::{Flow, Lookup, Tx};
pub(crate) use value::params;
pub use value::{FromValue, Row, Value};

use crate::error::{Error, Result};
use crate::time::Timestamp;
use postgres::Postgres;
use sqlite::Sqlite;

/// Transactions of each kind that may run at once.
const CONCURRENCY: usize = 6;
/// How long anything waits for a lock or a turn before it is a 503.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub enum Location {
    File(PathBuf),
    Postgres(String),
}

impl Location {
    /// Whether it is certain that no server is running on it. It blocks.
    pub fn is_unused(&self) -> bool {
        matches!(self, Self::File(path) if sqlite_file::is_unused(path))
    }
}

impl FromStr for Location {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let text = text.trim();
        Ok(match text.split_once("://").map(|(scheme, rest)| (scheme.to_lowercase(), rest)) {
            Some((scheme, rest)) if scheme == "postgres" || scheme == "postgresql" => {
                Self::Postgres(format!("postgres://{rest}"))
            }
            Some((scheme, path)) if scheme == "sqlite" => Self::File(path.into()),
            _ => Self::File(text.into()),
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    /// Sees one snapshot throughout.
    Read,
    Write,
    /// A write that excludes others of its kind on all nodes, and may take as long as it needs.
    Maintain,
}

#[derive(Clone)]
pub struct Db(Arc<Inner>);

struct Inner {
    backend: Backend,
    readers: Arc<Semaphore>,
    writers: Arc<Semaphore>,
    /// Last, since its end tells [`Db::closed`] that the backend has closed.
    work: watch::Sender<()>,
}

enum Backend {
    Sqlite(Sqlite),
    Postgres(Box<Postgres>),
}

impl Db {
    /// Connects, and brings the schema up to date. It blocks.
    pub fn open(location: &Location) -> Result<Self> {
        let work = watch::Sender::new(());
        let backend = match location {
            Location::File(path) => Backend::Sqlite(Sqlite::open(path)?),
            Location::Postgres(url) => Backend::Postgres(Box::new(Postgres::open(url, work.clone())?)),
        };
        let turns = || Arc::new(Semaphore::new(CONCURRENCY));
        let db = Self(Arc::new(Inner { backend, readers: turns(), writers: turns(), work }));
        db.maintain(migrations::apply)?;
        Ok(db)
    }

    /// Whether other nodes may be serving from this database.
    pub fn is_shared(&self) -> bool {
        matches!(self.0.backend, Backend::Postgres(_))
    }

    /// Runs `job` on one snapshot, off the async threads.
    pub async fn read<T: Send + 'static>(&self, job: impl FnOnce(&mut Tx) -> Result<T> + Send + 'static) -> Result<T> {
        self.off_thread(&self.0.readers, move |db| db.transact(Access::Read, job)).await
    }

    /// Runs `job` and commits, off the async threads. It is synced to disk when this returns.
    pub async fn write<T: Send + 'static>(&self, job: impl FnOnce(&mut Tx) -> Result<T> + Send + 'static) -> Result<T> {
        self.off_thread(&self.0.writers, move |db| db.write_blocking(job)).await
    }

    pub fn write_blocking<T>(&self, job: impl FnOnce(&mut Tx) -> Result<T>) -> Result<T> {
        self.transact(Access::Write, job)
    }

    /// A blocking write for set-up, which only one node runs at a time.
    pub fn maintain<T>(&self, job: impl FnOnce(&mut Tx) -> Result<T>) -> Result<T> {
        self.transact(Access::Maintain, job)
    }

    /// Changes whenever a commit on any node calls [`Tx::announce_work`]. A signal may be lost, so poll as well.
    pub fn work_signal(&self) -> watch::Receiver<()> {
        self.0.work.subscribe()
    }

    /// Completes once every handle has been dropped and, with SQLite, the log has been folded into the file.
    pub fn closed(&self) -> impl Future<Output = ()> + use<> {
        let mut signal = self.work_signal();
        async move { while signal.changed().await.is_ok() {} }
    }

    /// The database server's own time, where there is a server.
    pub fn shared_time(&self) -> Result<Option<Timestamp>> {
        if self.is_shared() { self.transact(Access::Read, postgres::time) } else { Ok(None) }
    }

    /// Drops the earlier versions of rows that SQLite's log still holds, as erasure needs. It blocks.
    pub fn forget_deleted(&self) {
        if let Backend::Sqlite(sqlite) = &self.0.backend {
            sqlite.empty_log();
        }
    }

    /// Completes a [`Self::forget_deleted`] that a reader prevented, if that is possible now. It blocks.
    pub fn finish_forgetting(&self) -> Result<()> {
        if let Backend::Sqlite(sqlite) = &self.0.backend { sqlite.empty_log_if_owed() } else { Ok(()) }
    }

    pub async fn blocking<T: Send + 'static>(&self, job: impl FnOnce(&Db) -> Result<T> + Send + 'static) -> Result<T> {
        let db = self.clone();
        tokio::task::spawn_blocking(move || job(&db)).await.map_err(Error::unavailable)?
    }

    async fn off_thread<T: Send + 'static>(
        &self,
        turns: &Arc<Semaphore>,
        job: impl FnOnce(&Db) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = tokio::time::timeout(PATIENCE * 2, turns.clone().acquire_owned()).await;
        let turn = turn.map_err(|_| Error::unavailable("every database connection is busy"))?;
        self.blocking(move |db| {
            let _turn = turn;
            job(db)
        })
        .await
    }

    fn transact<T>(&self, access: Access, job: impl FnOnce(&mut Tx) -> Result<T>) -> Result<T> {
        let run = |driver: &mut dyn tx::Driver| tx::transact(driver, access, job);
        let (result, announced) = match &self.0.backend {
            Backend::Sqlite(sqlite) => sqlite.with_connection(access, run),
            Backend::Postgres(postgres) => postgres.with_connection(access, run),
        }?;
        if announced {
            self.0.work.send_replace(());
        }
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;
    use std::task::{Context, Waker};

    use super::*;

    #[tokio::test]
    async fn closing_waits_for_a_handle_on_another_thread_and_leaves_one_file() {
        let folder = tempfile::tempdir().unwrap();
        let db = Db::open(&Location::File(folder.path().join("hookwell.db"))).unwrap();
        let (mut closed, straggler) = (pin!(db.closed()), db.clone());
        db.0.work.send_replace(());
        drop(db);
        assert!(closed.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());

        std::thread::spawn(move || drop(straggler));
        closed.await;
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
