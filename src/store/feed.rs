//! Reads one selection's matches from the event log, for the page rules.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use parking_lot::Mutex;

use super::events::{self, LABELS, Labels, item_columns};
use super::sieve::Sieve;
use super::{Org, number_at, sources};
use crate::db::{Flow, Tx, params};
use crate::error::{Error, Result};
use crate::json::Json;
use crate::rules::filter::Selection;
use crate::rules::gaps::Gaps;
use crate::rules::page::{Feed, Marks, Match, Order, Span};

/// Rows are asked for in growing chunks, since most scans stop early and PostgreSQL sends all that was asked for.
const FIRST_CHUNK: usize = 128;
const LARGEST_CHUNK: usize = 1024;
/// A larger item is read alone, and only if it is wanted, so that no chunk is too large to arrive in time.
const LARGEST_IN_CHUNK: usize = 64 << 10;
const REMEMBERED_SELECTIONS: usize = 128;

/// The gaps of the selections that were polled lately.
#[derive(Default)]
pub struct GapMemory(Mutex<HashMap<[u8; 16], Arc<Gaps>>>);

impl GapMemory {
    fn recall(&self, selection: &[u8; 16]) -> Arc<Gaps> {
        self.0.lock().get(selection).cloned().unwrap_or_default()
    }

    fn add(&self, selection: [u8; 16], found: Vec<Span>) {
        let mut known = self.0.lock();
        if known.len() >= REMEMBERED_SELECTIONS && !known.contains_key(&selection) {
            let evicted = known.keys().nth(rand::random_range(0..known.len())).copied();
            evicted.and_then(|evicted| known.remove(&evicted));
        }
        let gaps = Arc::make_mut(known.entry(selection).or_default());
        found.into_iter().for_each(|gap| gaps.add(gap));
    }
}

/// What an organization's readers may see, in one snapshot.
pub struct Horizon {
    pub marks: Marks,
    erasures: i64,
    deleted_sources: Vec<String>,
}

impl Horizon {
    pub fn load(tx: &mut Tx, org: Org) -> Result<Self> {
        let sql = "SELECT head, half_edge, edge, expired, erasures FROM organizations WHERE number = ?1";
        let found = tx.one(sql, &params![org], |row| {
            Ok((
                Marks { head: row.take()?, half_edge: row.take()?, edge: row.take()?, expired: row.take()? },
                row.take()?,
            ))
        })?;
        let (marks, erasures) = found.ok_or_else(|| Error::not_found("organization"))?;
        Ok(Self { marks, erasures, deleted_sources: sources::deleted_ids(tx, org)? })
    }

    pub fn shows_event(&self, sequence: i64, source_id: &str) -> bool {
        sequence > self.marks.expired && self.shows_source(source_id)
    }

    pub fn shows_source(&self, source_id: &str) -> bool {
        self.deleted_sources.binary_search_by(|deleted| deleted.as_str().cmp(source_id)).is_err()
    }
}

pub struct StoredFeed<'a, 'tx> {
    tx: &'a mut Tx<'tx>,
    org: Org,
    selection: &'a Selection,
    horizon: Horizon,
    memory: &'a GapMemory,
    /// An erasure can turn a row into a match, so each count of them has its own gaps.
    memory_key: [u8; 16],
    /// Added to each item's size, where the reply will rewrite it.
    extra_bytes: usize,
}

impl<'a, 'tx> StoredFeed<'a, 'tx> {
    pub fn open(tx: &'a mut Tx<'tx>, org: Org, selection: &'a Selection, memory: &'a GapMemory) -> Result<Self> {
        let horizon = Horizon::load(tx, org)?;
        let memory_key = selection.digest([org.to_bytes(), horizon.erasures.to_be_bytes()].as_flattened());
        Ok(Self { tx, org, selection, horizon, memory, memory_key, extra_bytes: 0 })
    }

    pub fn with_larger_items(self, extra_bytes: usize) -> Self {
        Self { extra_bytes, ..self }
    }

    /// Tells the event at `sequence` from one that had this number before a backup was restored.
    pub fn nonce_at(&mut self, sequence: i64) -> Result<i64> {
        self.tx.number("SELECT max(nonce) FROM events WHERE position = ?1", &params![self.org.position(sequence)])
    }

    /// Reads up to `limit` rows of `span`. Gives the last sequence dealt with, and whether `visit` broke there.
    fn read_chunk(
        &mut self,
        span: Span,
        order: Order,
        limit: usize,
        visit: &mut dyn FnMut(Match) -> Flow,
    ) -> Result<(i64, Flow)> {
        let (item, size) = item_columns(self.selection.trigger);
        let (direction, end) = (if order == Order::NewestFirst { "DESC" } else { "ASC" }, span.last(order));
        // Most polls have no filter, and each column that is read costs about as much as the item itself.
        let labelled = self.selection.reads_labels() || !self.horizon.deleted_sources.is_empty();
        let sql = format!(
            "SELECT position, effect, {}{size}, CASE WHEN {size} <= {LARGEST_IN_CHUNK} THEN {item} END
             FROM events WHERE position > ?1 AND position <= ?2 ORDER BY position {direction} LIMIT ?3",
            if labelled { format!("{LABELS}, ") } else { String::new() }
        );
        let mut offer = |sequence, size: usize, item: Option<&str>, shown: bool| {
            // An erased item passes every `where`, because it must keep any place that it had.
            if item.is_some_and(|item| !self.selection.conditions_hold(Json::from_stored(item))) {
                return Flow::Continue(());
            }
            visit(Match { sequence, size: size + self.extra_bytes, item: item.filter(|_| shown) })
        };
        let (mut rows, mut sequence, mut flow, mut large) = (0, end, Flow::Continue(()), None);
        self.tx.each(&sql, &params![self.org.position(span.after), self.org.position(span.through), limit], |row| {
            (rows, sequence) = (rows + 1, number_at(row.take()?));
            let effect = row.take()?;
            let labels = if labelled { Labels::read(row)? } else { Labels::default() };
            if self.selection.admits(&labels.candidate(effect)) {
                let (size, item): (usize, Option<Cow<str>>) = (row.take()?, row.take()?);
                let shown = self.horizon.shows_source(&labels.source_id);
                if size > LARGEST_IN_CHUNK {
                    large = Some((size, shown));
                    return Ok(Flow::Break(()));
                }
                flow = offer(sequence, size, item.as_deref(), shown);
            }
            Ok(flow)
        })?;
        if let Some((size, shown)) = large {
            let item = events::item(self.tx, self.org, self.selection.trigger, sequence)?;
            return Ok((sequence, offer(sequence, size, item.as_deref(), shown)));
        }
        Ok((if flow.is_continue() && rows < limit { end } else { sequence }, flow))
    }
}

impl Feed for StoredFeed<'_, '_> {
    fn marks(&self) -> Marks {
        self.horizon.marks
    }

    fn scan(&mut self, span: Span, order: Order, visit: &mut dyn FnMut(Match) -> ControlFlow<()>) -> Result<()> {
        let Marks { head, expired, .. } = self.horizon.marks;
        let whole = span.within(Span { after: expired, through: head });
        let known = self.memory.recall(&self.memory_key);
        let (mut rest, mut since_match, mut found_gaps) = (whole, whole, Vec::new());
        let (mut chunk, mut flow, mut sieve) = (FIRST_CHUNK, Flow::Continue(()), None::<Sieve>);
        while let Some(unknown) = known.next_open(rest, order).filter(|_| flow.is_continue()) {
            let mut reached = unknown.last(order);
            if let Some(open) = sieve.as_mut().map_or(Ok(Some(unknown)), |it| it.next_open(self.tx, unknown, order))? {
                (reached, flow) = self.read_chunk(open, order, chunk, &mut |found| {
                    let (gap, beyond) = since_match.around(found.sequence, order);
                    since_match = beyond;
                    found_gaps.extend(known.is_worth_adding(gap).then_some(gap));
                    visit(found)
                })?;
            }
            rest = rest.around(reached, order).1;
            chunk = LARGEST_CHUNK.min(chunk * 2);
            // Most scans end within their first chunks, and have no use for the index.
            if chunk == LARGEST_CHUNK && sieve.is_none() {
                sieve = Some(Sieve::new(self.org, self.selection));
            }
        }
        if flow.is_continue() && known.is_worth_adding(since_match) {
            found_gaps.push(since_match);
        }
        drop(known);
        if !found_gaps.is_empty() {
            self.memory.add(self.memory_key, found_gaps);
        }
        Ok(())
    }
}
