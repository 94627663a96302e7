//! The write-behind buffer for the dedupe keys of an organization's latest events that have a provider's id.
//!
//! Keys are random, so adding each to `event_keys` as it comes would rewrite a page of that table for every webhook.
//! Instead such a key is committed in its event's own row, and waits here. Later commits of events carry out a sweep,
//! which moves the waiting keys to the table in its own order, many to a page. There is no timer.
//!
//! The buffer is only a copy. It can always be rebuilt from the events above the counter `keys_flushed`.

use std::collections::BTreeMap;
use std::time::Duration;

use super::dedupe::{DedupeKey, DedupeRecord, Expiry};
use super::dedupe_store;
use crate::accounts::org_store::{Counters, Org};
use crate::db::Tx;
use crate::error::Result;
use crate::events::span::Span;
use crate::ids::{EventId, Sequence};

/// A commit starts a sweep if this many keys wait, or if the last one started this long ago.
const SWEEP_AT_KEYS: usize = 48_000;
const SWEEP_EVERY: Duration = Duration::from_secs(3);
/// A commit moves this many keys, and twice what it added, so that no commit is slow and every sweep ends.
const KEYS_A_COMMIT: usize = 128;

/// It is true only within one epoch, and only if the commits that it took part in succeeded.
#[derive(Default)]
pub struct WriteBehindBuffer {
    keys: BTreeMap<DedupeKey, EventId>,
    /// The organization's counters when this buffer was last up to date.
    head: Sequence,
    keys_flushed: Sequence,
    added_in_this_commit: usize,
    sweep: Option<Sweep>,
    last_sweep_began: Duration,
}

/// A sweep takes several commits.
struct Sweep {
    next_key: DedupeKey,
    /// The head when it began. Once it ends, the table has the keys of all events up to there.
    through: Sequence,
}

impl WriteBehindBuffer {
    /// Takes in what other nodes, or an earlier run, have committed. The organization must be locked.
    pub fn refresh(&mut self, tx: &mut Tx, org: Org, counters: &Counters) -> Result<()> {
        // Within an epoch the counters fall only if someone has edited the rows.
        if counters.head < self.head || counters.keys_flushed < self.keys_flushed {
            *self = Self::default();
        }
        // Up to `keys_flushed` only the table counts, since retention may have deleted those events.
        if counters.keys_flushed > self.keys_flushed {
            self.keys.retain(|_, event| event.number > counters.keys_flushed);
        }
        let unread = Span { after: self.head.max(counters.keys_flushed), through: counters.head };
        self.keys.extend(dedupe_store::keys_in_events(tx, org, unread)?);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn get(&self, key: &DedupeKey) -> Option<DedupeRecord> {
        self.keys.get(key).map(|&event| DedupeRecord { event, expiry: Expiry::WithEvent })
    }

    /// The buffer is rebuilt from `events.event_key`, so the caller must store the key there too.
    pub fn add(&mut self, key: DedupeKey, event: EventId) {
        self.keys.insert(key, event);
        self.added_in_this_commit += 1;
    }

    /// Call it at the end of each commit's work. It moves some keys to the table if a sweep is due or under way.
    pub fn flush_some(&mut self, tx: &mut Tx, counters: &mut Counters, elapsed: Duration) -> Result<()> {
        let portion = KEYS_A_COMMIT + 2 * std::mem::take(&mut self.added_in_this_commit);
        let is_due = self.keys.len() >= SWEEP_AT_KEYS || elapsed >= self.last_sweep_began + SWEEP_EVERY;
        if self.sweep.is_none() && is_due {
            self.sweep = Some(Sweep { next_key: DedupeKey::default(), through: counters.head });
            self.last_sweep_began = elapsed;
        }
        if let Some(sweep) = &mut self.sweep {
            let moving: Vec<_> = self.keys.extract_if(sweep.next_key.., |_, _| true).take(portion).collect();
            dedupe_store::flush(tx, &moving)?;
            match moving.get(portion - 1) {
                Some(&(last, _)) => sweep.next_key = last,
                None => {
                    counters.keys_flushed = counters.keys_flushed.max(sweep.through);
                    self.sweep = None;
                }
            }
        }
        self.head = counters.head;
        self.keys_flushed = counters.keys_flushed;
        Ok(())
    }
}
