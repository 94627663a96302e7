//! When each source is synced, which node does it, and what one sync leaves for the next.

use std::time::Duration;

use super::Synced;
use crate::db::{Tx, params};
use crate::error::Result;
use crate::store::sources::Source;
use crate::time::{Timestamp, millis};

#[derive(Clone)]
pub struct Memory {
    /// The HeadshotPro organization whose models are known.
    pub account: Option<String>,
    /// The present key has been asked whose it is.
    pub account_checked: bool,
    /// The number of the last object that the first sync could have learned. `None` until that has succeeded.
    pub learned_through: Option<i64>,
    /// The wait after the last sync.
    pub pause: Duration,
    /// A problem is showing on the source.
    pub has_problem: bool,
}

/// The sources to sync, soonest first, with the times at which they are due.
pub fn next_jobs(tx: &mut Tx, limit: usize) -> Result<Vec<(String, Timestamp)>> {
    let sql = "SELECT source_id, CASE WHEN held_until > due_at THEN held_until ELSE due_at END
               FROM syncs ORDER BY 2 LIMIT ?1";
    tx.all(sql, &params![limit], |row| Ok((row.take()?, row.take()?)))
}

/// The right to sync one source.
#[derive(Clone)]
pub struct Turn {
    pub source_id: String,
    pub holder: String,
}

impl Turn {
    /// Succeeds if no other sync is running and the source is due by `due_by`.
    pub fn take(&self, tx: &mut Tx, due_by: Timestamp, now: Timestamp, until: Timestamp) -> Result<Option<Memory>> {
        let sql =
            "UPDATE syncs SET holder = ?2, held_until = ?5 WHERE source_id = ?1 AND due_at <= ?3 AND held_until <= ?4
                   RETURNING account, account_checked, learned_through, pause, problem";
        tx.one(sql, &params![&self.source_id, &self.holder, due_by, now, until], |row| {
            Ok(Memory {
                account: row.take()?,
                account_checked: row.take()?,
                learned_through: row.take()?,
                pause: row.take::<Timestamp>()?.since(Timestamp(0)),
                has_problem: row.take::<Option<String>>()?.is_some(),
            })
        })
    }

    /// Says whether the turn was still this one's.
    pub fn hold_until(&self, tx: &mut Tx, until: Timestamp) -> Result<bool> {
        let sql = "UPDATE syncs SET held_until = ?3 WHERE source_id = ?1 AND holder = ?2";
        Ok(tx.execute(sql, &params![&self.source_id, &self.holder, until])? > 0)
    }

    pub fn hand_back(&self, tx: &mut Tx) -> Result<()> {
        let sql = "UPDATE syncs SET holder = NULL, held_until = 0 WHERE source_id = ?1 AND holder = ?2";
        tx.execute(sql, &params![&self.source_id, &self.holder]).map(drop)
    }

    /// Stores how the sync went, unless the key has changed since `source` was read.
    pub fn record(&self, tx: &mut Tx, source: &Source, report: &Report) -> Result<()> {
        const OWN: &str = "WHERE source_id = ?1 AND holder = ?2 AND key_revision <= ?3";
        let Report { memory, outcome, ended_at, due_at } = report;
        let own = params![&self.source_id, &self.holder, source.revision];
        let sql = format!(
            "UPDATE syncs SET account = ?4, account_checked = ?5, learned_through = ?6, pause = ?7, due_at = ?8,
                 ran_at = ?9, problem = ?10 {OWN}"
        );
        let values = params![
            memory.account.as_ref(),
            memory.account_checked,
            memory.learned_through,
            millis(memory.pause),
            *due_at,
            *ended_at,
            outcome.as_ref().err().map(|error| &error.message),
        ];
        tx.execute(&sql, &[&own[..], &values].concat())?;
        if let Ok(Synced { checked, repaired }) = *outcome {
            let sql = format!("UPDATE syncs SET succeeded_at = ran_at, checked = ?4, repaired = ?5 {OWN}");
            tx.execute(&sql, &[&own[..], &params![checked, repaired]].concat())?;
        }
        Ok(())
    }
}

pub struct Report {
    pub memory: Memory,
    pub outcome: Result<Synced>,
    pub ended_at: Timestamp,
    pub due_at: Timestamp,
}
