//! Each organization's limit on API requests, over a sliding minute.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use parking_lot::Mutex;

use super::access::Tenant;
use super::org_store::{Org, Tier};
use crate::context::Context;
use crate::db::{Tx, params};
use crate::error::Result;
use crate::time::Timestamp;

const WINDOW: Duration = Duration::from_secs(60);
/// Requests this close together share an entry, which bounds the memory whatever the limit.
const GRAIN_MILLIS: i64 = 100;

/// How the limit stands after one request.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub admitted: bool,
    pub limit: i64,
    pub remaining: i64,
    /// Until room next comes free.
    pub reset_in: Duration,
}

#[derive(Clone, Copy)]
pub struct RateUsage {
    /// The requests of the past minute.
    pub used: i64,
    pub limit: i64,
}

/// A single node counts in memory. Nodes that share PostgreSQL count in the table `rate_windows`.
pub struct RateLimiter {
    cx: Context,
    local: Mutex<HashMap<Org, SlidingWindow>>,
}

impl RateLimiter {
    pub fn new(cx: Context) -> Self {
        Self { cx, local: Mutex::default() }
    }

    /// Counts one request. `None` if the organization has no limit.
    pub async fn admit(&self, tenant: &Tenant) -> Result<Option<Allowance>> {
        let Some(limit) = self.limit(tenant) else { return Ok(None) };
        let org = tenant.org();
        if !self.cx.db.is_shared() {
            return Ok(Some(self.local.lock().entry(org).or_default().admit(limit, self.cx.clock.steady())));
        }
        let counting = self.cx.write(move |tx, cx| {
            let mut window = load_window(tx, org, "{lock}")?;
            let allowance = window.admit(limit, cx.clock.steady());
            if allowance.admitted {
                tx.execute(
                    "UPDATE rate_windows SET hits = ?2 WHERE organization = ?1",
                    &params![org, window.to_bytes()],
                )?;
            }
            Ok(Some(allowance))
        });
        counting.await
    }

    /// `None` if the organization has no limit. It writes nothing, so monitoring goes on while writes fail.
    pub async fn usage(&self, tenant: &Tenant) -> Result<Option<RateUsage>> {
        let Some(limit) = self.limit(tenant) else { return Ok(None) };
        let org = tenant.org();
        let now = self.cx.clock.steady();
        let used = if self.cx.db.is_shared() {
            self.cx.db.read(move |tx| load_window(tx, org, "")).await?.used(now)
        } else {
            self.local.lock().entry(org).or_default().used(now)
        };
        Ok(Some(RateUsage { used, limit }))
    }

    fn limit(&self, tenant: &Tenant) -> Option<i64> {
        let of_tier = match tenant.organization().tier {
            Tier::Standard | Tier::Professional => 300,
            Tier::Enterprise => 1000,
        };
        let limit = self.cx.config.rate_limit.map_or(of_tier, i64::from);
        (limit > 0).then_some(limit)
    }
}

fn load_window(tx: &mut Tx, org: Org, lock: &str) -> Result<SlidingWindow> {
    let sql = format!("SELECT hits FROM rate_windows WHERE organization = ?1 {lock}");
    let stored: Option<Vec<u8>> = tx.one(&sql, &params![org])?;
    Ok(SlidingWindow::from_bytes(&stored.unwrap_or_default()))
}

/// The latest time and the count of each group of requests, oldest first.
#[derive(Default)]
struct SlidingWindow(VecDeque<(Timestamp, i64)>);

impl SlidingWindow {
    /// Counts a request if there is room. A refused one uses up nothing.
    fn admit(&mut self, limit: i64, now: Timestamp) -> Allowance {
        let used = self.used(now);
        let admitted = used < limit;
        if admitted {
            self.count(now);
        }
        let reset_in = self.0.front().map_or(WINDOW, |&(oldest, _)| (oldest + WINDOW).since(now));
        Allowance { admitted, limit, remaining: (limit - used - 1).max(0), reset_in }
    }

    fn count(&mut self, now: Timestamp) {
        match self.0.back_mut() {
            Some((time, count)) if time.0 / GRAIN_MILLIS >= now.0 / GRAIN_MILLIS => {
                *time = now.max(*time);
                *count += 1;
            }
            _ => self.0.push_back((now, 1)),
        }
    }

    fn used(&mut self, now: Timestamp) -> i64 {
        // Entries far ahead are left by a shared clock that was set back, and would never age out.
        self.0.retain(|&(time, _)| time + WINDOW > now && time < now + WINDOW);
        self.0.iter().map(|(_, count)| count).sum()
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|&(time, count)| [time.0, count]).flat_map(i64::to_be_bytes).collect()
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let entries = bytes.as_chunks::<8>().0.as_chunks::<2>().0.iter().map(|entry| entry.map(i64::from_be_bytes));
        Self(entries.map(|[time, count]| (Timestamp(time), count)).collect())
    }
}
