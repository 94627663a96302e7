//! When each full stretch of events was received. It stands in for an index of times, which every commit would rewrite.

use super::{Org, number_at};
use crate::db::{Tx, params};
use crate::error::Result;
use crate::rules::page::Span;
use crate::time::Timestamp;

/// The stored rows were made with this length.
const STRETCH: i64 = 256;

/// Call it for every event once that is stored. It notes the stretch that the event ends, if it ends one.
pub(super) fn note(tx: &mut Tx, org: Org, sequence: i64) -> Result<()> {
    if sequence % STRETCH != 0 {
        return Ok(());
    }
    tx.send(
        "INSERT INTO event_times (position, earliest, latest)
         SELECT max(position), min(received_at), max(received_at) FROM events WHERE position > ?1 AND position <= ?2",
        &params![org.position(sequence - STRETCH), org.position(sequence)],
    )
}

/// The stretches that may hold an event received from `from` to `until`, each with a time that none of its events is
/// after. They are in falling order of that time, and then of sequence.
pub(super) fn stretches(tx: &mut Tx, org: Org, from: Timestamp, until: Timestamp) -> Result<Vec<(Timestamp, Span)>> {
    let head = tx.number("SELECT head FROM organizations WHERE number = ?1", &params![org])?;
    let unfinished = Span { after: head / STRETCH * STRETCH, through: head };
    let full = tx.all(
        "SELECT latest, position FROM event_times WHERE position > ?1 AND position <= ?2 AND latest >= ?3 AND earliest <= ?4
         ORDER BY latest DESC, position DESC",
        &params![org.position(0), org.position(unfinished.after), from, until],
        |row| {
            let (latest, through) = (row.take()?, number_at(row.take()?));
            Ok((latest, Span { after: through - STRETCH, through }))
        },
    )?;
    Ok([(Timestamp(i64::MAX), unfinished)].into_iter().chain(full).collect())
}

/// Deletes the stretches that end at or below `expired`.
pub(super) fn delete_expired(tx: &mut Tx, org: Org, expired: i64) -> Result<()> {
    let sql = "DELETE FROM event_times WHERE position > ?1 AND position <= ?2";
    tx.send(sql, &params![org.position(0), org.position(expired)])
}
