//! The one source of time, so that tests can move it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::watch;

use crate::time::{Timestamp, millis};

/// The system's clock, or one that stands still until a test moves it.
#[derive(Clone)]
pub struct Clock(Arc<Inner>);

struct Inner {
    source: Source,
    /// What `steady` read when no time had elapsed.
    steady_origin: AtomicI64,
    /// The elapsed times at which sleeps on a manual clock end.
    alarms: Mutex<BTreeSet<Duration>>,
}

enum Source {
    System { start: Instant, ahead: Duration },
    Manual(watch::Sender<ManualTime>),
}

#[derive(Clone, Copy)]
struct ManualTime {
    wall: Timestamp,
    elapsed: Duration,
}

impl Clock {
    pub fn system() -> Self {
        Self::system_ahead(Duration::ZERO)
    }

    /// As on a machine whose clock is wrong.
    pub fn system_ahead(ahead: Duration) -> Self {
        Self::new(Source::System { start: Instant::now(), ahead }, system_time() + ahead)
    }

    /// A clock that shows `unix_millis` until it is moved.
    pub fn manual(unix_millis: i64) -> Self {
        let wall = Timestamp(unix_millis);
        Self::new(Source::Manual(watch::Sender::new(ManualTime { wall, elapsed: Duration::ZERO })), wall)
    }

    fn new(source: Source, start: Timestamp) -> Self {
        Self(Arc::new(Inner { source, steady_origin: AtomicI64::new(start.0), alarms: Mutex::default() }))
    }

    /// Lets time pass on a manual clock.
    pub fn advance(&self, by: Duration) {
        self.change_manual_time(|time| *time = ManualTime { wall: time.wall + by, elapsed: time.elapsed + by });
    }

    /// Lets just enough time pass on a manual clock to end the next sleep, if anything sleeps.
    pub fn skip_sleep(&self) {
        let alarm = self.0.alarms.lock().pop_first();
        self.advance(alarm.unwrap_or_default().saturating_sub(self.elapsed()));
    }

    /// Sets a manual clock's time of day, forward or back, with no time passing.
    pub fn set(&self, unix_millis: i64) {
        self.change_manual_time(|time| time.wall = Timestamp(unix_millis));
    }

    pub fn unix_millis(&self) -> i64 {
        self.now().0
    }

    fn change_manual_time(&self, change: impl FnOnce(&mut ManualTime)) {
        if let Source::Manual(time) = &self.0.source {
            time.send_modify(change);
        }
    }

    /// The time of day, which may step.
    pub(crate) fn now(&self) -> Timestamp {
        match &self.0.source {
            Source::System { ahead, .. } => system_time() + *ahead,
            Source::Manual(time) => time.borrow().wall,
        }
    }

    /// Time since this clock was made, which never steps.
    pub(crate) fn elapsed(&self) -> Duration {
        match &self.0.source {
            Source::System { start, .. } => start.elapsed(),
            Source::Manual(time) => time.borrow().elapsed,
        }
    }

    /// Time for leases, retries and rates: it ignores steps of this machine's clock, and all nodes agree on it.
    pub(crate) fn steady(&self) -> Timestamp {
        Timestamp(self.0.steady_origin.load(Relaxed)) + self.elapsed()
    }

    /// The time of day at which `steady` will show `moment`.
    pub(crate) fn time_of_day(&self, moment: Timestamp) -> Timestamp {
        Timestamp(self.now().0.saturating_add(moment.0 - self.steady().0))
    }

    /// Sets `steady` to the database's time, which is how nodes come to agree.
    pub(crate) fn align(&self, shared: Timestamp) {
        if let Source::System { start, .. } = &self.0.source {
            self.0.steady_origin.store(shared.0 - millis(start.elapsed()), Relaxed);
        }
    }

    /// Waits until this clock has moved on by `duration`.
    pub(crate) async fn sleep(&self, duration: Duration) {
        match &self.0.source {
            Source::System { .. } => tokio::time::sleep(duration).await,
            Source::Manual(time) => {
                let until = self.elapsed() + duration;
                self.0.alarms.lock().insert(until);
                let _never_closed = time.subscribe().wait_for(|time| time.elapsed >= until).await.is_ok();
            }
        }
    }
}

fn system_time() -> Timestamp {
    Timestamp(chrono::Utc::now().timestamp_millis())
}
