//! Stretches of a feed known to hold no match for one selection.
//!
//! Items never change, so what a scan has passed over need not be read again. This is what keeps a poll with a rare
//! filter quick however many events the window holds.

use super::page::{Order, Span};

/// A shorter stretch is quicker to read than to skip.
const MIN_LENGTH: i64 = 32;
const MAX_GAPS: usize = 6_000;

/// Sorted, and apart from each other.
#[derive(Clone, Default)]
pub struct Gaps(Vec<Span>);

impl Gaps {
    pub fn is_worth_adding(&self, gap: Span) -> bool {
        let holder = self.0.get(self.0.partition_point(|known| known.through < gap.through));
        gap.length() >= MIN_LENGTH && holder.is_none_or(|known| known.after > gap.after)
    }

    pub fn add(&mut self, gap: Span) {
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
                    (open.after, next) = (gap.through, inside.next());
                }
                open.through = next.map_or(span.through, |gap| gap.after);
            }
            Order::NewestFirst => {
                let mut next = inside.next_back();
                if let Some(gap) = next.filter(|gap| gap.through >= span.through) {
                    (open.through, next) = (gap.after, inside.next_back());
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

    fn span() -> impl Strategy<Value = Span> {
        (0..200i64, 1..40i64).prop_map(|(after, length)| Span { after, through: after + length })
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
                walked.extend(open.after + 1..=open.through);
                if newest_first { rest.through = open.after } else { rest.after = open.through }
            }
            walked.sort();
            let outside = |sequence: &i64| !added.iter().any(|gap| gap.after < *sequence && *sequence <= gap.through);
            prop_assert_eq!(walked, (whole.after + 1..=whole.through).filter(outside).collect::<Vec<_>>());
        }
    }
}
