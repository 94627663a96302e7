//! Moves a SQLite installation to PostgreSQL. It copies whatever tables the file holds, so new ones come along.

use std::path::Path;

use serde::Serialize;

use super::migrations::LEDGER_TABLE;
use super::tx::transact;
use super::{Access, Db, Flow, Location, Tx, Value, params, sqlite_file};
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
    let hold_alone = || {
        let in_use = "The SQLite database is in use. Stop Hookwell first, or webhooks it accepts would be left behind.";
        sqlite_file::hold_alone(file)?.ok_or_else(|| Error::invalid(in_use))
    };
    // Opening it upgrades it, which must not happen under an older server.
    drop(hold_alone()?);
    drop(Db::open(&Location::File(file.to_owned()))?);
    let mut origin = hold_alone()?;
    let target = Db::open(to)?;
    let (counts, _) = transact(&mut origin, Access::Read, |from| {
        target.maintain(|to| {
            // Counting a large table in the file leaves this transaction idle.
            to.execute("SET LOCAL idle_in_transaction_session_timeout = 0", &[])?;
            if count(to, "organizations")? > 0 {
                return Err(Error::invalid("The PostgreSQL database already holds Hookwell data. Name an empty one."));
            }
            // In the order of their making, so that a row comes after any that it refers to.
            let list = "SELECT name FROM sqlite_schema
                        WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> ?1 ORDER BY rowid";
            let tables: Vec<String> = from.all(list, &params![LEDGER_TABLE], |row| row.take())?;
            tables.into_iter().map(|table| copy_table(from, to, table, progress)).collect()
        })
    })?;
    Ok(counts)
}

fn copy_table(
    from: &mut Tx,
    to: &mut Tx,
    table: String,
    progress: &mut dyn FnMut(&str, i64, i64),
) -> Result<TableCount> {
    let columns: Vec<String> =
        from.all("SELECT name FROM pragma_table_info(?1)", &params![&table], |row| row.take())?;
    let (width, names) = (columns.len(), columns.join(", "));
    let total = count(from, &table)?;
    // A migration may have put a first row there.
    to.execute(&format!("DELETE FROM {table}"), &[])?;

    let insert = format!("INSERT INTO {table} ({names}) {{rows}}");
    let (mut batch, mut bytes, mut read) = (Vec::new(), 0, 0);
    from.each(&format!("SELECT {names} FROM {table}"), &[], |row| {
        for _ in 0..width {
            let value = row.take::<Value>()?.into_owned();
            bytes += value.weight();
            batch.push(value);
        }
        read += 1;
        if bytes >= BATCH_BYTES || read == total {
            to.driver.insert_rows(&insert, width, &std::mem::take(&mut batch))?;
            bytes = 0;
            progress(&table, read, total);
        }
        Ok(Flow::Continue(()))
    })?;

    let rows = count(to, &table)?;
    if rows != total {
        return Err(Error::unavailable(format!("{table} has {total} rows, but {rows} arrived. Nothing was moved.")));
    }
    Ok(TableCount { table, rows })
}

fn count(tx: &mut Tx, table: &str) -> Result<i64> {
    tx.number(&format!("SELECT count(*) FROM {table}"), &[])
}
