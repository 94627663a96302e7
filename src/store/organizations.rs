//! Organizations, their counters and their shared rate window.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Org, stored_by_name};
use crate::db::{Row, Tx, params};
use crate::error::{Error, Result};
use crate::ids;
use crate::rules::rate::{SlidingWindow, Tier};
use crate::time::Timestamp;

stored_by_name!(Tier);

pub(super) const COLUMNS: &str = "organizations.number, organizations.id, organizations.name, organizations.tier";

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Organization {
    #[serde(skip)]
    pub org: Org,
    pub id: String,
    pub name: String,
    pub tier: Tier,
}

pub(super) fn read(row: &mut Row) -> Result<Organization> {
    Ok(Organization { org: row.take()?, id: row.take()?, name: row.take()?, tier: row.take()? })
}

/// Only within `Db::maintain`, which keeps two from taking one number.
pub fn add(tx: &mut Tx, name: &str, tier: Tier, now: Timestamp) -> Result<Organization> {
    let org = Org(tx.number("SELECT max(number) FROM organizations", &[])? + 1);
    let id = ids::ordered_id("org");
    let insert = "INSERT INTO organizations (number, id, name, tier, created_at) VALUES (?1, ?2, ?3, ?4, ?5)";
    tx.execute(insert, &params![org, &id, name, tier, now])?;
    tx.execute("INSERT INTO rate_windows (organization, hits) VALUES (?1, ?2)", &params![org, Vec::new()])?;
    Ok(Organization { org, id, name: name.to_owned(), tier })
}

pub fn all(tx: &mut Tx) -> Result<Vec<Organization>> {
    tx.all(&format!("SELECT {COLUMNS} FROM organizations ORDER BY number"), &[], read)
}

pub fn set_tier(tx: &mut Tx, org: Org, tier: Tier) -> Result<()> {
    tx.execute("UPDATE organizations SET tier = ?2 WHERE number = ?1", &params![org, tier]).map(drop)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Counters {
    pub head: i64,
    pub objects_made: i64,
    pub deliveries_made: i64,
    pub subscriptions_revision: i64,
    pub erasures: i64,
    /// Up to this sequence, every event's key is in the table of keys too.
    pub keys_indexed: i64,
    /// The same for objects, by their numbers.
    pub objects_indexed: i64,
}

/// Holds the organization until commit, so that its numbers rise in commit order. Take it before any other row.
pub fn lock(tx: &mut Tx, org: Org) -> Result<Counters> {
    let sql = "SELECT head, objects_made, deliveries_made, subscriptions_revision, erasures, keys_indexed,
               objects_indexed FROM organizations WHERE number = ?1 {lock}";
    let counters = tx.one(sql, &params![org], |row| {
        Ok(Counters {
            head: row.take()?,
            objects_made: row.take()?,
            deliveries_made: row.take()?,
            subscriptions_revision: row.take()?,
            erasures: row.take()?,
            keys_indexed: row.take()?,
            objects_indexed: row.take()?,
        })
    })?;
    counters.ok_or_else(|| Error::not_found("organization"))
}

/// Runs `job` under [`lock`], and stores what it did to the counters.
pub fn with_counters<T>(tx: &mut Tx, org: Org, job: impl FnOnce(&mut Tx, &mut Counters) -> Result<T>) -> Result<T> {
    let before = lock(tx, org)?;
    let mut counters = before;
    let result = job(tx, &mut counters)?;
    if counters != before {
        tx.send(
            "UPDATE organizations
             SET head = ?2, objects_made = ?3, deliveries_made = ?4, subscriptions_revision = ?5, erasures = ?6,
                 keys_indexed = ?7, objects_indexed = ?8
             WHERE number = ?1",
            &params![
                org,
                counters.head,
                counters.objects_made,
                counters.deliveries_made,
                counters.subscriptions_revision,
                counters.erasures,
                counters.keys_indexed,
                counters.objects_indexed
            ],
        )?;
    }
    Ok(result)
}

/// Runs `job` on the rate window that all nodes share.
pub fn with_rate_window<T>(tx: &mut Tx, org: Org, job: impl FnOnce(&mut SlidingWindow) -> T) -> Result<T> {
    let select = "SELECT hits FROM rate_windows WHERE organization = ?1 {lock}";
    let before: Vec<u8> = tx.one(select, &params![org], |row| row.take())?.unwrap_or_default();
    let mut window = SlidingWindow::from_bytes(&before);
    let result = job(&mut window);
    let after = window.to_bytes();
    if after != before {
        tx.send("UPDATE rate_windows SET hits = ?2 WHERE organization = ?1", &params![org, after])?;
    }
    Ok(result)
}
