//! One organization's figures, for monitoring.

use super::{Bridge, SourceView, SubscriptionView, Tenant};
use crate::error::Result;
use crate::rules::filter::Trigger;
use crate::store::activity::{self, Poll, Traffic};
use crate::store::horizon::Horizon;
use crate::store::{Paging, term_index};

pub struct Figures {
    /// Each with all that it has ever received.
    pub sources: Vec<(SourceView, Traffic)>,
    pub subscriptions: Vec<SubscriptionView>,
    pub polls: Vec<(Trigger, Poll)>,
    pub head: i64,
    /// Events in the blocks that wait to be indexed.
    pub unindexed: i64,
    pub rate_limit: Option<i64>,
    pub rate_used: i64,
}

impl Bridge {
    pub async fn figures(&self, tenant: &Tenant) -> Result<Figures> {
        // Monitoring matters most while writes fail.
        let _shown_as_last_saved = self.save_activity().await;
        let (org, now) = (tenant.org(), self.clock.steady());
        let stored = self.db.read(move |tx| {
            let (traffic, polls) = (activity::by_source(tx, org, 0, i64::MAX)?, activity::latest_polls(tx, org)?);
            Ok((traffic, polls, Horizon::load(tx, org)?, term_index::events_waiting(tx, org)?))
        });
        let (traffic, polls, horizon, unindexed) = stored.await?;
        let with_traffic = |source: SourceView| {
            let found = traffic.iter().find(|(id, _)| *id == source.id);
            (source, found.map(|&(_, traffic)| traffic).unwrap_or_default())
        };
        Ok(Figures {
            sources: self.sources(tenant, Paging::MOST).await?.map(with_traffic).items,
            subscriptions: self.subscriptions(tenant, Paging::MOST).await?.items,
            polls: polls.into_iter().filter_map(|(trigger, poll)| Some((trigger, poll?))).collect(),
            head: horizon.marks.head,
            unindexed,
            rate_limit: self.rate_limit(tenant),
            rate_used: self.with_rate_window(tenant, move |window| window.used(now)).await?,
        })
    }
}
