//! One transaction on PostgreSQL, with a timeout on every step.

use std::pin::pin;
use std::time::Duration;

use futures_util::TryStreamExt;
use tokio_postgres::Statement;
use tokio_postgres::types::ToSql;

use super::connection::{Connection, RESPONSE_TIMEOUT};
use super::convert::is_read_only;
use crate::db::driver::{Access, Driver, Epoch, Flow, OnRow};
use crate::db::row::Row;
use crate::db::value::Value;
use crate::error::Result;

/// A connection that has carried a message of this size is closed, to free its buffers.
const OVERSIZED_BYTES: usize = 1 << 20;
const MAINTENANCE_TIMEOUT: Duration = Duration::from_secs(86_400);
const MAINTENANCE_LOCK: i64 = i64::from_be_bytes(*b"hookwell");

/// A failover or a restart changes the first value, a database made anew the second, and restored tables the third.
///
/// `to_regclass` looks the table up at each run, where a literal name would be resolved once. The last line only locks
/// the table, so that a restore cannot replace it between this statement and the end of the transaction.
const EPOCH: &str = "SELECT CAST(extract(epoch FROM pg_postmaster_start_time()) * 1000000 AS BIGINT),
        CAST(oid AS BIGINT),
        CAST(pg_relation_filenode(to_regclass('organizations')) AS BIGINT)
    FROM pg_database WHERE datname = current_database()
        AND NOT EXISTS (SELECT FROM organizations LIMIT 0)";

pub struct Session<'a> {
    connection: &'a Connection,
    timeout: Duration,
}

impl<'a> Session<'a> {
    pub fn new(connection: &'a Connection, access: Access) -> Self {
        let timeout = if access == Access::Maintain { MAINTENANCE_TIMEOUT } else { RESPONSE_TIMEOUT };
        Self { connection, timeout }
    }

    fn wait<T>(&self, step: impl Future<Output = Result<T>>) -> Result<T> {
        let in_time = self.connection.runtime.run(self.timeout, step);
        let answer = in_time.inspect_err(|_| self.connection.broken.set(true))?;
        if answer.as_ref().is_err_and(is_read_only) {
            self.connection.read_only.set(true);
        }
        answer
    }

    fn script(&self, sql: &str) -> Result<()> {
        self.wait(async { Ok(self.connection.client.batch_execute(sql).await?) })
    }

    fn prepare(&mut self, sql: &str) -> Result<Statement> {
        let connection = self.connection;
        if let Some(prepared) = connection.statements.borrow().get(sql) {
            return Ok(prepared.clone());
        }
        let own = sql.replace('?', "$").replace("{lock}", "FOR UPDATE").replace("{claim}", "FOR UPDATE SKIP LOCKED");
        let prepared = self.wait(async { Ok(connection.client.prepare(&own).await?) })?;
        connection.statements.borrow_mut().insert(sql.to_owned(), prepared.clone());
        Ok(prepared)
    }

    fn note_size(&self, values: &[Value]) {
        if values.iter().map(Value::size).sum::<usize>() > OVERSIZED_BYTES {
            self.connection.oversized.set(true);
        }
    }

    /// Returns the number of rows changed.
    fn stream<P: ToSql>(&mut self, sql: &str, params: &[P], on_row: OnRow) -> Result<usize> {
        let statement = self.prepare(sql)?;
        let connection = self.connection;
        self.wait(async {
            let mut rows = pin!(connection.client.query_raw(&statement, params).await?);
            while let Some(row) = rows.try_next().await? {
                if row.raw_size_bytes() > OVERSIZED_BYTES {
                    connection.oversized.set(true);
                }
                if on_row(&mut Row::new(&row))?.is_break() {
                    break;
                }
            }
            Ok(rows.rows_affected().unwrap_or(0) as usize)
        })
    }
}

impl Driver for Session<'_> {
    fn begin(&mut self, access: Access) -> Result<()> {
        match access {
            Access::Read => self.script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"),
            Access::Write => self.script("BEGIN ISOLATION LEVEL READ COMMITTED"),
            Access::Maintain => self.script(&format!(
                "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = 0;
                 SELECT pg_advisory_xact_lock({MAINTENANCE_LOCK})"
            )),
        }
    }

    fn commit(&mut self, announce_work: bool) -> Result<()> {
        self.script(if announce_work { "NOTIFY hookwell_work; COMMIT" } else { "COMMIT" })
    }

    fn roll_back(&mut self) {
        if !self.connection.broken.get() && self.script("ROLLBACK").is_err() {
            self.connection.broken.set(true);
        }
    }

    fn epoch(&mut self) -> Result<Epoch> {
        let mut epoch = Epoch::default();
        self.select(EPOCH, &[], &mut |row| {
            epoch = Epoch([row.take()?, row.take()?, row.take()?]);
            Ok(Flow::Continue(()))
        })?;
        Ok(epoch)
    }

    fn define(&mut self, script: &str) -> Result<()> {
        let types =
            [(" INTEGER", " BIGINT"), (" BLOB", " BYTEA"), (" TEXT", " TEXT COLLATE \"C\""), (" WITHOUT ROWID", "")];
        self.script(&types.iter().fold(script.to_owned(), |script, (theirs, ours)| script.replace(theirs, ours)))
    }

    fn execute(&mut self, sql: &str, params: &[Value]) -> Result<usize> {
        self.note_size(params);
        self.stream(sql, params, &mut |_| Ok(Flow::Continue(())))
    }

    fn select(&mut self, sql: &str, params: &[Value], on_row: OnRow) -> Result<()> {
        self.stream(sql, params, on_row).map(drop)
    }

    fn select_any(&mut self, sql: &str, keys: &[Value], on_row: OnRow) -> Result<()> {
        self.stream(&sql.replace("{any}", "= ANY(?1)"), &[keys], on_row).map(drop)
    }

    /// Sends each column as one array. The statement for a single row tells the arrays' types.
    fn insert_rows(&mut self, sql: &str, width: usize, values: &[Value]) -> Result<()> {
        let placeholders: Vec<String> = (1..=width).map(|number| format!("?{number}")).collect();
        let single = self.prepare(&sql.replace("{rows}", &format!("VALUES ({})", placeholders.join(", "))))?;
        let arrays: Vec<String> = (1..).zip(single.params()).map(|(at, kind)| format!("?{at}::{kind}[]")).collect();
        let sql = sql.replace("{rows}", &format!("SELECT * FROM unnest({})", arrays.join(", ")));
        let columns: Vec<Vec<&Value>> = (0..width).map(|at| values.iter().skip(at).step_by(width).collect()).collect();
        self.note_size(values);
        self.stream(&sql, &columns, &mut |_| Ok(Flow::Continue(()))).map(drop)
    }
}
