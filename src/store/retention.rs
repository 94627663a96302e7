//! Deletes what is past its time. Each function does one small batch, and those that may have more to do say so.

use super::deliveries::IS_RETRIED_BY_HAND;
use super::horizon::Horizon;
use super::{Org, event_keys, event_times, number_at, organizations};
use crate::db::{Flow, Tx, Value, params};
use crate::error::Result;
use crate::rules::redelivery::EventKey;
use crate::time::Timestamp;

const BATCH: usize = 500;

/// Raises the sequence at or below which no page reaches, over the events received by `cutoff`.
pub fn expire_events(tx: &mut Tx, org: Org, cutoff: Timestamp, spare_window: bool) -> Result<bool> {
    organizations::lock(tx, org)?;
    let marks = Horizon::load(tx, org)?.marks;
    let through = if spare_window { marks.edge } else { marks.head };
    let (mut expired, mut rows) = (marks.expired, 0);
    let sql =
        "SELECT position, received_at FROM events WHERE position > ?1 AND position <= ?2 ORDER BY position LIMIT ?3";
    tx.each(sql, &params![org.position(expired), org.position(through), BATCH], |row| {
        let sequence = number_at(row.take()?);
        if row.take::<Timestamp>()? > cutoff {
            return Ok(Flow::Break(()));
        }
        (expired, rows) = (sequence, rows + 1);
        Ok(Flow::Continue(()))
    })?;
    if rows > 0 {
        tx.execute("UPDATE organizations SET expired = ?2 WHERE number = ?1", &params![org, expired])?;
        event_times::delete_expired(tx, org, expired)?;
    }
    Ok(rows == BATCH)
}

/// Deletes expired events above `after`, sparing those still owed to a hook. Gives the `after` to go on from.
pub fn delete_events(tx: &mut Tx, org: Org, after: i64) -> Result<Option<i64>> {
    organizations::lock(tx, org)?;
    let expired = Horizon::load(tx, org)?.marks.expired;
    let rows: Vec<(i64, Option<EventKey>, bool)> = tx.all(
        "SELECT position, event_key, EXISTS (SELECT 1 FROM deliveries WHERE event = events.position AND status = 'pending')
         FROM events WHERE position > ?1 AND position <= ?2 ORDER BY position LIMIT ?3",
        &params![org.position(after), org.position(expired), BATCH],
        |row| Ok((row.take()?, row.take()?, row.take()?)),
    )?;
    if let Some(&(last, ..)) = rows.last() {
        index_keys(tx, org, number_at(last))?;
    }
    let doomed = rows.iter().filter(|(.., owed)| !owed);
    let positions = doomed.clone().map(|&(position, ..)| position);
    let keys = doomed.filter_map(|(_, key, _)| key.as_ref());
    tx.execute_any("DELETE FROM event_keys WHERE digest {any}", keys)?;
    tx.execute_any("DELETE FROM deliveries WHERE event {any}", positions.clone())?;
    tx.execute_any("DELETE FROM files WHERE event {any}", positions.clone())?;
    tx.execute_any("DELETE FROM events WHERE position {any}", positions)?;
    Ok(rows.get(BATCH - 1).map(|&(position, ..)| number_at(position)))
}

/// Takes these events' keys out of the writers' hands, so that none is added after its event has gone.
fn index_keys(tx: &mut Tx, org: Org, through: i64) -> Result<()> {
    organizations::with_counters(tx, org, |tx, counters| {
        let keys = event_keys::of_events(tx, org, counters.keys_indexed, through)?;
        counters.keys_indexed = counters.keys_indexed.max(through);
        event_keys::save_lasting(tx, &keys)
    })
}

pub fn delete_event_keys(tx: &mut Tx, now: Timestamp) -> Result<bool> {
    let sql = "DELETE FROM event_keys WHERE expires_at <= ?1
               AND digest IN (SELECT digest FROM event_keys WHERE expires_at <= ?1 LIMIT ?2 {claim})";
    Ok(tx.execute(sql, &params![now, BATCH])? == BATCH)
}

pub fn delete_rejections(tx: &mut Tx, cutoff: Timestamp) -> Result<bool> {
    let sql = "DELETE FROM rejections WHERE id IN (SELECT id FROM rejections WHERE received_at <= ?1 LIMIT ?2 {claim})";
    Ok(tx.execute(sql, &params![cutoff, BATCH])? == BATCH)
}

/// Files that belong to no event go once they have not been looked up since `cutoff`. They are large, so few at a time.
pub fn delete_looked_up_files(tx: &mut Tx, cutoff: Timestamp) -> Result<bool> {
    let sql = "DELETE FROM files WHERE token IN (
                   SELECT token FROM files WHERE event IS NULL AND created_at <= ?1 LIMIT 8 {claim})";
    Ok(tx.execute(sql, &params![cutoff])? > 0)
}

/// Gives up on what has been owed since `cutoff`, so that every queue has a limit.
pub fn fail_long_owed(tx: &mut Tx, cutoff: Timestamp) -> Result<bool> {
    let behind: Vec<String> = tx.all(
        "SELECT id FROM subscriptions WHERE (SELECT created_at FROM deliveries
             WHERE subscription_id = subscriptions.id AND status = 'pending' ORDER BY position LIMIT 1) <= ?1",
        &params![cutoff],
        |row| row.take(),
    )?;
    let sql = format!(
        "UPDATE deliveries SET status = 'failed' WHERE created_at <= ?2 AND status = 'pending' AND position IN (
             SELECT position FROM deliveries WHERE subscription_id = ?1 AND status = 'pending'
             AND NOT {IS_RETRIED_BY_HAND} ORDER BY position LIMIT ?3 {{claim}})"
    );
    behind.iter().try_fold(false, |more, id| Ok(more | (tx.execute(&sql, &params![id, cutoff, BATCH])? == BATCH)))
}

pub fn sources_to_purge(tx: &mut Tx, org: Org, deleted_by: Timestamp) -> Result<Vec<String>> {
    let sql =
        "SELECT id FROM sources WHERE organization = ?1 AND deleted_at IS NOT NULL AND deleted_at <= ?2 AND purged = 0";
    tx.all(sql, &params![org, deleted_by], |row| row.take())
}

/// Deletes a deleted source's objects numbered above `after`. Gives the `after` to go on from.
pub fn purge_source(tx: &mut Tx, org: Org, source_id: &str, after: i64) -> Result<Option<i64>> {
    let last = organizations::lock(tx, org)?.objects_made;
    let through = after + BATCH as i64;
    let digests: Vec<Value> = tx.all(
        "DELETE FROM objects WHERE position > ?1 AND position <= ?2 AND source_id = ?3 RETURNING digest",
        &params![org.position(after), org.position(through), source_id],
        |row| row.take().map(Value::into_owned),
    )?;
    tx.execute_any("DELETE FROM object_keys WHERE digest {any}", digests)?;
    if through < last {
        return Ok(Some(through));
    }
    for table in ["erased_objects", "files", "traffic"] {
        tx.execute(&format!("DELETE FROM {table} WHERE source_id = ?1"), &params![source_id])?;
    }
    tx.execute("UPDATE sources SET purged = 1 WHERE id = ?1", &params![source_id])?;
    Ok(None)
}
