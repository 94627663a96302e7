//! The gap cache: stretches of the log that are known to hold no match for a selection.
//!
//! Items never change, so what one scan has passed over need not be read by the next. This is what keeps a repeated
//! poll with a rare filter quick, however many events the window holds.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::cache::Fenced;
use crate::db::Epoch;
use crate::events::span::{Order, Span};

const MAX_SELECTIONS: usize = 128;
/// A shorter stretch is quicker to read than to skip.
const MIN_LENGTH: i64 = 32;
const MAX_GAPS: usize = 6_000;

/// Names one selection of one organization.
pub type GapKey = [u8; 16];

#[derive(Default)]
pub struct GapCache(Mutex<Fenced<HashMap<GapKey, Arc<Gaps>>>>);

impl GapCache {
    pub fn get(&self, epoch: Epoch, key: &GapKey) -> Arc<Gaps> {
        self.0.lock().at(epoch).get(key).cloned().unwrap_or_default()
    }

    pub fn add(&self, epoch: Epoch, key: GapKey, found: Vec<Span>) {
        let mut cache = self.0.lock();
        let by_selection = cache.at(epoch);
        let is_full = by_selection.len() >= MAX_SELECTIONS && !by_selection.contains_key(&key);
        // At random: Zaps poll in turn, so the least recently used selection is the next to be needed.
        if is_full && let Some(&evicted) = by_selection.keys().nth(rand::random_range(0..MAX_SELECTIONS)) {
            by_selection.remove(&evicted);
        }
        let gaps = Arc::make_mut(by_selection.entry(key).or_default());
        found.into_iter().for_each(|gap| gaps.add(gap));
    }
}

/// Sorted, and apart from each other.
#[derive(Clone, Default)]
pub struct Gaps(Vec<Span>);

impl Gaps {
    pub fn is_worth_adding(&self, gap: Span) -> bool {
        let holder = self.0.get(self.0.partition_point(|known| known.through < gap.through));
        gap.length() >= MIN_LENGTH && holder.is_none_or(|known| known.after > gap.after)
    }

    fn add(&mut self, gap: Span) {
        let first = self.0.partition_point(|known| known.through < gap.after);
        let end = self.0.partition_point(|known| known.after <= gap.through);
        let joined = self.0[first..end].iter().fold(gap, |joined, known| Span {
            after: joined.after.min(known.after),
            through: joined.through.max(known.through),
        });
        self.0.splice(first..end, [joined]);
        if self.0.len() > MAX_GAPS {
            self.0.remove(0);
        }
    }

    /// The first stretch of `span`, going in `order`, that may hold a match.
    pub fn next_open(&self, span: Span, order: Order) -> Option<Span> {
        let first = self.0.partition_point(|gap| gap.through <= span.after);
        let end = self.0.partition_point(|gap| gap.after < span.through);
        let mut inside = self.0.get(first..end).unwrap_or_default().iter();
        let mut open = span;
        match order {
            Order::OldestFirst => {
                let mut next = inside.next();
                if let Some(gap) = next.filter(|gap| gap.after <= span.after) {
                    open.after = gap.through;
                    next = inside.next();
                }
                open.through = next.map_or(span.through, |gap| gap.after);
            }
            Order::NewestFirst => {
                let mut next = inside.next_back();
                if let Some(gap) = next.filter(|gap| gap.through >= span.through) {
                    open.through = gap.after;
                    next = inside.next_back();
                }
                open.after = next.map_or(span.after, |gap| gap.through);
            }
        }
        (open.after < open.through).then_some(open)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::ids::Sequence;

    fn span() -> impl Strategy<Value = Span> {
        (0..200i64, 1..40i64)
            .prop_map(|(after, length)| Span { after: Sequence(after), through: Sequence(after + length) })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_walk_skips_exactly_the_gaps(added in prop::collection::vec(span(), 0..12), whole in span(), newest_first: bool) {
            let mut gaps = Gaps::default();
            added.iter().for_each(|&gap| gaps.add(gap));
            let order = if newest_first { Order::NewestFirst } else { Order::OldestFirst };
            let (mut rest, mut walked) = (whole, Vec::new());
            while let Some(open) = gaps.next_open(rest, order) {
                walked.extend(open.after.0 + 1..=open.through.0);
                if newest_first { rest.through = open.after } else { rest.after = open.through }
            }
            walked.sort();
            let outside = |sequence: &i64| !added.iter().any(|gap| gap.after.0 < *sequence && *sequence <= gap.through.0);
            prop_assert_eq!(walked, (whole.after.0 + 1..=whole.through.0).filter(outside).collect::<Vec<_>>());
        }
    }
}
