//! One transaction on PostgreSQL, with a deadline on every step. Statements that give nothing back are not waited for.

use std::borrow::Cow;
use std::cell::Cell;
use std::pin::pin;
use std::time::Duration;

use bytes::BytesMut;
use futures_util::future::{LocalBoxFuture, try_join, try_join_all};
use futures_util::{FutureExt, TryStreamExt};
use tokio_postgres::types::{IsNull, ToSql, Type, to_sql_checked};
use tokio_postgres::{Client, Statement};

use super::postgres_connection::Connection;
use super::tx::{Driver, Flow, Lookup, OnRow};
use super::value::Cells;
use super::{Access, Row, Value};
use crate::error::Result;

/// More statements than this are waited for, since each holds its values until it is answered.
const MOST_UNANSWERED: usize = 6;
/// A connection keeps buffers as large as its largest message, so one that has carried this much is not used again.
const LARGE_BYTES: usize = 1 << 20;
const MAINTENANCE_LOCK: i64 = i64::from_be_bytes(*b"hookwell");
/// PostgreSQL's text cannot hold NUL, so it is stored as this noncharacter and a `0`.
const ESCAPE: char = '\u{ffff}';

pub struct Session<'a> {
    connection: &'a Connection,
    client: &'a Client,
    deadline: Duration,
    /// Queued, in this order. The next step that waits fails if any of them has.
    unanswered: Vec<LocalBoxFuture<'a, Result<()>>>,
    /// The connection's state is unknown, so it must not be used again.
    broken: bool,
    swollen: bool,
}

impl<'a> Session<'a> {
    pub fn new(connection: &'a Connection, deadline: Duration) -> Self {
        Self { connection, client: &connection.client, deadline, unanswered: Vec::new(), broken: false, swollen: false }
    }

    pub fn spoiled_connection(self) -> bool {
        self.broken || self.swollen
    }

    /// Gives whether they are large.
    fn weigh(&mut self, values: &[Value]) -> bool {
        let large = values.iter().map(Value::weight).sum::<usize>() > LARGE_BYTES;
        self.swollen |= large;
        large
    }

    fn wait<T>(&mut self, step: impl Future<Output = Result<T>>) -> Result<T> {
        let unanswered = std::mem::take(&mut self.unanswered);
        let earlier = async {
            for statement in unanswered {
                statement.await?;
            }
            Ok(())
        };
        let both = self.connection.runner.run(self.deadline, try_join(earlier, step));
        self.broken |= both.is_err();
        Ok(both??.1)
    }

    /// The driver queues a statement when its future is first polled. It leaves with the next step that waits.
    fn start(&mut self, statement: impl Future<Output = Result<()>> + 'a) -> Result<()> {
        if self.unanswered.len() == MOST_UNANSWERED {
            return self.wait(statement);
        }
        let mut statement = statement.boxed_local();
        (&mut statement).now_or_never().unwrap_or_else(|| {
            self.unanswered.push(statement);
            Ok(())
        })
    }

    fn start_with<P: ToSql + 'a>(&mut self, sql: &str, params: Vec<P>) -> Result<()> {
        let (client, statement) = (self.client, self.prepare(sql)?);
        self.start(async move { Ok(client.execute_raw(&statement, &params).await.map(drop)?) })
    }

    fn script(&mut self, sql: &str) -> Result<()> {
        self.wait(script(self.client, sql))
    }

    fn prepare(&mut self, sql: &str) -> Result<Statement> {
        if let Some(prepared) = self.connection.statements.borrow().get(sql) {
            return Ok(prepared.clone());
        }
        let own = sql.replace('?', "$").replace("{lock}", "FOR UPDATE").replace("{claim}", "FOR UPDATE SKIP LOCKED");
        let client = self.client;
        let prepared = self.wait(async { Ok(client.prepare(&own).await?) })?;
        self.connection.statements.borrow_mut().insert(sql.to_owned(), prepared.clone());
        Ok(prepared)
    }

    fn stream<P: ToSql>(&mut self, sql: &str, params: &[P], on_row: OnRow) -> Result<usize> {
        let (statement, met_large_row) = (self.prepare(sql)?, Cell::new(false));
        let changed = self.wait(read_rows(self.client, statement, params, on_row, &met_large_row));
        self.swollen |= met_large_row.get();
        changed
    }
}

/// Gives the number of rows changed.
async fn read_rows<P: ToSql>(
    client: &Client,
    statement: Statement,
    params: &[P],
    on_row: OnRow<'_, '_>,
    met_large_row: &Cell<bool>,
) -> Result<usize> {
    let mut rows = pin!(client.query_raw(&statement, params).await?);
    while let Some(row) = rows.try_next().await? {
        met_large_row.update(|met| met || row.raw_size_bytes() > LARGE_BYTES);
        if on_row(&mut Row::new(&row))?.is_break() {
            break;
        }
    }
    Ok(rows.rows_affected().unwrap_or(0) as usize)
}

async fn script(client: &Client, sql: &str) -> Result<()> {
    Ok(client.batch_execute(sql).await?)
}

fn owned<'v>(values: impl Iterator<Item = &'v Value<'v>>) -> Vec<Value<'static>> {
    values.cloned().map(Value::into_owned).collect()
}

impl Driver for Session<'_> {
    fn begin(&mut self, access: Access) -> Result<()> {
        match access {
            Access::Read => self.start(script(self.client, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")),
            Access::Write => self.start(script(self.client, "BEGIN ISOLATION LEVEL READ COMMITTED")),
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
        self.unanswered.clear();
        self.broken = self.broken || self.script("ROLLBACK").is_err();
    }

    fn define(&mut self, script: &str) -> Result<()> {
        let types =
            [(" INTEGER", " BIGINT"), (" BLOB", " BYTEA"), (" TEXT", " TEXT COLLATE \"C\""), (" WITHOUT ROWID", "")];
        self.script(&types.iter().fold(script.to_owned(), |script, (theirs, ours)| script.replace(theirs, ours)))
    }

    fn execute(&mut self, sql: &str, params: &[Value]) -> Result<usize> {
        self.weigh(params);
        self.stream(sql, params, &mut |_| Ok(Flow::Continue(())))
    }

    fn send(&mut self, sql: &str, params: &[Value]) -> Result<()> {
        self.start_with(sql, owned(params.iter()))
    }

    fn select(&mut self, sql: &str, params: &[Value], on_row: OnRow) -> Result<()> {
        self.stream(sql, params, on_row).map(drop)
    }

    fn look_up(&mut self, mut lookups: Vec<Lookup>) -> Result<()> {
        let (client, met_large_row, mut queries) = (self.client, Cell::new(false), Vec::new());
        for Lookup { sql, keys, on_row } in &mut lookups {
            let statement = self.prepare(&sql.replace("{any}", "= ANY(?1)"))?;
            queries.push(read_rows(client, statement, std::slice::from_ref(keys), on_row, &met_large_row));
        }
        let read = self.wait(try_join_all(queries));
        self.swollen |= met_large_row.get();
        read.map(drop)
    }

    /// Sends each column as one array. The statement for a single row tells the arrays' types.
    fn insert_rows(&mut self, sql: &str, width: usize, values: &[Value]) -> Result<()> {
        let placeholders: Vec<String> = (1..=width).map(|number| format!("?{number}")).collect();
        let single = self.prepare(&sql.replace("{rows}", &format!("VALUES ({})", placeholders.join(", "))))?;
        let arrays: Vec<String> = (1..).zip(single.params()).map(|(at, kind)| format!("?{at}::{kind}[]")).collect();
        let sql = sql.replace("{rows}", &format!("SELECT * FROM unnest({})", arrays.join(", ")));
        let columns = (0..width).map(|at| values.iter().skip(at).step_by(width));
        if self.weigh(values) {
            // Not waiting would take a copy.
            return self
                .stream(&sql, &columns.map(Vec::from_iter).collect::<Vec<_>>(), &mut |_| Ok(Flow::Continue(())))
                .map(drop);
        }
        self.start_with(&sql, columns.map(owned).collect())
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Integer(number) if *kind == Type::INT4 => i32::try_from(*number)?.to_sql(kind, out),
            Self::Integer(number) => number.to_sql_checked(kind, out),
            Self::Text(text) => escape(text).to_sql_checked(kind, out),
            Self::Bytes(bytes) => bytes.as_ref().to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl Cells for tokio_postgres::Row {
    fn cell(&self, column: usize) -> Result<Value<'_>> {
        Ok(match self.columns().get(column).map(|column| column.type_()) {
            Some(&Type::INT8) => self.try_get::<_, Option<i64>>(column)?.into(),
            Some(&Type::INT4) => self.try_get::<_, Option<i32>>(column)?.map(i64::from).into(),
            Some(&Type::BOOL) => self.try_get::<_, Option<bool>>(column)?.into(),
            Some(&Type::BYTEA) => self.try_get::<_, Option<&[u8]>>(column)?.into(),
            _ => self.try_get::<_, Option<&str>>(column)?.map_or(Value::Null, |text| Value::Text(unescape(text))),
        })
    }
}

fn escape(text: &str) -> Cow<'_, str> {
    if text.contains('\0') || text.contains(ESCAPE) {
        text.replace(ESCAPE, "\u{ffff}1").replace('\0', "\u{ffff}0").into()
    } else {
        text.into()
    }
}

fn unescape(text: &str) -> Cow<'_, str> {
    if text.contains(ESCAPE) {
        text.replace("\u{ffff}0", "\0").replace("\u{ffff}1", "\u{ffff}").into()
    } else {
        text.into()
    }
}
