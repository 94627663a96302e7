//! Stretches of the event log.

use crate::ids::Sequence;

/// The sequences above `after`, up to and including `through`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub after: Sequence,
    pub through: Sequence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    NewestFirst,
    OldestFirst,
}

impl Span {
    pub fn length(self) -> i64 {
        self.through.0 - self.after.0
    }

    pub fn within(self, bounds: Self) -> Self {
        Self { after: self.after.max(bounds.after), through: self.through.min(bounds.through) }
    }

    /// Where a walk in `order` ends.
    pub fn last(self, order: Order) -> Sequence {
        match order {
            Order::OldestFirst => self.through,
            Order::NewestFirst => self.after + 1,
        }
    }

    /// The part that a walk in `order` passes before it reaches `sequence`.
    pub fn before(self, sequence: Sequence, order: Order) -> Self {
        match order {
            Order::OldestFirst => Self { through: sequence - 1, ..self },
            Order::NewestFirst => Self { after: sequence, ..self },
        }
    }

    /// The part that a walk in `order` has left once it has passed `sequence`.
    pub fn beyond(self, sequence: Sequence, order: Order) -> Self {
        match order {
            Order::OldestFirst => Self { after: sequence, ..self },
            Order::NewestFirst => Self { through: sequence - 1, ..self },
        }
    }
}
