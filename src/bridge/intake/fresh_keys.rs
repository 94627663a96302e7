//! The keys of the latest events or objects, on their way into their table of keys.
//!
//! Keys are random, so adding each as it comes would rewrite a page of that table for every webhook. They are safe in
//! their own rows, so they wait here, and a sweep in the table's own order moves many to a page at once.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::db::Tx;
use crate::error::Result;
use crate::ids::Serial;
use crate::store::objects::ObjectDigest;
use crate::store::organizations::Counters;
use crate::store::{Org, event_keys, object_keys};

/// A sweep starts once enough keys wait, or the last one started this long ago.
const SWEEP_EVERY: Duration = Duration::from_secs(3);
/// A commit moves this many keys, and twice what it added, so that no commit is slow and every sweep ends.
const KEYS_A_COMMIT: usize = 128;

/// Only a copy of what the rows whose keys are not indexed hold. After a failed commit it must be dropped.
#[derive(Default)]
pub struct FreshKeys {
    pub events: Waiting<Events>,
    pub objects: Waiting<Objects>,
}

impl FreshKeys {
    /// Reads what an earlier run, or another node, has committed. The organization must be locked.
    pub fn catch_up(&mut self, tx: &mut Tx, org: Org, counters: &mut Counters) -> Result<()> {
        // A standby that lacks the last commits may have taken over. This misses it if another node has written since.
        if self.events.is_ahead_of(counters) || self.objects.is_ahead_of(counters) {
            *self = Self::default();
        }
        self.events.catch_up(tx, org, counters)?;
        self.objects.catch_up(tx, org, counters)
    }

    pub fn len(&self) -> usize {
        self.events.waiting.len() + self.objects.waiting.len()
    }

    /// Ends this commit's part by moving some keys into their tables, if a sweep is due or under way.
    pub fn settle(&mut self, tx: &mut Tx, org: Org, counters: &mut Counters, elapsed: Duration) -> Result<()> {
        self.events.settle(tx, org, counters, elapsed)?;
        self.objects.settle(tx, org, counters, elapsed)
    }
}

/// Numbered rows that have keys.
pub trait Keyed: Default {
    type Key: Copy + Default + Ord;
    type Row: Copy;
    const MOST_WAITING: usize;

    fn number(row: &Self::Row) -> i64;
    /// The latest row's number, and the one up to which every key is in the table.
    fn marks(counters: &mut Counters) -> (i64, &mut i64);
    fn read(tx: &mut Tx, org: Org, after: i64, through: i64) -> Result<Vec<(Self::Key, Self::Row)>>;
    fn save(tx: &mut Tx, org: Org, keys: Vec<(Self::Key, Self::Row)>) -> Result<()>;
}

/// Those that have a provider's id.
#[derive(Default)]
pub struct Events;

impl Keyed for Events {
    /// The key as a number, which is in the same order and quicker to compare.
    type Key = u128;
    type Row = Serial;
    const MOST_WAITING: usize = 48_000;

    fn number(event: &Serial) -> i64 {
        event.number
    }

    fn marks(counters: &mut Counters) -> (i64, &mut i64) {
        (counters.head, &mut counters.keys_indexed)
    }

    fn read(tx: &mut Tx, org: Org, after: i64, through: i64) -> Result<Vec<(u128, Serial)>> {
        let keys = event_keys::of_events(tx, org, after, through)?;
        Ok(keys.into_iter().map(|(key, event)| (u128::from_be_bytes(key), event)).collect())
    }

    fn save(tx: &mut Tx, _: Org, keys: Vec<(u128, Serial)>) -> Result<()> {
        event_keys::save_lasting(tx, &Vec::from_iter(keys.into_iter().map(|(key, event)| (key.to_be_bytes(), event))))
    }
}

#[derive(Default)]
pub struct Objects;

impl Keyed for Objects {
    type Key = ObjectDigest;
    type Row = i64;
    /// A look-up from outside the writer reads the rows of all that wait.
    const MOST_WAITING: usize = 16_000;

    fn number(object: &i64) -> i64 {
        *object
    }

    fn marks(counters: &mut Counters) -> (i64, &mut i64) {
        (counters.objects_made, &mut counters.objects_indexed)
    }

    fn read(tx: &mut Tx, org: Org, after: i64, through: i64) -> Result<Vec<(ObjectDigest, i64)>> {
        object_keys::of_objects(tx, org, after, through)
    }

    fn save(tx: &mut Tx, org: Org, keys: Vec<(ObjectDigest, i64)>) -> Result<()> {
        object_keys::add(tx, org, keys.into_iter().map(|(_, object)| object))
    }
}

pub struct Waiting<T: Keyed> {
    waiting: BTreeMap<T::Key, T::Row>,
    /// The marks that `waiting` is true to.
    head: i64,
    indexed: i64,
    added: usize,
    sweep: Option<Sweep<T::Key>>,
    swept_at: Duration,
}

struct Sweep<Key> {
    from: Key,
    /// Once it ends, the table has the keys of all rows up to this one.
    through: i64,
}

impl<T: Keyed> Default for Waiting<T> {
    fn default() -> Self {
        Self { waiting: BTreeMap::new(), head: 0, indexed: 0, added: 0, sweep: None, swept_at: Duration::ZERO }
    }
}

impl<T: Keyed> Waiting<T> {
    fn is_ahead_of(&self, counters: &mut Counters) -> bool {
        let (head, &mut indexed) = T::marks(counters);
        head < self.head || indexed < self.indexed
    }

    fn catch_up(&mut self, tx: &mut Tx, org: Org, counters: &mut Counters) -> Result<()> {
        let (head, &mut indexed) = T::marks(counters);
        // Up to there the table has the last word, since the rows may have been deleted.
        if indexed > self.indexed {
            self.waiting.retain(|_, row| T::number(row) > indexed);
        }
        self.waiting.extend(T::read(tx, org, self.head.max(indexed), head)?);
        (self.head, self.indexed) = (head, indexed);
        Ok(())
    }

    pub fn get(&self, key: &T::Key) -> Option<T::Row> {
        self.waiting.get(key).copied()
    }

    pub fn add(&mut self, key: T::Key, row: T::Row) {
        self.waiting.insert(key, row);
        self.added += 1;
    }

    fn settle(&mut self, tx: &mut Tx, org: Org, counters: &mut Counters, elapsed: Duration) -> Result<()> {
        let portion = KEYS_A_COMMIT + 2 * std::mem::take(&mut self.added);
        let (head, indexed) = T::marks(counters);
        self.head = head;
        if self.sweep.is_none() && (self.waiting.len() >= T::MOST_WAITING || elapsed >= self.swept_at + SWEEP_EVERY) {
            (self.sweep, self.swept_at) = (Some(Sweep { from: T::Key::default(), through: head }), elapsed);
        }
        let Some(sweep) = &mut self.sweep else { return Ok(()) };
        let moving: Vec<_> = self.waiting.extract_if(sweep.from.., |_, _| true).take(portion).collect();
        if let Some(&(last, _)) = moving.get(portion - 1) {
            sweep.from = last;
        } else {
            *indexed = sweep.through.max(*indexed);
            (self.indexed, self.sweep) = (*indexed, None);
        }
        T::save(tx, org, moving)
    }
}
