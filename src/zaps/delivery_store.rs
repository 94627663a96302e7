//! The table `deliveries`: the queue of each subscription, and the log of what was sent.
//!
//! A status stands in each statement's text, not in a parameter, or its partial index would not be used.

use super::circuit::CircuitState;
use super::retry::{Attempt, Due, Progress, Status};
use crate::accounts::org_store::{Counters, Org};
use crate::db::{FromRow, FromValue, Row, Tx, Value, from_row, params};
use crate::error::Result;
use crate::ids::{DeliveryId, DeliveryNumber, EventId, ObjectNumber, Sequence, SubscriptionId};
use crate::paging::{Listing, Paging};
use crate::time::Timestamp;

/// [`Due::ManualRetry`] is stored as -1, which is due at any time.
pub(super) const IS_MANUAL_RETRY: &str = "due_at < 0";

impl From<Due> for Value<'_> {
    fn from(due: Due) -> Self {
        match due {
            Due::At(time) => time.into(),
            Due::ManualRetry => Self::Integer(-1),
        }
    }
}

impl FromValue<'_> for Due {
    fn from_value(value: Value) -> Option<Self> {
        Timestamp::from_value(value).map(|time| if time.0 < 0 { Self::ManualRetry } else { Self::At(time) })
    }
}

/// An object's items go in order, so only its first pending delivery may be sent.
/// It is not written with NOT EXISTS, for which PostgreSQL may read the whole queue for each row.
pub(super) const IS_FIRST_OF_ITS_OBJECT: &str = "(object IS NULL OR position = (
    SELECT min(position) FROM deliveries sibling
    WHERE sibling.subscription_id = deliveries.subscription_id AND sibling.status = 'pending'
        AND sibling.object = deliveries.object))";

/// A delivery that is about to be queued.
pub struct PendingDelivery {
    pub subscription_id: SubscriptionId,
    pub event: Sequence,
    pub object: Option<ObjectNumber>,
}

#[derive(Clone)]
pub struct Delivery {
    pub id: DeliveryId,
    pub subscription_id: SubscriptionId,
    pub event: EventId,
    pub created_at: Timestamp,
    pub progress: Progress,
    pub attempts: i64,
    pub last_attempt: Option<Attempt>,
}

/// An attempt that has ended, and what follows from it.
#[derive(Clone)]
pub(super) struct Attempted {
    /// As it was before the attempt.
    pub delivery: Delivery,
    pub attempt: Attempt,
    pub progress: Progress,
}

const SELECT: &str = "SELECT position, nonce, subscription_id, event,
        coalesce((SELECT nonce FROM events WHERE events.position = event), 0), created_at, status, failures, due_at,
        attempts, attempted_at, duration, reply_status, reply, error, in_doubt
    FROM deliveries";

from_row! { Delivery: id, subscription_id, event, created_at, progress, attempts, last_attempt }
from_row! { Progress: status, failures, due }

impl FromRow<'_> for Option<Attempt> {
    fn from_row(row: &mut Row) -> Result<Self> {
        let Some(at) = row.take()? else { return Ok(None) };
        let (millis, reply_status, reply, error, in_doubt) = row.take()?;
        Ok(Some(Attempt { at, millis, reply_status, reply, error, in_doubt }))
    }
}

pub fn enqueue(tx: &mut Tx, org: Org, counters: &mut Counters, new: &[PendingDelivery], now: Timestamp) -> Result<()> {
    if !new.is_empty() {
        tx.announce_work();
    }
    let rows = new.iter().map(|PendingDelivery { subscription_id, event, object }| {
        counters.last_delivery = counters.last_delivery + 1;
        let id = DeliveryId::generate(counters.last_delivery);
        let object = object.map(|number| org.position(number));
        params![org.position(id.number), id.nonce, subscription_id, org.position(*event), object, now]
    });
    tx.insert_rows("INSERT INTO deliveries (position, nonce, subscription_id, event, object, created_at) {rows}", rows)
}

/// The first `limit` deliveries that may be sent in this state of the circuit.
pub(super) fn sendable(
    tx: &mut Tx,
    subscription_id: &SubscriptionId,
    state: CircuitState,
    now: Timestamp,
    limit: usize,
) -> Result<Vec<Delivery>> {
    let choice = match state {
        CircuitState::Throttled => return Ok(Vec::new()),
        CircuitState::Closed => "due_at <= ?2 ORDER BY position",
        CircuitState::Open => &format!("due_at <= ?2 AND {IS_MANUAL_RETRY} ORDER BY due_at, position"),
        // A probe may go ahead of its schedule, unless its last attempt is in doubt: each of those may have run a Zap.
        CircuitState::ProbeOldest => "(due_at <= ?2 OR in_doubt = 0) ORDER BY position",
        CircuitState::ProbeAnother => "due_at <= ?2 ORDER BY failures, position DESC",
    };
    let sql = format!(
        "{SELECT} WHERE subscription_id = ?1 AND status = 'pending' AND {IS_FIRST_OF_ITS_OBJECT} AND {choice} LIMIT ?3"
    );
    tx.all(&sql, &params![subscription_id, now, limit])
}

/// Storing one attempt twice does no harm, which matters because a commit's outcome may be unknown.
///
/// The row is found by its nonce too. After a failover its number may belong to another delivery, not yet sent.
pub(super) fn record(tx: &mut Tx, org: Org, Attempted { delivery, attempt, progress }: &Attempted) -> Result<()> {
    // A manual retry that was asked for while this attempt was on its way still stands, unless the attempt succeeded.
    let settles_manual_retry = delivery.progress.due == Due::ManualRetry || progress.status == Status::Delivered;
    let retry_stands = format!("{IS_MANUAL_RETRY} AND ?3 = 0");
    tx.execute(
        &format!(
            "UPDATE deliveries SET status = CASE WHEN {retry_stands} THEN status ELSE ?4 END,
                 due_at = CASE WHEN {retry_stands} THEN due_at ELSE ?5 END,
                 failures = CASE WHEN {retry_stands} THEN failures ELSE ?6 END,
                 attempts = ?7, attempted_at = ?8, duration = ?9, reply_status = ?10, reply = ?11, error = ?12, in_doubt = ?13
             WHERE position = ?1 AND nonce = ?2 AND status <> 'delivered'"
        ),
        &params![
            org.position(delivery.id.number),
            delivery.id.nonce,
            settles_manual_retry,
            progress.status,
            progress.due,
            progress.failures,
            delivery.attempts + 1,
            attempt.at,
            attempt.millis,
            attempt.reply_status,
            attempt.reply.as_ref(),
            attempt.error.as_ref(),
            attempt.in_doubt,
        ],
    )
}

/// For a target that has returned.
pub(super) fn make_all_due(tx: &mut Tx, subscription_id: &SubscriptionId) -> Result<()> {
    let sql = "UPDATE deliveries SET due_at = 0 WHERE subscription_id = ?1 AND status = 'pending' AND due_at > 0";
    tx.execute(sql, &params![subscription_id])
}

/// Makes it due now, with its whole retry schedule ahead of it again.
pub(super) fn retry_manually(tx: &mut Tx, org: Org, id: DeliveryId) -> Result<()> {
    tx.announce_work();
    let sql = "UPDATE deliveries SET status = 'pending', due_at = ?2, failures = 0 WHERE position = ?1 AND status <> 'delivered'";
    tx.execute(sql, &params![org.position(id.number), Due::ManualRetry])
}

/// Counts up to `most`.
pub(super) fn count(tx: &mut Tx, subscription_id: &SubscriptionId, status: Status, most: usize) -> Result<i64> {
    let sql = format!(
        "SELECT count(*) FROM (SELECT 1 FROM deliveries WHERE subscription_id = ?1 AND status = '{}' LIMIT ?2) counted",
        status.name()
    );
    tx.number(&sql, &params![subscription_id, most])
}

pub(super) fn by_id(tx: &mut Tx, org: Org, id: DeliveryId) -> Result<Option<Delivery>> {
    tx.one(&format!("{SELECT} WHERE position = ?1 AND nonce = ?2"), &params![org.position(id.number), id.nonce])
}

#[derive(Default)]
pub struct DeliveryFilter {
    pub subscription_id: Option<SubscriptionId>,
    pub status: Option<Status>,
    pub event: Option<Sequence>,
}

pub(super) fn list(tx: &mut Tx, org: Org, filter: &DeliveryFilter, paging: &Paging) -> Result<Listing<Delivery>> {
    let below: DeliveryNumber = paging.below_number()?;
    let mut sql = format!("{SELECT} WHERE position > ?1 AND position < ?2");
    let mut values = params![org.position(DeliveryNumber::ZERO), org.position(below), paging.rows_to_read()].to_vec();
    if let Some(status) = filter.status {
        sql += &format!(" AND status = '{}'", status.name());
    }
    if let Some(id) = &filter.subscription_id {
        values.push(id.into());
        sql += &format!(" AND subscription_id = ?{}", values.len());
    }
    if let Some(event) = filter.event {
        values.push(org.position(event).into());
        sql += &format!(" AND event = ?{}", values.len());
    }
    let deliveries: Vec<Delivery> = tx.all(&(sql + " ORDER BY position DESC LIMIT ?3"), &values)?;
    Ok(paging.listing(deliveries, |delivery| delivery.id.number.to_string()))
}

/// Those of `events` that are still owed to some hook.
pub fn still_pending(tx: &mut Tx, org: Org, events: &[Sequence]) -> Result<Vec<Sequence>> {
    let sql = "SELECT position FROM events WHERE position {any}
               AND (SELECT count(*) FROM deliveries WHERE event = events.position AND status = 'pending') > 0";
    tx.select_any(sql, events.iter().map(|&event| org.position(event)))
}

/// Gives up on deliveries that have been pending since `cutoff`, up to `limit` for each subscription. Returns the
/// most that it failed for one.
pub fn fail_overdue(tx: &mut Tx, cutoff: Timestamp, limit: usize) -> Result<usize> {
    let behind: Vec<SubscriptionId> = tx.all(
        "SELECT id FROM subscriptions WHERE (SELECT created_at FROM deliveries
             WHERE subscription_id = subscriptions.id AND status = 'pending' ORDER BY position LIMIT 1) <= ?1",
        &params![cutoff],
    )?;
    let sql = format!(
        "UPDATE deliveries SET status = 'failed' WHERE created_at <= ?2 AND status = 'pending' AND position IN (
             SELECT position FROM deliveries WHERE subscription_id = ?1 AND status = 'pending' AND NOT {IS_MANUAL_RETRY}
             ORDER BY position LIMIT ?3 {{claim}})"
    );
    behind.iter().try_fold(0, |most, id| Ok(tx.count_changed(&sql, &params![id, cutoff, limit])?.max(most)))
}

/// Deletes a subscription's pending and failed deliveries. The delivered ones stay in the log.
pub(super) fn delete_undelivered(tx: &mut Tx, subscription_id: &SubscriptionId) -> Result<()> {
    for status in [Status::Pending, Status::Failed] {
        let sql = format!("DELETE FROM deliveries WHERE subscription_id = ?1 AND status = '{}'", status.name());
        tx.execute(&sql, &params![subscription_id])?;
    }
    Ok(())
}

pub fn delete_of_events(tx: &mut Tx, org: Org, events: &[Sequence]) -> Result<()> {
    tx.execute_any("DELETE FROM deliveries WHERE event {any}", events.iter().map(|&event| org.position(event)))
}

pub fn delete_of_object(tx: &mut Tx, org: Org, object: ObjectNumber) -> Result<()> {
    let sql = "DELETE FROM deliveries WHERE event IN (SELECT position FROM events WHERE object = ?1)";
    tx.execute(sql, &params![org.position(object)])
}
