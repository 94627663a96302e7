//! Asks the index of terms which stretches of the event log a scan can pass over.

use std::collections::BTreeMap;

use super::{Org, term_index};
use crate::db::Tx;
use crate::error::Result;
use crate::rules::filter::Selection;
use crate::rules::gaps::Gaps;
use crate::rules::page::{Order, Span};
use crate::rules::postings::{BLOCK, EventSet};
use crate::rules::terms::{self, Demand};

/// The index is read for this many sequences at a time, since most scans stop early.
const STRETCH: i64 = 64 * BLOCK;

pub struct Sieve {
    org: Org,
    demands: Vec<Demand>,
    /// The stretch that was read last, and the gaps in it.
    read: Span,
    gaps: Gaps,
}

impl Sieve {
    pub fn new(org: Org, selection: &Selection) -> Self {
        Self { org, demands: terms::demands(selection), read: Span { after: 0, through: 0 }, gaps: Gaps::default() }
    }

    /// The first stretch of `span`, going in `order`, that may hold a match.
    pub fn next_open(&mut self, tx: &mut Tx, mut span: Span, order: Order) -> Result<Option<Span>> {
        while span.length() > 0 {
            if !self.read.holds(span.first(order)) {
                if self.demands.is_empty() || span.length() < BLOCK {
                    return Ok(Some(span));
                }
                self.read_from(tx, span.first(order))?;
            }
            let inside = span.within(self.read);
            if let Some(open) = self.gaps.next_open(inside, order) {
                return Ok(Some(open));
            }
            span = span.around(inside.last(order), order).1;
        }
        Ok(None)
    }

    fn read_from(&mut self, tx: &mut Tx, sequence: i64) -> Result<()> {
        let after = (sequence - 1) / STRETCH * STRETCH;
        (self.read, self.gaps) = (Span { after, through: after + STRETCH }, Gaps::default());
        let opaque = term_index::opaque_events(tx, self.org, self.read)?;
        let mut possible: BTreeMap<i64, EventSet> = opaque.keys().map(|&block| (block, EventSet::ALL)).collect();
        for Demand { any_of, is_on_contents, .. } in &self.demands {
            let still_open = opaque.iter().filter(|(block, _)| possible.get(block) != Some(&EventSet::NONE));
            let mut meeting: BTreeMap<i64, EventSet> = still_open
                .map(|(&block, &opaque)| (block, if *is_on_contents { opaque } else { EventSet::NONE }))
                .collect();
            any_of.iter().try_for_each(|&term| term_index::add_events_with(tx, self.org, term, &mut meeting))?;
            for (block, events) in meeting {
                possible.entry(block).and_modify(|possible| possible.keep_only(&events));
            }
        }
        possible.iter().flat_map(|(&block, events)| events.gaps(block)).for_each(|gap| self.gaps.add(gap));
        Ok(())
    }
}
