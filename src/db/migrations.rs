//! Brings a database's schema up to date from the numbered files in `schema/`.

use super::{Tx, params};
use crate::error::{Error, Result};

/// A released migration is never edited: add another.
const MIGRATIONS: &[&str] = &[
    include_str!("../../schema/0001_events.sql"),
    include_str!("../../schema/0002_hooks.sql"),
    include_str!("../../schema/0003_files.sql"),
    include_str!("../../schema/0004_sessions.sql"),
    include_str!("../../schema/0005_terms.sql"),
    include_str!("../../schema/0006_fewer_writes.sql"),
];

/// The one that this version writes.
pub const FORMAT: i64 = MIGRATIONS.len() as i64;
pub const LEDGER_TABLE: &str = "hookwell_migrations";

pub fn apply(tx: &mut Tx) -> Result<()> {
    tx.driver.define(&format!("CREATE TABLE IF NOT EXISTS {LEDGER_TABLE} (version INTEGER PRIMARY KEY)"))?;
    let applied = stored_format(tx)?;
    if applied > FORMAT {
        return Err(Error::invalid(format!(
            "This database was written by a newer version of Hookwell (its format is {applied}; this version reads \
             up to {FORMAT}). Upgrade Hookwell, or restore a backup from before the upgrade."
        )));
    }
    for (version, script) in (1..).zip(MIGRATIONS).filter(|&(version, _): &(i64, _)| version > applied) {
        tx.driver.define(script)?;
        tx.execute(&format!("INSERT INTO {LEDGER_TABLE} (version) VALUES (?1)"), &params![version])?;
    }
    Ok(())
}

pub fn stored_format(tx: &mut Tx) -> Result<i64> {
    tx.number(&format!("SELECT max(version) FROM {LEDGER_TABLE}"), &[])
}
