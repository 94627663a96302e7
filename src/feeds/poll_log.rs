//! When each trigger was last polled, for the dashboard and the metrics.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use super::filter::Trigger;
use crate::accounts::org_store::Org;
use crate::db::{Db, Epoch, Tx, from_row, params};
use crate::error::Result;
use crate::ids::Sequence;
use crate::time::Timestamp;

#[derive(Clone, Copy)]
pub struct Poll {
    pub polled_at: Timestamp,
    /// The log's head at that moment.
    pub head: Sequence,
    /// When a page's caps last left out something that was in the window.
    pub overflowed_at: Option<Timestamp>,
}

from_row! { Poll: polled_at, head, overflowed_at }

/// Holds polls in memory until the next flush, so that a poll costs no write.
#[derive(Default)]
pub struct PollLog(Mutex<BTreeMap<(Org, Trigger), (Epoch, Poll)>>);

impl PollLog {
    pub(super) fn record(&self, epoch: Epoch, org: Org, trigger: Trigger, mut poll: Poll) {
        let mut unsaved = self.0.lock();
        if let Some((_, earlier)) = unsaved.get(&(org, trigger)) {
            poll.overflowed_at = poll.overflowed_at.or(earlier.overflowed_at);
        }
        unsaved.insert((org, trigger), (epoch, poll));
    }

    pub async fn flush(&self, db: &Db) -> Result<()> {
        let unsaved = std::mem::take(&mut *self.0.lock());
        if unsaved.is_empty() {
            return Ok(());
        }
        let saving = db.write(move |tx| {
            for ((org, trigger), (epoch, poll)) in unsaved {
                // A head from another epoch could claim that a Zap has asked for events that it has not seen.
                if epoch == tx.epoch()? {
                    save(tx, org, trigger, poll)?;
                }
            }
            Ok(())
        });
        saving.await
    }
}

fn save(tx: &mut Tx, org: Org, trigger: Trigger, poll: Poll) -> Result<()> {
    tx.execute(
        "INSERT INTO polls (organization, trigger_name, polled_at, head, overflowed_at) VALUES (?1, ?2, ?3, ?4, ?5)
         ON CONFLICT (organization, trigger_name) DO UPDATE SET polled_at = excluded.polled_at,
             head = CASE WHEN excluded.head > polls.head THEN excluded.head ELSE polls.head END,
             overflowed_at = coalesce(excluded.overflowed_at, polls.overflowed_at)",
        &params![org, trigger, poll.polled_at, poll.head, poll.overflowed_at],
    )
}

/// Every trigger, with its latest poll if it has had one.
pub fn latest(tx: &mut Tx, org: Org) -> Result<Vec<(Trigger, Option<Poll>)>> {
    let sql = "SELECT trigger_name, polled_at, head, overflowed_at FROM polls WHERE organization = ?1";
    let polls: Vec<(Trigger, Poll)> = tx.all(sql, &params![org])?;
    let latest = |trigger| polls.iter().find(|(polled, _)| *polled == trigger).map(|&(_, poll)| poll);
    Ok(Trigger::ALL.iter().map(|&trigger| (trigger, latest(trigger))).collect())
}
