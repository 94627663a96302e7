//! Bounds the memory that large requests and replies hold, however many clients there are.

use crate::budget::Budget;

const FOR_MEDIUM_BODIES: usize = 8 << 20;
const LEAST_FOR_LARGE_BODIES: usize = 12 << 20;
const INFLATING_AT_ONCE: usize = 2;
const FOR_REPLIES: usize = 24 << 20;

#[derive(Clone)]
pub struct Budgets {
    /// Separate from `large_bodies`, so that a few slow, large uploads cannot crowd these out.
    pub medium_bodies: Budget,
    pub large_bodies: Budget,
    pub inflating: Budget,
    pub replies: Budget,
}

impl Budgets {
    pub fn new(max_body: usize) -> Self {
        Self {
            medium_bodies: Budget::of(FOR_MEDIUM_BODIES),
            large_bodies: Budget::of(LEAST_FOR_LARGE_BODIES.max(max_body * 2)),
            inflating: Budget::of((max_body * INFLATING_AT_ONCE).next_multiple_of(1 << 10)),
            replies: Budget::of(FOR_REPLIES),
        }
    }
}
