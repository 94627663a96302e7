//! SQLite: one connection that writes, and a few that read.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{CachedStatement, Connection, OpenFlags, ToSql, params_from_iter};

use super::tx::{Driver, Lookup, OnRow};
use super::value::Cells;
use super::{Access, PATIENCE, Row, Value, sqlite_file, sqlite_log};
use crate::error::{Error, Result};
use crate::queue_thread::QueueThread;

pub struct Sqlite {
    /// First, so that it ends before the writer closes: the last connection to close folds the log into the file.
    checkpoints: QueueThread<()>,
    path: PathBuf,
    readers: Mutex<Vec<Connection>>,
    writer: Arc<Mutex<Connection>>,
    /// A reader such as a backup kept the log from being emptied, or a crash may have.
    log_to_empty: AtomicBool,
}

impl Sqlite {
    pub fn open(path: &Path) -> Result<Self> {
        let writer = sqlite_file::prepare(path).and_then(|()| connect_writer(path));
        let writer = Arc::new(Mutex::new(writer.map_err(|error| sqlite_file::unusable(path, &error))?));
        let checkpoints = sqlite_log::start_checkpoints(connect(path)?, writer.clone())?;
        let log_to_empty = AtomicBool::new(true);
        Ok(Self { checkpoints, path: path.to_owned(), readers: Mutex::default(), writer, log_to_empty })
    }

    pub fn with_connection<T>(&self, access: Access, job: impl FnOnce(&mut dyn Driver) -> Result<T>) -> Result<T> {
        if access == Access::Read {
            let idle = self.readers.lock().pop();
            let mut reader = idle.map_or_else(|| connect(&self.path), Ok)?;
            let result = job(&mut reader);
            self.readers.lock().push(reader);
            return result;
        }
        let writer = self.writer.try_lock_for(PATIENCE * 2);
        let result = job(&mut *writer.ok_or_else(|| Error::unavailable("the database writer is busy"))?);
        let _or_already_told = self.checkpoints.offer(());
        result
    }

    pub fn empty_log(&self) {
        let writer = self.writer.lock();
        self.log_to_empty.store(!sqlite_log::truncate(&writer), Relaxed);
    }

    /// It waits for no reader, since webhooks would wait with it.
    pub fn empty_log_if_owed(&self) -> Result<()> {
        if self.log_to_empty.load(Relaxed) {
            let mut writer = self.writer.lock();
            writer.busy_handler(Some(|_tries| false))?;
            self.log_to_empty.store(!sqlite_log::truncate(&writer), Relaxed);
            writer.busy_handler(Some(wait_for_lock))?;
        }
        Ok(())
    }
}

pub(super) fn connect(path: &Path) -> Result<Connection> {
    let path = std::path::absolute(path).map_err(Error::unavailable)?;
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = Connection::open_with_flags(path, flags)?;
    connection.set_prepared_statement_cache_capacity(64);
    // Or SQLite would plan a statement again whenever its LIMIT is bound.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    connection.busy_handler(Some(wait_for_lock))?;
    connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA cache_size = -1024")?;
    Ok(connection)
}

fn connect_writer(path: &Path) -> Result<Connection> {
    let connection = connect(path)?;
    connection.execute_batch(
        "PRAGMA page_size = 8192;
         PRAGMA journal_mode = WAL;
         PRAGMA wal_autocheckpoint = 0;
         PRAGMA journal_size_limit = 67108864;
         PRAGMA secure_delete = ON;
         PRAGMA foreign_keys = ON;
         PRAGMA temp_store = MEMORY;
         PRAGMA cache_size = -6144",
    )?;
    Ok(connection)
}

/// Tries every millisecond, since a busy server leaves the command line only short gaps.
fn wait_for_lock(tries: i32) -> bool {
    thread::sleep(Duration::from_millis(1));
    u128::from(tries.unsigned_abs()) < PATIENCE.as_millis()
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::unavailable(error)
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, place: Assign) -> rusqlite::Result<()> {
        match self {
            Self::Null => ValueRef::Null.to_sql(place),
            Self::Integer(number) => number.to_sql(place),
            Self::Text(text) => text.to_sql(place),
            Self::Bytes(bytes) => bytes.to_sql(place),
        }
    }
}

impl Cells for rusqlite::Row<'_> {
    fn cell(&self, column: usize) -> Result<Value<'_>> {
        Ok(match self.get_ref(column)? {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(number) => number.into(),
            ValueRef::Text(text) => str::from_utf8(text).map_err(Error::unavailable)?.into(),
            ValueRef::Blob(bytes) => bytes.into(),
            ValueRef::Real(_) => return Err(Error::unavailable("a column holds a fraction")),
        })
    }
}

/// A write transaction holds the whole file, so rows need no locks of their own.
fn without_locks(sql: &str) -> Cow<'_, str> {
    if sql.contains('{') { sql.replace("{lock}", "").replace("{claim}", "").into() } else { sql.into() }
}

fn stream(statement: &mut CachedStatement, params: &[Value], on_row: OnRow) -> Result<()> {
    let mut rows = statement.query(params_from_iter(params))?;
    while let Some(row) = rows.next()? {
        if on_row(&mut Row::new(row))?.is_break() {
            break;
        }
    }
    Ok(())
}

impl Driver for Connection {
    fn begin(&mut self, access: Access) -> Result<()> {
        Driver::execute(self, if access == Access::Read { "BEGIN" } else { "BEGIN IMMEDIATE" }, &[]).map(drop)
    }

    fn commit(&mut self, _announce_work: bool) -> Result<()> {
        Driver::execute(self, "COMMIT", &[]).map(drop)
    }

    fn roll_back(&mut self) {
        let _already_ended = self.execute_batch("ROLLBACK");
    }

    fn define(&mut self, script: &str) -> Result<()> {
        Ok(self.execute_batch(script)?)
    }

    fn execute(&mut self, sql: &str, params: &[Value]) -> Result<usize> {
        Ok(self.prepare_cached(&without_locks(sql))?.execute(params_from_iter(params))?)
    }

    fn select(&mut self, sql: &str, params: &[Value], on_row: OnRow) -> Result<()> {
        stream(&mut self.prepare_cached(&without_locks(sql))?, params, on_row)
    }

    fn look_up(&mut self, lookups: Vec<Lookup>) -> Result<()> {
        lookups.into_iter().try_for_each(|Lookup { sql, keys, mut on_row }| {
            let mut statement = self.prepare_cached(&sql.replace("{any}", "= ?1"))?;
            keys.chunks(1).try_for_each(|key| stream(&mut statement, key, &mut on_row))
        })
    }

    fn insert_rows(&mut self, sql: &str, width: usize, values: &[Value]) -> Result<()> {
        let mut statement =
            self.prepare_cached(&sql.replace("{rows}", &["VALUES (?", &", ?".repeat(width - 1), ")"].concat()))?;
        for row in values.chunks(width) {
            statement.execute(params_from_iter(row))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_writer_syncs_its_log_at_every_commit() {
        const FULL: i64 = 2;
        let folder = tempfile::tempdir().unwrap();
        let sqlite = Sqlite::open(&folder.path().join("hookwell.db")).unwrap();
        let sql = "SELECT * FROM pragma_journal_mode, pragma_synchronous";
        let settings = sqlite.writer.lock().query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?)));
        assert_eq!(settings.unwrap(), ("wal".to_owned(), FULL));
    }
}
