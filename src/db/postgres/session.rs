//! One transaction on PostgreSQL, with a timeout on every step.
//!
//! Statements whose result nobody needs are pipelined: they are queued, and sent with the next step that waits.

use std::pin::pin;
use std::time::Duration;

use futures_util::future::{LocalBoxFuture, try_join};
use futures_util::{FutureExt, TryStreamExt};
use tokio_postgres::Statement;
use tokio_postgres::types::ToSql;

use super::connection::{Connection, RESPONSE_TIMEOUT};
use super::convert::is_read_only;
use crate::db::driver::{Access, Driver, Epoch, Flow, OnRow};
use crate::db::value::{Row, Value};
use crate::error::Result;

/// A limit on the pipeline, since each statement holds its values in memory until it is answered.
const MAX_PIPELINED: usize = 6;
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
    /// Statements not yet answered, oldest first. The next step that waits fails if any of them has failed.
    pipeline: Vec<LocalBoxFuture<'a, Result<()>>>,
}

impl<'a> Session<'a> {
    pub fn new(connection: &'a Connection, access: Access) -> Self {
        let timeout = if access == Access::Maintain { MAINTENANCE_TIMEOUT } else { RESPONSE_TIMEOUT };
        Self { connection, timeout, pipeline: Vec::new() }
    }

    /// Runs the pipeline and then `step`.
    fn wait<T>(&mut self, step: impl Future<Output = Result<T>>) -> Result<T> {
        let pipeline = std::mem::take(&mut self.pipeline);
        let earlier = async {
            for statement in pipeline {
                statement.await?;
            }
            Ok(())
        };
        let in_time = self.connection.runtime.run(self.timeout, try_join(earlier, step));
        let answer = in_time.inspect_err(|_| self.connection.broken.set(true))?;
        if answer.as_ref().is_err_and(is_read_only) {
            self.connection.read_only.set(true);
        }
        answer.map(|((), result)| result)
    }

    /// Adds a statement to the pipeline. It is polled once here, which is when the driver queues it.
    fn enqueue(&mut self, statement: impl Future<Output = Result<()>> + 'a) -> Result<()> {
        if self.pipeline.len() == MAX_PIPELINED {
            return self.wait(statement);
        }
        let mut statement = statement.boxed_local();
        (&mut statement).now_or_never().unwrap_or_else(|| {
            self.pipeline.push(statement);
            Ok(())
        })
    }

    fn enqueue_with<P: ToSql + 'a>(&mut self, sql: &str, params: Vec<P>) -> Result<()> {
        let statement = self.prepare(sql)?;
        let client = &self.connection.client;
        self.enqueue(async move { Ok(client.execute_raw(&statement, &params).await.map(drop)?) })
    }

    fn script(&mut self, sql: &str) -> Result<()> {
        self.wait(script(self.connection, sql))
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

    /// Gives the number of rows changed.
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

async fn script(connection: &Connection, sql: &str) -> Result<()> {
    Ok(connection.client.batch_execute(sql).await?)
}

fn are_oversized(values: &[Value]) -> bool {
    values.iter().map(Value::size).sum::<usize>() > OVERSIZED_BYTES
}

fn owned<'v>(values: impl Iterator<Item = &'v Value<'v>>) -> Vec<Value<'static>> {
    values.cloned().map(Value::into_owned).collect()
}

impl Driver for Session<'_> {
    fn begin(&mut self, access: Access) -> Result<()> {
        match access {
            Access::Read => self.enqueue(script(self.connection, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")),
            Access::Write => self.enqueue(script(self.connection, "BEGIN ISOLATION LEVEL READ COMMITTED")),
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
        self.pipeline.clear();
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
        if are_oversized(params) {
            self.connection.oversized.set(true);
        }
        self.stream(sql, params, &mut |_| Ok(Flow::Continue(())))
    }

    fn send(&mut self, sql: &str, params: &[Value]) -> Result<()> {
        self.enqueue_with(sql, owned(params.iter()))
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
        let columns = (0..width).map(|at| values.iter().skip(at).step_by(width));
        if are_oversized(values) {
            self.connection.oversized.set(true);
            // Pipelining would need a copy of the values, so this waits instead.
            let columns: Vec<Vec<&Value>> = columns.map(Vec::from_iter).collect();
            return self.stream(&sql, &columns, &mut |_| Ok(Flow::Continue(()))).map(drop);
        }
        self.enqueue_with(&sql, columns.map(owned).collect())
    }
}
