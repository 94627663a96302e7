//! The keys of the latest events that have a provider's id, on their way into the table of keys.
//!
//! Keys are random, so adding each as it comes would rewrite a page of that table for every webhook. They are safe in
//! their events' rows, so they wait here, and a sweep in the table's own order moves many to a page at once.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::db::Tx;
use crate::error::Result;
use crate::ids::Serial;
use crate::rules::redelivery::{EventKey, Sighting};
use crate::store::organizations::Counters;
use crate::store::{Org, event_keys};

/// A sweep starts once this many keys wait, or the last one started this long ago.
const MOST_WAITING: usize = 48_000;
const SWEEP_EVERY: Duration = Duration::from_secs(3);
/// A commit moves this many keys, and twice what it added, so that no commit is slow and every sweep ends.
const KEYS_A_COMMIT: usize = 128;

/// Only a copy of what the events above `Counters::keys_indexed` hold. After a failed commit it must be dropped.
#[derive(Default)]
pub struct FreshKeys {
    /// By their keys as numbers, which are in the same order and quicker to compare.
    waiting: BTreeMap<u128, Serial>,
    /// The counters that `waiting` is true to.
    head: i64,
    indexed: i64,
    added: usize,
    sweep: Option<Sweep>,
    swept_at: Duration,
}

struct Sweep {
    from: u128,
    /// Once it ends, the table has the keys of all events up to this one.
    through: i64,
}

impl FreshKeys {
    /// Reads what an earlier run, or another node, has committed. The organization must be locked.
    pub fn catch_up(&mut self, tx: &mut Tx, org: Org, counters: &Counters) -> Result<()> {
        if counters.head < self.head {
            *self = Self::default();
        }
        // Up to there the table has the last word, since retention may have deleted the events.
        if counters.keys_indexed > self.indexed {
            self.waiting.retain(|_, event| event.number > counters.keys_indexed);
        }
        let unseen = event_keys::of_events(tx, org, self.head.max(counters.keys_indexed), counters.head)?;
        self.waiting.extend(unseen.into_iter().map(|(key, event)| (u128::from_be_bytes(key), event)));
        (self.head, self.indexed) = (counters.head, counters.keys_indexed);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    pub fn get(&self, key: &EventKey) -> Option<Sighting> {
        self.waiting.get(&u128::from_be_bytes(*key)).copied().map(Sighting::lasting)
    }

    pub fn add(&mut self, key: EventKey, event: Serial) {
        self.waiting.insert(u128::from_be_bytes(key), event);
        self.added += 1;
    }

    /// Ends this commit's part by moving some keys into the table, if a sweep is due or under way.
    pub fn settle(&mut self, tx: &mut Tx, counters: &mut Counters, elapsed: Duration) -> Result<()> {
        let portion = KEYS_A_COMMIT + 2 * std::mem::take(&mut self.added);
        self.head = counters.head;
        if self.sweep.is_none() && (self.len() >= MOST_WAITING || elapsed >= self.swept_at + SWEEP_EVERY) {
            (self.sweep, self.swept_at) = (Some(Sweep { from: 0, through: self.head }), elapsed);
        }
        let Some(sweep) = &mut self.sweep else { return Ok(()) };
        let moving = self.waiting.extract_if(sweep.from.., |_, _| true).take(portion);
        let moving: Vec<_> = moving.map(|(key, event)| (key.to_be_bytes(), event)).collect();
        event_keys::save_lasting(tx, &moving)?;
        if let Some(&(last, _)) = moving.get(portion - 1) {
            sweep.from = u128::from_be_bytes(last);
        } else {
            counters.keys_indexed = counters.keys_indexed.max(sweep.through);
            (self.indexed, self.sweep) = (counters.keys_indexed, None);
        }
        Ok(())
    }
}
