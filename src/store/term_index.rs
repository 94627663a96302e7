//! The index of terms: making a block's part, reading it, and dropping it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::events::{LABELS, Labels, UNLISTED_OF_OBJECT};
use super::items::{self, Items};
use super::{COUNTER_BITS, MAX_NUMBER, Org, number_at, organizations};
use crate::db::{Flow, Tx, params};
use crate::error::Result;
use crate::json::Json;
use crate::rules::page::Span;
use crate::rules::postings::{BLOCK, EventSet, Postings, SHARDS, shard_of};
use crate::rules::terms::{self, Term};

/// An event with a larger item is left opaque, so that a block is read in bounded time.
const LARGEST_ITEM: usize = 32 << 10;
const EVENTS_A_PART: i64 = 128;

/// The blocks of one organization that wait to be indexed.
#[derive(Clone, Copy)]
pub struct Backlog {
    pub org: Org,
    pub head: i64,
    blocks: i64,
    next: i64,
    erasures: i64,
}

impl Backlog {
    /// The next block, in parts that are quick to read.
    pub fn parts(self) -> impl Iterator<Item = Span> {
        let starts = (self.next..self.next + BLOCK).step_by(EVENTS_A_PART as usize);
        starts.map(|after| Span { after, through: after + EVENTS_A_PART })
    }
}

/// A backlog's next block, as far as it has been read.
pub struct Draft {
    backlog: Backlog,
    postings: Postings,
    events_read: i64,
}

pub struct BlockIndex {
    backlog: Backlog,
    opaque: EventSet,
    lists: Vec<(Vec<u8>, Vec<u8>)>,
}

/// Dividing makes room for the shard, and loses nothing, since a block is a multiple of `SHARDS`.
fn shard_position(org: Org, shard: usize, block: i64) -> i64 {
    org.position(((shard as i64) << COUNTER_BITS | block) / SHARDS as i64)
}

/// Of the organizations that have one, in their order.
pub fn backlogs(tx: &mut Tx) -> Result<Vec<Backlog>> {
    backlogs_between(tx, 0, i64::MAX)
}

pub fn events_waiting(tx: &mut Tx, org: Org) -> Result<i64> {
    Ok(backlogs_between(tx, org.0, org.0)?.pop().map_or(0, |backlog| backlog.blocks * BLOCK))
}

fn backlogs_between(tx: &mut Tx, first: i64, last: i64) -> Result<Vec<Backlog>> {
    let own = format!(
        "FROM term_blocks WHERE position >= (number << {COUNTER_BITS}) + expired
         AND position <= (number << {COUNTER_BITS}) + {MAX_NUMBER}"
    );
    let sql = format!(
        "SELECT number, head, expired, erasures, (SELECT max(position) {own}),
                (SELECT min(position) {own} AND stale = 1), (SELECT count(*) {own} AND stale = 1)
         FROM organizations WHERE number BETWEEN ?1 AND ?2 AND head >= {BLOCK} ORDER BY number"
    );
    let mut found = tx.all(&sql, &params![first, last], |row| {
        let (org, head, expired, erasures): (Org, i64, i64, i64) = (row.take()?, row.take()?, row.take()?, row.take()?);
        let (newest, first_stale, stale): (Option<i64>, Option<i64>, i64) = (row.take()?, row.take()?, row.take()?);
        let first_new = newest.map_or((expired + BLOCK - 1) / BLOCK * BLOCK, |newest| number_at(newest) + BLOCK);
        let blocks = stale + (head - first_new) / BLOCK;
        Ok(Backlog { org, head, blocks, next: first_stale.map_or(first_new, number_at), erasures })
    })?;
    found.retain(|backlog| backlog.blocks > 0);
    Ok(found)
}

impl Draft {
    pub fn of(backlog: Backlog) -> Self {
        Self { backlog, postings: Postings::default(), events_read: 0 }
    }

    pub fn read(&mut self, tx: &mut Tx, part: Span) -> Result<()> {
        let if_small = items::both_if("event_size <= ?3 AND change_size <= ?3");
        let sql =
            format!("SELECT position, effect, {LABELS}, {if_small} FROM events WHERE position > ?1 AND position <= ?2");
        let (Backlog { org, next: block, .. }, mut found) = (self.backlog, Vec::new());
        tx.each(&sql, &params![org.position(part.after), org.position(part.through), LARGEST_ITEM], |row| {
            let (place, effect) = ((number_at(row.take()?) - block - 1) as usize, row.take()?);
            let labels = Labels::read(row)?;
            let Items { event, change } = items::read(row)?;
            let items =
                event.as_deref().map(|item| (Json::from_stored(item), change.as_deref().map(Json::from_stored)));
            if !terms::collect(&labels.candidate(effect), items, &mut found) {
                self.postings.opaque.add(place);
            }
            found.drain(..).for_each(|term| self.postings.add(place, term));
            self.events_read += 1;
            Ok(Flow::Continue(()))
        })
    }

    /// `None` if some of its events were gone, as when retention has just reached them.
    pub fn finish(self) -> Option<BlockIndex> {
        let Self { backlog, postings, events_read } = self;
        (events_read == BLOCK).then(|| BlockIndex { backlog, opaque: postings.opaque, lists: postings.into_lists() })
    }
}

impl BlockIndex {
    /// Gives false if an object has been erased since the backlog was read, as its events may be in this block.
    pub fn save(self, tx: &mut Tx) -> Result<bool> {
        let Backlog { org, next: block, erasures, .. } = self.backlog;
        if organizations::lock(tx, org)?.erasures != erasures {
            return Ok(false);
        }
        let shards = self.lists.into_iter().enumerate();
        tx.insert_rows(
            "INSERT INTO term_shards (position, rare, common) {rows}
             ON CONFLICT (position) DO UPDATE SET rare = excluded.rare, common = excluded.common",
            shards.map(|(shard, (rare, common))| params![shard_position(org, shard, block), rare, common]),
        )?;
        let sql = "INSERT INTO term_blocks (position, stale, opaque) VALUES (?1, 0, ?2)
                   ON CONFLICT (position) DO UPDATE SET stale = 0, opaque = excluded.opaque";
        tx.send(sql, &params![org.position(block), &self.opaque.0]).map(|()| true)
    }
}

/// Takes the blocks that hold an object's unlisted events out of use. It must come before they are parted from the object.
pub(super) fn mark_stale(tx: &mut Tx, org: Org, object: i64) -> Result<()> {
    let sql = format!(
        "UPDATE term_blocks SET stale = 1
         WHERE position IN (SELECT (position - 1) / {BLOCK} * {BLOCK} FROM events WHERE {UNLISTED_OF_OBJECT})"
    );
    tx.send(&sql, &params![org.position(object)])
}

/// Deletes one block whose first event is past retention. Gives whether there was one.
pub fn delete_expired(tx: &mut Tx, org: Org) -> Result<bool> {
    organizations::lock(tx, org)?;
    let sql = "DELETE FROM term_blocks WHERE position = (SELECT min(position) FROM term_blocks WHERE position >= ?1)
               AND position < ?1 + (SELECT expired FROM organizations WHERE number = ?2) RETURNING position";
    let Some(block) = tx.one(sql, &params![org.position(0), org], |row| row.take().map(number_at))? else {
        return Ok(false);
    };
    let shards = (0..SHARDS).map(|shard| shard_position(org, shard, block));
    tx.execute_any("DELETE FROM term_shards WHERE position {any}", shards).map(|()| true)
}

/// The blocks in use within `blocks`, each with its opaque events.
pub(super) fn opaque_events(tx: &mut Tx, org: Org, blocks: Span) -> Result<BTreeMap<i64, EventSet>> {
    let sql = "SELECT position, opaque FROM term_blocks WHERE position >= ?1 AND position < ?2 AND stale = 0";
    let found = tx.all(sql, &params![org.position(blocks.after), org.position(blocks.through)], |row| {
        Ok((number_at(row.take()?), EventSet(row.take()?)))
    })?;
    Ok(found.into_iter().collect())
}

/// Adds to each block's set the events that have `term`.
pub(super) fn add_events_with(tx: &mut Tx, org: Org, term: Term, sets: &mut BTreeMap<i64, EventSet>) -> Result<()> {
    let Some((&first, &last)) = sets.keys().next().zip(sets.keys().next_back()) else { return Ok(()) };
    let [start, end] = [first, last].map(|block| shard_position(org, shard_of(term), block));
    let sql = "SELECT position, rare, common FROM term_shards WHERE position BETWEEN ?1 AND ?2";
    tx.each(sql, &params![start, end], |row| {
        if let Some(set) = sets.get_mut(&(first + (row.take::<i64>()? - start) * SHARDS as i64)) {
            set.add_those_with(term, &row.take::<Cow<[u8]>>()?, &row.take::<Cow<[u8]>>()?);
        }
        Ok(Flow::Continue(()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::db::{Db, Location};
    use crate::rules::rate::Tier;
    use crate::time::Timestamp;

    /// Through the routes, an erasure cannot be made to fall between the reading and the saving.
    #[test]
    fn a_block_that_was_read_before_an_erasure_is_not_saved() {
        let folder = tempfile::tempdir().unwrap();
        let db = Db::open(&Location::File(folder.path().join("hookwell.db"))).unwrap();
        db.maintain(|tx| {
            let org = organizations::add(tx, "Shop", Tier::Standard, Timestamp(0))?.org;
            organizations::with_counters(tx, org, |_, counters| {
                counters.head = BLOCK;
                Ok(())
            })?;
            let empty =
                |backlog| BlockIndex { backlog, opaque: EventSet::NONE, lists: Postings::default().into_lists() };
            let early = empty(backlogs(tx)?[0]);
            tx.execute("UPDATE organizations SET erasures = erasures + 1", &[])?;
            let late = empty(backlogs(tx)?[0]);

            assert_eq!((early.save(tx)?, events_waiting(tx, org)?), (false, BLOCK));
            assert_eq!((late.save(tx)?, events_waiting(tx, org)?), (true, 0));
            Ok(())
        })
        .unwrap();
    }
}
