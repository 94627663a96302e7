//! The delivery log, and sending items again when a person asks.

use serde::Serialize;
use utoipa::ToSchema;

use super::delivery_store::{self as store, Delivery, DeliveryFilter, PendingDelivery};
use super::retry::{Due, Status};
use super::subscription_store;
use super::subscriptions::{MAX_QUEUE, controls};
use crate::accounts::access::{Admin, Tenant};
use crate::accounts::org_store;
use crate::context::Context;
use crate::db::{Flow, Tx};
use crate::error::{Code, Error, Result};
use crate::events;
use crate::events::span::{Order, Span};
use crate::feeds::page::Feed;
use crate::feeds::service::Feeds;
use crate::ids::{DeliveryId, EventId, Sequence, SubscriptionId};
use crate::paging::{Listing, Paging};
use crate::time::Timestamp;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Delivery)]
pub struct DeliveryView {
    /// Also the `webhook-id` of every try.
    #[schema(value_type = String)]
    pub id: DeliveryId,
    #[schema(value_type = String)]
    pub subscription_id: SubscriptionId,
    #[schema(value_type = String)]
    pub event_id: EventId,
    #[schema(value_type = i64)]
    pub sequence: Sequence,
    pub status: Status,
    pub attempts: i64,
    pub created_at: Timestamp,
    /// Set while it waits for a retry.
    pub next_attempt_at: Option<Timestamp>,
    /// This and the rest are of the latest try.
    pub attempted_at: Option<Timestamp>,
    pub duration_ms: Option<i64>,
    pub response_status: Option<i64>,
    /// The start of the reply.
    pub response_body: Option<String>,
    pub error: Option<String>,
}

pub async fn list(
    cx: &Context,
    tenant: &Tenant,
    filter: DeliveryFilter,
    paging: Paging,
) -> Result<Listing<DeliveryView>> {
    let org = tenant.org();
    let found = cx.db.read(move |tx| store::list(tx, org, &filter, &paging)).await?;
    Ok(found.map(|delivery| view(cx, delivery)))
}

/// A manual retry: it goes now, with its `webhook-id` unchanged.
pub async fn retry(cx: &Context, admin: &Admin, id: DeliveryId) -> Result<DeliveryView> {
    let org = admin.org();
    let find = move |tx: &mut Tx| store::by_id(tx, org, id)?.ok_or_else(|| Error::not_found("delivery"));
    cx.write(move |tx, cx| {
        if find(tx)?.progress.status == Status::Delivered {
            let message = "This item was delivered. To run its Zap a second time, replay the subscription.";
            return Err(Code::CONFLICT.with(message));
        }
        store::retry_manually(tx, org, id)?;
        Ok(view(cx, find(tx)?))
    })
    .await
}

/// Queues the subscription's items above `after` again, as new deliveries, and returns their count.
pub async fn replay(
    cx: &Context,
    feeds: &Feeds,
    tenant: &Tenant,
    id: &SubscriptionId,
    after: Sequence,
) -> Result<usize> {
    let org = tenant.org();
    // Found in a read of their own, since a long scan must not hold the organization's lock.
    let sequences = {
        let feeds = feeds.clone();
        let tenant = tenant.clone();
        let id = id.clone();
        cx.read(move |tx, cx| items_to_replay(tx, cx, &feeds, &tenant, &id, after)).await?
    };
    let id = id.clone();
    cx.write(move |tx, cx| {
        org_store::with_counters(tx, org, |tx, counters| {
            subscription_store::get(tx, &cx.vault, org, &id)?;
            let still_stored = events::store::objects_of(tx, org, &sequences)?.into_iter();
            let new: Vec<_> = still_stored
                .map(|(event, object)| PendingDelivery { subscription_id: id.clone(), event, object })
                .collect();
            store::enqueue(tx, org, counters, &new, cx.clock.now())?;
            Ok(new.len())
        })
    })
    .await
}

fn items_to_replay(
    tx: &mut Tx,
    cx: &Context,
    feeds: &Feeds,
    tenant: &Tenant,
    id: &SubscriptionId,
    after: Sequence,
) -> Result<Vec<Sequence>> {
    let subscription = subscription_store::get(tx, &cx.vault, tenant.org(), id)?;
    if !controls(tenant, &subscription) {
        return Err(Code::FORBIDDEN.with("Only an admin key, or the key that made a subscription, can replay it."));
    }
    let room = MAX_QUEUE - store::count(tx, id, Status::Pending, MAX_QUEUE)? as usize;
    let mut sequences = Vec::new();
    let mut feed = feeds.open(tx, tenant.org(), &subscription.selection)?;
    feed.scan(Span { after, through: Sequence::MAX }, Order::OldestFirst, &mut |found| {
        if found.item.is_some() {
            sequences.push(found.sequence);
        }
        if sequences.len() > room { Flow::Break(()) } else { Flow::Continue(()) }
    })?;
    if sequences.len() > room {
        return Err(Error::invalid(format!(
            "This would leave more than {MAX_QUEUE} items waiting. Give a higher `after`, or let the queue drain."
        )));
    }
    Ok(sequences)
}

fn view(cx: &Context, delivery: Delivery) -> DeliveryView {
    let Delivery { id, subscription_id, event, created_at, progress, attempts, last_attempt } = delivery;
    let next_attempt_at = match progress.due {
        Due::At(due_at) if progress.status == Status::Pending && progress.failures > 0 => {
            Some(cx.clock.time_of_day(due_at).max(cx.clock.now()))
        }
        _ => None,
    };
    let last = last_attempt.as_ref();
    DeliveryView {
        id,
        subscription_id,
        event_id: event,
        sequence: event.number,
        status: progress.status,
        attempts,
        created_at,
        next_attempt_at,
        attempted_at: last.map(|attempt| attempt.at),
        duration_ms: last.map(|attempt| attempt.millis),
        response_status: last.and_then(|attempt| attempt.reply_status),
        response_body: last.and_then(|attempt| attempt.reply.clone()),
        error: last.and_then(|attempt| attempt.error.clone()),
    }
}
