//! Moves a SQLite installation to PostgreSQL. It copies whatever tables the file holds, so new ones come along.

use std::path::Path;

use serde::Serialize;

use super::database::Db;
use super::driver::{Access, Flow, retry_until_lock_timeout};
use super::location::Location;
use super::migrations::{self, MIGRATIONS_TABLE};
use super::sqlite;
use super::tx::{Tx, transact_standalone};
use super::value::{Value, params};
use crate::error::{Error, Result};

/// Rows travel in batches of about this many bytes.
const BATCH_BYTES: usize = 4 << 20;

#[derive(Serialize)]
pub struct TableCount {
    pub table: String,
    pub rows: i64,
}

/// Copies everything in one transaction, calling `progress` with a table's name, its rows copied and its total.
pub fn transfer(file: &Path, to: &Location, progress: &mut dyn FnMut(&str, i64, i64)) -> Result<Vec<TableCount>> {
    let in_use = "The SQLite database is in use. Stop Hookwell first, or webhooks it accepts would be left behind.";
    let mut origin = retry_until_lock_timeout(|| sqlite::hold_alone(file))?.ok_or_else(|| Error::invalid(in_use))?;
    let target = Db::open(to)?;
    transact_standalone(&mut origin, Access::Maintain, migrations::apply)?;
    transact_standalone(&mut origin, Access::Read, |from| {
        target.maintain(|to| {
            // Counting a large table in the file leaves this transaction idle.
            to.execute("SET LOCAL idle_in_transaction_session_timeout = 0", &[])?;
            if count(to, "organizations")? > 0 {
                return Err(Error::invalid("The PostgreSQL database already holds Hookwell data. Name an empty one."));
            }
            // In the order they were created, so that a row comes after any that it refers to.
            let list = "SELECT name FROM sqlite_schema
                        WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> ?1 ORDER BY rowid";
            let tables: Vec<String> = from.all(list, &params![MIGRATIONS_TABLE])?;
            tables.into_iter().map(|table| copy_table(from, to, table, progress)).collect()
        })
    })
}

fn copy_table(
    from: &mut Tx,
    to: &mut Tx,
    table: String,
    progress: &mut dyn FnMut(&str, i64, i64),
) -> Result<TableCount> {
    let columns: Vec<String> = from.all("SELECT name FROM pragma_table_info(?1)", &params![&table])?;
    let names = columns.join(", ");
    let total = count(from, &table)?;
    // A migration may have put a first row there.
    to.execute(&format!("DELETE FROM {table}"), &[])?;

    let insert = format!("INSERT INTO {table} ({names}) {{rows}}");
    let mut batch = Vec::new();
    let mut bytes = 0;
    let mut read = 0;
    from.each(&format!("SELECT {names} FROM {table}"), &[], |row| {
        for _ in &columns {
            let value = row.take::<Value>()?.into_owned();
            bytes += value.size();
            batch.push(value);
        }
        read += 1;
        if bytes >= BATCH_BYTES || read == total {
            to.driver.insert_rows(&insert, columns.len(), &std::mem::take(&mut batch))?;
            bytes = 0;
            progress(&table, read, total);
        }
        Ok(Flow::Continue(()))
    })?;

    let rows = count(to, &table)?;
    if rows != total {
        return Err(Error::database(format!("{table} has {total} rows, but {rows} arrived. Nothing was moved.")));
    }
    Ok(TableCount { table, rows })
}

fn count(tx: &mut Tx, table: &str) -> Result<i64> {
    tx.number(&format!("SELECT count(*) FROM {table}"), &[])
}
