//! The table `subscriptions`.
//!
//! A subscription that has ended keeps its row, with a null `digest`, for as long as its Zap is still to be told.

use super::circuit::Circuit;
use super::delivery_store::{self, IS_FIRST_OF_ITS_OBJECT, IS_MANUAL_RETRY};
use crate::accounts::org_store::{self, Org};
use crate::db::{Row, Tx, from_row, params};
use crate::error::{Error, Result};
use crate::feeds::filter::Selection;
use crate::ids::{KeyId, SubscriptionId};
use crate::paging::{Listing, Paging};
use crate::time::Timestamp;
use crate::vault::Vault;

#[derive(Clone)]
pub struct Subscription {
    pub id: SubscriptionId,
    pub org: Org,
    /// The key that made it.
    pub key_id: KeyId,
    pub target_url: String,
    pub selection: Selection,
    pub secret: Vec<u8>,
    pub max_per_second: i64,
    /// The target is a Zap, which has to be told when someone else ends the subscription.
    pub zapier: bool,
    pub created_at: Timestamp,
    /// Only telling the target remains.
    pub ended: bool,
    pub circuit: Circuit,
    pub last_error: Option<String>,
}

/// Whether a subscription's target is told that it has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EndNotice {
    Send,
    None,
}

const SELECT: &str =
    "SELECT id, organization, key_id, target_url, trigger_name, filters, secret, max_per_second, zapier,
        created_at, digest IS NULL, not_before, failures, down_since, probe_at, probed_oldest, last_error
    FROM subscriptions";

from_row! { Circuit: not_before, failures, down_since, probe_at, probed_oldest }

fn read(row: &mut Row, vault: &Vault) -> Result<Subscription> {
    Ok(Subscription {
        id: row.take()?,
        org: row.take()?,
        key_id: row.take()?,
        target_url: row.take()?,
        selection: Selection::new(row.take()?, row.take_json()?)?,
        secret: vault.open(&row.take::<Vec<u8>>()?)?,
        max_per_second: row.take()?,
        zapier: row.take()?,
        created_at: row.take()?,
        ended: row.take()?,
        circuit: row.take()?,
        last_error: row.take()?,
    })
}

/// Locks the organization, and makes every writer of events read its subscriptions again.
pub(super) fn lock_for_change(tx: &mut Tx, org: Org) -> Result<()> {
    org_store::with_counters(tx, org, |_, counters| {
        counters.subscriptions_revision += 1;
        Ok(())
    })
}

/// Adds it, or updates the one with the same target and selection, and returns the id. Call [`lock_for_change`] first.
pub(super) fn save(tx: &mut Tx, vault: &Vault, subscription: &Subscription) -> Result<SubscriptionId> {
    let Subscription { id, org, key_id, target_url, selection, max_per_second, zapier, created_at, .. } = subscription;
    let digest = selection.digest(&[&org.to_bytes(), target_url.as_bytes()].concat());
    let filters = selection.filters_json();
    let secret = vault.seal(&subscription.secret)?;
    // An earlier subscription's end notice, if it were still to go, would pause this one's Zap.
    let ended = "DELETE FROM subscriptions WHERE organization = ?1 AND target_url = ?2 AND digest IS NULL";
    tx.execute(ended, &params![*org, target_url])?;
    let upsert =
        "INSERT INTO subscriptions (id, organization, key_id, digest, target_url, trigger_name, filters, secret,
                      max_per_second, zapier, created_at)
                  VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)
                  ON CONFLICT (digest) DO UPDATE
                      SET key_id = excluded.key_id, max_per_second = excluded.max_per_second, zapier = excluded.zapier
                  RETURNING id";
    let trigger = selection.trigger;
    let values =
        params![id, *org, key_id, &digest, target_url, trigger, filters, secret, *max_per_second, *zapier, *created_at];
    Ok(tx.one(upsert, &values)?.unwrap_or_else(|| id.clone()))
}

/// For the worker: in any organization, and also if it has ended.
pub(super) fn load(tx: &mut Tx, vault: &Vault, id: &SubscriptionId) -> Result<Option<Subscription>> {
    Ok(tx.all_with(&format!("{SELECT} WHERE id = ?1"), &params![id], |row| read(row, vault))?.pop())
}

pub(super) fn find(tx: &mut Tx, vault: &Vault, org: Org, id: &SubscriptionId) -> Result<Option<Subscription>> {
    Ok(load(tx, vault, id)?.filter(|found| found.org == org && !found.ended))
}

pub(super) fn get(tx: &mut Tx, vault: &Vault, org: Org, id: &SubscriptionId) -> Result<Subscription> {
    find(tx, vault, org, id)?.ok_or_else(|| Error::not_found("subscription"))
}

pub fn list(tx: &mut Tx, vault: &Vault, org: Org, paging: &Paging) -> Result<Listing<Subscription>> {
    let sql = format!("{SELECT} WHERE organization = ?1 AND id < ?2 AND digest IS NOT NULL ORDER BY id DESC LIMIT ?3");
    let found = tx.all_with(&sql, &params![org, paging.below_id()?, paging.rows_to_read()], |row| read(row, vault))?;
    Ok(paging.listing(found, |subscription| subscription.id.to_string()))
}

pub(super) fn count(tx: &mut Tx, org: Org) -> Result<i64> {
    tx.number("SELECT count(*) FROM subscriptions WHERE organization = ?1 AND digest IS NOT NULL", &params![org])
}

/// Ends the subscription, and drops its queue.
pub(super) fn end(tx: &mut Tx, org: Org, id: &SubscriptionId, notice: EndNotice) -> Result<()> {
    lock_for_change(tx, org)?;
    let sql = match notice {
        EndNotice::Send => {
            tx.announce_work();
            "UPDATE subscriptions SET digest = NULL, not_before = 0, failures = 0, down_since = NULL WHERE id = ?1"
        }
        EndNotice::None => "DELETE FROM subscriptions WHERE id = ?1",
    };
    tx.execute(sql, &params![id])?;
    delivery_store::delete_undelivered(tx, id)
}

/// The subscriptions that have something to send now. This is what finds a retry once it is due.
pub(super) fn with_work(tx: &mut Tx, now: Timestamp, lease_ended_by: Timestamp) -> Result<Vec<String>> {
    let next_in_line = format!(
        "SELECT 1 FROM deliveries WHERE subscription_id = subscriptions.id AND status = 'pending' AND {IS_FIRST_OF_ITS_OBJECT}"
    );
    let has_end_notice = "digest IS NULL";
    let has_delivery_or_probe =
        format!("probe_at <= ?1 AND EXISTS ({next_in_line} AND (due_at <= ?1 OR down_since IS NOT NULL))");
    let has_manual_retry = format!("probe_at > ?1 AND EXISTS ({next_in_line} AND {IS_MANUAL_RETRY})");
    let sql = format!(
        "SELECT id FROM subscriptions WHERE leased_until <= ?2 AND not_before <= ?1
             AND ({has_end_notice} OR ({has_delivery_or_probe}) OR ({has_manual_retry}))"
    );
    tx.all(&sql, &params![now, lease_ended_by])
}

pub(super) fn save_circuit(tx: &mut Tx, id: &SubscriptionId, circuit: Circuit, last_error: Option<&str>) -> Result<()> {
    let Circuit { not_before, failures, down_since, probe_at, probed_oldest } = circuit;
    tx.execute(
        "UPDATE subscriptions SET not_before = ?2, failures = ?3, down_since = ?4, probe_at = ?5, probed_oldest = ?6,
             last_error = ?7
         WHERE id = ?1",
        &params![id, not_before, failures, down_since, probe_at, probed_oldest, last_error],
    )
}
