//! The arguments of [`Tx::select_any`] as a value.

use std::borrow::Cow;

use super::tx::Tx;
use super::value::{Row, Value};
use crate::error::Result;

type EachRow<'f> = dyn FnMut(&mut Row) -> Result<()> + 'f;

/// A statement with `{any}`, its keys, and what takes its rows.
#[must_use]
pub struct Lookup<'a> {
    sql: Cow<'a, str>,
    keys: Vec<Value<'a>>,
    on_row: Box<EachRow<'a>>,
}

impl<'a> Lookup<'a> {
    pub fn new(
        sql: impl Into<Cow<'a, str>>,
        keys: impl IntoIterator<Item: Into<Value<'a>>>,
        on_row: impl FnMut(&mut Row) -> Result<()> + 'a,
    ) -> Self {
        let keys = keys.into_iter().map(Into::into).collect();
        Self { sql: sql.into(), keys, on_row: Box::new(on_row) }
    }
}

impl Tx<'_> {
    pub fn look_up<'l>(&mut self, lookups: impl IntoIterator<Item = Lookup<'l>>) -> Result<()> {
        lookups.into_iter().try_for_each(|lookup| self.select_any(&lookup.sql, lookup.keys, lookup.on_row))
    }
}
