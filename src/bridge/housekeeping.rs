//! What happens as time passes: the window's edge moves, and old data goes.

use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use super::Bridge;
use crate::db::{Db, Tx};
use crate::error::Result;
use crate::store::{Org, activity, organizations, retention, term_index, window};
use crate::time::{Timestamp, millis};

const DAY: Duration = Duration::from_secs(24 * 3600);
/// How long an item may stay pending.
const LONGEST_OWED: Duration = Duration::from_secs(30 * 24 * 3600);
const SLOWEST_ROUND: Duration = Duration::from_secs(30);

/// The installation's uptime as last seen, and this node's elapsed time at that moment.
#[derive(Default)]
pub struct Uptime(Mutex<Option<(i64, Duration)>>);

impl Bridge {
    /// An item leaves the window at most two of these late, which is within a tenth of it.
    pub fn window_tick(&self) -> Duration {
        (self.config.window / 25).clamp(Duration::from_millis(20), SLOWEST_ROUND)
    }

    pub fn retention_round(&self) -> Duration {
        (self.config.retention / 10).clamp(Duration::from_millis(100), SLOWEST_ROUND)
    }

    pub async fn move_window(&self) -> Result<()> {
        let mut last = self.uptime.0.lock().await;
        let (window, before) = (self.config.window, last.take());
        // No Zap could poll while the database was away or this process stood still, so such time does not count.
        let longest_step = (window / 10).max(Duration::from_secs(2));
        let moved = self.write(move |tx, bridge| {
            // Read only now, or what committed during the wait for the database would leave the window early.
            let elapsed = bridge.clock.elapsed();
            let uptime =
                before.map_or(0, |(uptime, then)| uptime + millis(elapsed.saturating_sub(then).min(longest_step)));
            Ok((window::advance(tx, uptime, window)?, elapsed))
        });
        *last = Some(moved.await?);
        drop(last);
        let bridge = self.clone();
        self.db.blocking(move |_| bridge.align_clock()).await?;
        self.save_activity().await
    }

    pub(super) fn align_clock(&self) -> Result<()> {
        self.db.shared_time().map(|shared| shared.into_iter().for_each(|time| self.clock.align(time)))
    }

    pub async fn apply_retention(&self) -> Result<()> {
        self.db.blocking(Db::finish_forgetting).await?;
        let now = self.clock.now();
        let cutoff = now - self.config.retention;
        for organization in self.organizations().await? {
            self.retire_events(organization.org, cutoff).await?;
            self.retire_sources(organization.org, cutoff).await?;
            let until = activity::hour_of(now - self.config.retention.clamp(DAY, DAY * 30));
            self.db
                .write(move |tx| {
                    organizations::lock(tx, organization.org).and_then(|_| activity::fold(tx, organization.org, until))
                })
                .await?;
        }
        while self.batch(move |tx| retention::delete_event_keys(tx, now)).await? {}
        while self.batch(move |tx| retention::delete_rejections(tx, cutoff)).await? {}
        while self.batch(move |tx| retention::delete_looked_up_files(tx, cutoff)).await? {}
        while self.batch(move |tx| retention::fail_long_owed(tx, now - LONGEST_OWED)).await? {}
        Ok(())
    }

    async fn retire_events(&self, org: Org, cutoff: Timestamp) -> Result<()> {
        // After an outage longer than the retention, what no Zap has had the chance to poll is spared.
        let spare_window = self.config.retention >= self.config.window;
        while self.batch(move |tx| retention::expire_events(tx, org, cutoff, spare_window)).await? {}
        while self.batch(move |tx| term_index::delete_expired(tx, org)).await? {}
        let mut rest = Some(0);
        while let Some(after) = rest {
            rest = self.batch(move |tx| retention::delete_events(tx, org, after)).await?;
        }
        Ok(())
    }

    async fn retire_sources(&self, org: Org, cutoff: Timestamp) -> Result<()> {
        for source_id in self.db.read(move |tx| retention::sources_to_purge(tx, org, cutoff)).await? {
            let mut rest = Some(0);
            while let Some(after) = rest {
                let source_id = source_id.clone();
                rest = self.batch(move |tx| retention::purge_source(tx, org, &source_id, after)).await?;
            }
        }
        Ok(())
    }

    /// Commits one batch, then leaves the database to webhooks for as long again.
    async fn batch<T: Send + 'static>(&self, job: impl FnOnce(&mut Tx) -> Result<T> + Send + 'static) -> Result<T> {
        let started = Instant::now();
        let result = self.db.write(job).await?;
        tokio::time::sleep(started.elapsed()).await;
        Ok(result)
    }
}
