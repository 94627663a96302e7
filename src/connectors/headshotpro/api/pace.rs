//! When a source's next request may go.

use std::time::Duration;

use crate::time::Timestamp;

const WINDOW: Duration = Duration::from_secs(60);
/// Requests a minute on the smaller plans, assumed until a reply says otherwise.
const SMALLEST_POOL: u32 = 300;
/// The rest is for the organization's other tools.
const OWN_PERCENT: u64 = 75;
/// How many requests may go together after a quiet spell.
const LONGEST_BURST: u32 = 5;
const SHORTEST_PENALTY: Duration = Duration::from_secs(1);
const PENALTY_WITHOUT_RESET: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Pace {
    /// Requests a minute that HeadshotPro allows the organization.
    pub pool: Option<u32>,
    /// When all turns given out so far would be over, if none went in a burst.
    pub booked_until: Timestamp,
    /// No request goes before this, whatever its turn.
    pub closed_until: Timestamp,
}

/// What a reply says about HeadshotPro's rate limit.
#[derive(Clone, Copy)]
pub struct RateLimit {
    /// Requests a minute.
    pub pool: Option<u32>,
    pub remaining: Option<u32>,
    pub reset_in: Option<Duration>,
    /// The request was refused for the rate limit.
    pub refused: bool,
}

impl RateLimit {
    pub fn is_low(&self) -> bool {
        self.pool.zip(self.remaining).is_some_and(|(pool, remaining)| remaining < pool.div_ceil(10))
    }

    /// How long to send nothing.
    pub fn pause(&self) -> Duration {
        // The window is a minute long, so a later reset can only come from a wrong clock.
        let reset_in = self.reset_in.map(|wait| wait.min(WINDOW));
        if self.refused {
            return reset_in.unwrap_or(PENALTY_WITHOUT_RESET).max(SHORTEST_PENALTY);
        }
        let (true, Some(pool), Some(remaining)) = (self.is_low(), self.pool, self.remaining) else {
            return Duration::ZERO;
        };
        // What remains is spread until the reset, and the last twentieth is never touched.
        reset_in.unwrap_or_default() / (remaining.saturating_sub(pool / 20) + 1)
    }
}

impl Pace {
    /// Books the next turn, and returns its time.
    pub fn book(&mut self, now: Timestamp) -> Timestamp {
        // Times far ahead are left by a clock that was set back.
        if self.booked_until.max(self.closed_until) > now + WINDOW * 10 {
            *self = Self { pool: self.pool, ..Self::default() };
        }
        let turn = now.max(self.booked_until - self.head_start()).max(self.closed_until);
        self.booked_until = self.booked_until.max(turn) + self.gap();
        turn
    }

    pub fn adapt_to(&mut self, limit: RateLimit, now: Timestamp) {
        let assumed_gap = self.gap();
        let booked = self.booked_until.since(now);
        self.pool = limit.pool.or(self.pool);
        // Turns that were booked for a smaller pool take less time in this one.
        if self.gap() < assumed_gap {
            self.booked_until = now + booked.mul_f64(self.gap().div_duration_f64(assumed_gap));
        }
        let pause = limit.pause();
        if !pause.is_zero() {
            self.closed_until = self.closed_until.max(now + pause);
            // A sliding window frees its places one by one, so no burst follows.
            self.booked_until = self.booked_until.max(self.closed_until + self.head_start());
        }
    }

    fn gap(&self) -> Duration {
        Duration::from_millis(WINDOW.as_secs() * 1000 * 100 / (u64::from(self.size()) * OWN_PERCENT))
    }

    fn head_start(&self) -> Duration {
        self.gap() * ((self.size() / 60).clamp(1, LONGEST_BURST) - 1)
    }

    fn size(&self) -> u32 {
        self.pool.unwrap_or(SMALLEST_POOL).max(1)
    }
}
