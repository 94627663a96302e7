//! What became of one event, and what has happened to one object.

use super::{Bridge, DeliveryView, EventLine, ObjectName, Tenant};
use crate::error::Result;
use crate::rules::filter::Trigger;
use crate::rules::object::Object;
use crate::store::activity::{self, Poll};
use crate::store::deliveries::DeliveryFilter;
use crate::store::events::{self, Event};
use crate::store::horizon::Horizon;
use crate::store::subscriptions::{self, Subscription};
use crate::store::{Listing, Paging, history};

pub struct Story {
    pub event: Event,
    pub line: EventLine,
    /// A poll that comes now is still sure to get it.
    pub in_window: bool,
    /// Each trigger, with its latest poll.
    pub polls: Vec<(Trigger, Option<Poll>)>,
    pub hooks: Vec<HookStory>,
    /// To subscriptions that have ended since.
    pub other_deliveries: Vec<DeliveryView>,
}

pub struct HookStory {
    pub subscription_id: String,
    pub trigger: Trigger,
    pub target_url: String,
    /// Several after a replay. If there are none, why not.
    pub deliveries: Result<Vec<DeliveryView>, Passed>,
}

/// Why an event was not sent to a subscription.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passed {
    OtherTrigger,
    Filtered,
    SubscribedLater,
}

impl Bridge {
    pub async fn story(&self, tenant: &Tenant, id: &str) -> Result<Story> {
        self.save_activity().await?;
        let (org, event) = (tenant.org(), self.event(tenant, id).await?);
        let of_event = DeliveryFilter { event: Some(event.serial.number), ..DeliveryFilter::default() };
        let mut deliveries = self.deliveries(tenant, of_event, Paging::MOST).await?.items;
        self.read(move |tx, bridge| {
            let object = event.object.map(|number| ObjectName::load(tx, org, number)).transpose()?.flatten();
            let hooks = subscriptions::list(tx, &bridge.vault, org, &Paging::MOST)?.items.into_iter().map(|hook| {
                let own: Vec<_> = deliveries.extract_if(.., |delivery| delivery.subscription_id == hook.id).collect();
                HookStory {
                    deliveries: if own.is_empty() { Err(why_passed(&hook, &event)) } else { Ok(own) },
                    trigger: hook.selection.trigger,
                    subscription_id: hook.id,
                    target_url: hook.target_url,
                }
            });
            Ok(Story {
                hooks: hooks.collect(),
                line: EventLine { object, ..EventLine::of(&event) },
                in_window: event.serial.number > Horizon::load(tx, org)?.marks.edge,
                polls: activity::latest_polls(tx, org)?,
                other_deliveries: deliveries,
                event,
            })
        })
        .await
    }

    /// An object's events, newest first. `digest` makes each small, since many whole ones may not fit in memory.
    pub async fn timeline<T: Send + 'static>(
        &self,
        tenant: &Tenant,
        object: &Object,
        paging: Paging,
        digest: fn(&Event) -> T,
    ) -> Result<Listing<T>> {
        let (org, number, below) = (tenant.org(), object.serial.number, paging.below_number()?);
        self.db
            .read(move |tx| {
                let expired = Horizon::load(tx, org)?.marks.expired;
                let sequences = history::of_object(tx, org, number, expired, below, paging.rows_to_read())?;
                let mut entries = Vec::new();
                events::each_of(tx, org, &sequences, |event| entries.push((event.serial.number, digest(&event))))?;
                entries.sort_by_key(|&(sequence, _)| -sequence);
                Ok(paging.listing(entries, |(sequence, _)| sequence.to_string()).map(|(_, entry)| entry))
            })
            .await
    }
}

fn why_passed(Subscription { selection, .. }: &Subscription, event: &Event) -> Passed {
    let holds = |item| selection.conditions_hold(item);
    if !selection.trigger.carries(event.effect, selection.filters().include_new) {
        Passed::OtherTrigger
    } else if selection.admits(&event.candidate()) && event.item(selection.trigger).is_some_and(holds) {
        Passed::SubscribedLater
    } else {
        Passed::Filtered
    }
}
