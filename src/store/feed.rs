//! Reads one selection's matches from the event log, for the page rules.

use std::ops::ControlFlow;

use super::events::{self, LABELS, Labels};
use super::gap_memory::GapMemory;
use super::horizon::Horizon;
use super::sieve::Sieve;
use super::{Org, items, number_at};
use crate::db::{Flow, Tx, params};
use crate::error::Result;
use crate::json::Json;
use crate::rules::filter::{Selection, Trigger};
use crate::rules::page::{Feed, Marks, Match, Order, Span};

/// Rows are asked for in growing chunks, since most scans stop early and PostgreSQL sends all that was asked for.
const FIRST_CHUNK: usize = 128;
const LARGEST_CHUNK: usize = 1024;
/// A larger item is read alone, and only if it is wanted, so that no chunk is too large to arrive in time.
const LARGEST_IN_CHUNK: usize = 64 << 10;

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
        // Most polls have no filter, and each column that is read costs about as much as the item itself.
        let labelled = self.selection.reads_labels() || !self.horizon.shows_all_sources();
        let (sql, end) = (chunk_query(self.selection.trigger, order, labelled), span.last(order));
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
                let (size, item): (usize, _) = (row.take()?, items::read_one(self.selection.trigger, row)?);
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

fn chunk_query(trigger: Trigger, order: Order, labelled: bool) -> String {
    let size = items::size_column(trigger);
    let item = items::one_if(trigger, &format!("{size} <= {LARGEST_IN_CHUNK}"));
    let labels = if labelled { format!("{LABELS}, ") } else { String::new() };
    let direction = if order == Order::NewestFirst { "DESC" } else { "ASC" };
    format!(
        "SELECT position, effect, {labels}{size}, {item}
         FROM events WHERE position > ?1 AND position <= ?2 ORDER BY position {direction} LIMIT ?3"
    )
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
            let open = match &mut sieve {
                Some(sieve) => sieve.next_open(self.tx, unknown, order)?,
                None => Some(unknown),
            };
            if let Some(open) = open {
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
