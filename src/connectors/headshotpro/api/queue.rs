//! A source's one queue of requests, and the other things that its clients on all nodes share.

use std::time::Duration;

use super::pace::{Pace, RateLimit};
use crate::db::{Tx, from_row, params};
use crate::error::Result;
use crate::json::JsonBuf;
use crate::sources::store::Source;
use crate::time::Timestamp;

/// Returns the wait for the next turn, which is booked only if that is within `longest_wait`.
pub fn book(tx: &mut Tx, source: &Source, now: Timestamp, longest_wait: Duration) -> Result<Duration> {
    let mut pace = load(tx, source, "{lock}")?;
    let wait = pace.book(now).since(now);
    if wait <= longest_wait {
        save(tx, source, pace)?;
    }
    Ok(wait)
}

pub fn is_closed(tx: &mut Tx, source: &Source, now: Timestamp) -> Result<bool> {
    Ok(load(tx, source, "")?.closed_until > now)
}

pub fn record_rate_limit(tx: &mut Tx, source: &Source, limit: RateLimit, now: Timestamp) -> Result<()> {
    let before = load(tx, source, "{lock}")?;
    let mut pace = before;
    pace.adapt_to(limit, now);
    if pace == before { Ok(()) } else { save(tx, source, pace) }
}

from_row! { Pace: pool, booked_until, closed_until }

fn load(tx: &mut Tx, source: &Source, lock: &str) -> Result<Pace> {
    let sql = format!("SELECT pool, booked_until, closed_until FROM syncs WHERE source_id = ?1 {lock}");
    Ok(tx.one(&sql, &params![&source.id])?.unwrap_or_default())
}

fn save(tx: &mut Tx, source: &Source, pace: Pace) -> Result<()> {
    let sql = "UPDATE syncs SET pool = ?2, booked_until = ?3, closed_until = ?4 WHERE source_id = ?1";
    tx.execute(sql, &params![&source.id, pace.pool.map(i64::from), pace.booked_until, pace.closed_until])
}

/// Shows on the source until a sync succeeds or the key changes.
pub fn note_problem(tx: &mut Tx, source: &Source, problem: &str) -> Result<()> {
    let sql = "UPDATE syncs SET problem = ?3 WHERE source_id = ?1 AND key_revision <= ?2";
    tx.execute(sql, &params![&source.id, source.revision, problem])
}

pub fn profile(tx: &mut Tx, source: &Source, read_after: Timestamp) -> Result<Option<JsonBuf>> {
    let sql = "SELECT profile FROM syncs WHERE source_id = ?1 AND profile_read_at > ?2 AND profile IS NOT NULL";
    tx.one(sql, &params![&source.id, read_after])
}

pub fn save_profile(tx: &mut Tx, source: &Source, profile: &JsonBuf, now: Timestamp) -> Result<()> {
    let sql = "UPDATE syncs SET profile = ?3, profile_read_at = ?4 WHERE source_id = ?1 AND key_revision <= ?2";
    tx.execute(sql, &params![&source.id, source.revision, profile, now])
}
