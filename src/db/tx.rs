//! A transaction on either database.
//!
//! Statements are SQL that both accept, with `?1` for parameters and these marks for what differs:
//!
//! | Mark | Meaning |
//! |---|---|
//! | `{lock}` | holds the selected rows until commit |
//! | `{claim}` | the same, passing over rows that another transaction holds |
//! | `{any}` | compares with each of a [`Lookup`]'s keys |
//! | `{rows}` | the rows given to [`Tx::insert_rows`] |

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::{Access, Row, Value};
use crate::error::Result;

/// Whether to read further rows.
pub type Flow = ControlFlow<()>;
type EachRow<'f> = dyn FnMut(&mut Row) -> Result<Flow> + 'f;
pub(super) type OnRow<'f, 'captured> = &'f mut EachRow<'captured>;

pub(super) trait Driver {
    fn begin(&mut self, access: Access) -> Result<()>;
    fn commit(&mut self, announce_work: bool) -> Result<()>;
    fn roll_back(&mut self);
    /// Runs DDL written in SQLite's types.
    fn define(&mut self, script: &str) -> Result<()>;
    fn execute(&mut self, sql: &str, params: &[Value]) -> Result<usize>;
    fn send(&mut self, sql: &str, params: &[Value]) -> Result<()> {
        self.execute(sql, params).map(drop)
    }
    fn select(&mut self, sql: &str, params: &[Value], on_row: OnRow) -> Result<()>;
    fn look_up(&mut self, lookups: Vec<Lookup>) -> Result<()>;
    fn insert_rows(&mut self, sql: &str, width: usize, values: &[Value]) -> Result<()>;
}

/// A statement with `{any}`, its keys, and what takes its rows.
#[must_use]
pub struct Lookup<'a> {
    pub(super) sql: Cow<'a, str>,
    pub(super) keys: Vec<Value<'a>>,
    pub(super) on_row: Box<EachRow<'a>>,
}

impl<'a> Lookup<'a> {
    pub fn new(
        sql: impl Into<Cow<'a, str>>,
        keys: impl IntoIterator<Item: Into<Value<'a>>>,
        mut on_row: impl FnMut(&mut Row) -> Result<()> + 'a,
    ) -> Self {
        let keys = keys.into_iter().map(Into::into).collect();
        Self { sql: sql.into(), keys, on_row: Box::new(move |row| on_row(row).map(Flow::Continue)) }
    }
}

pub struct Tx<'a> {
    pub(super) driver: &'a mut dyn Driver,
    announced: bool,
    committed: bool,
}

impl Drop for Tx<'_> {
    /// Also after a panic, or the connection's next user would commit half of this transaction.
    fn drop(&mut self) {
        if !self.committed {
            self.driver.roll_back();
        }
    }
}

/// Commits if `job` succeeds. Also says whether it announced work.
pub(super) fn transact<T>(
    driver: &mut dyn Driver,
    access: Access,
    job: impl FnOnce(&mut Tx) -> Result<T>,
) -> Result<(T, bool)> {
    let mut tx = Tx { driver, announced: false, committed: false };
    tx.driver.begin(access)?;
    let result = job(&mut tx)?;
    tx.driver.commit(tx.announced)?;
    tx.committed = true;
    Ok((result, tx.announced))
}

impl Tx<'_> {
    /// Returns the number of rows changed.
    pub fn execute(&mut self, sql: &str, params: &[Value]) -> Result<usize> {
        self.driver.execute(sql, params)
    }

    /// Saves a round trip where the count is not needed: a failure may show only at a later step, or at the commit.
    pub fn send(&mut self, sql: &str, params: &[Value]) -> Result<()> {
        self.driver.send(sql, params)
    }

    /// Streams rows until `on_row` breaks.
    pub fn each(
        &mut self,
        sql: &str,
        params: &[Value],
        mut on_row: impl FnMut(&mut Row) -> Result<Flow>,
    ) -> Result<()> {
        self.driver.select(sql, params, &mut on_row)
    }

    pub fn all<T>(&mut self, sql: &str, params: &[Value], read: impl Fn(&mut Row) -> Result<T>) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.each(sql, params, |row| read(row).map(|row| rows.push(row)).map(Flow::Continue))?;
        Ok(rows)
    }

    /// For a statement that gives at most one row.
    pub fn one<T>(&mut self, sql: &str, params: &[Value], read: impl Fn(&mut Row) -> Result<T>) -> Result<Option<T>> {
        Ok(self.all(sql, params, read)?.pop())
    }

    /// For a statement that gives one whole number. No row, or null, is 0.
    pub fn number(&mut self, sql: &str, params: &[Value]) -> Result<i64> {
        Ok(self.one(sql, params, |row| row.take::<Option<i64>>())?.flatten().unwrap_or(0))
    }

    /// Runs the look-ups that have keys, in one round trip. In a write they need not see the same snapshot.
    pub fn look_up<'l>(&mut self, lookups: impl IntoIterator<Item = Lookup<'l>>) -> Result<()> {
        let lookups = Vec::from_iter(lookups.into_iter().filter(|lookup| !lookup.keys.is_empty()));
        if lookups.is_empty() { Ok(()) } else { self.driver.look_up(lookups) }
    }

    /// Runs a statement with `{any}` that gives no rows.
    pub fn execute_any<'k>(&mut self, sql: &'k str, keys: impl IntoIterator<Item: Into<Value<'k>>>) -> Result<()> {
        self.look_up([Lookup::new(sql, keys, |_| Ok(()))])
    }

    /// Runs a statement with `{rows}` for all `rows`, as [`Self::send`] does. No two rows may conflict with each other.
    pub fn insert_rows<'v, const WIDTH: usize>(
        &mut self,
        sql: &str,
        rows: impl IntoIterator<Item = [Value<'v>; WIDTH]>,
    ) -> Result<()> {
        let rows: Vec<[Value; WIDTH]> = rows.into_iter().collect();
        if rows.is_empty() { Ok(()) } else { self.driver.insert_rows(sql, WIDTH, rows.as_flattened()) }
    }

    /// Wakes the workers of every node once this commits.
    pub fn announce_work(&mut self) {
        self.announced = true;
    }
}
