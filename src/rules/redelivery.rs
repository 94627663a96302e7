//! Tells a redelivery from a new event.

use std::time::Duration;

use super::object::Object;
use crate::ids::{self, Serial};
use crate::provider::{Creation, Identity, ObjectPatch, ParsedEvent, Place};
use crate::time::Timestamp;

/// How long an event without an id is remembered by its content.
pub const CONTENT_MEMORY: Duration = Duration::from_secs(24 * 3600);
/// How long a repaired event waits for its webhook.
pub const REPAIR_MEMORY: Duration = Duration::from_secs(30 * 24 * 3600);

pub type EventKey = [u8; 16];

/// The event that a key was first seen with.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub event: Serial,
    /// `None` for as long as the event is kept.
    pub expires_at: Option<Timestamp>,
}

impl Sighting {
    pub fn lasting(event: Serial) -> Self {
        Self { event, expires_at: None }
    }
}

pub fn event_key(source_id: &str, identity: &Identity) -> EventKey {
    match identity {
        Identity::Id(id) => ids::digest(&[source_id.as_bytes(), b"id", id.as_bytes()]),
        Identity::Content(digest) => ids::digest(&[source_id.as_bytes(), b"content", digest]),
    }
}

pub fn token_key(source_id: &str, token: &str) -> EventKey {
    ids::digest(&[source_id.as_bytes(), b"token", token.as_bytes()])
}

/// Whether `event`, whose key was seen before, repeats that earlier event.
pub fn repeats(first: Sighting, event: &ParsedEvent, object: Option<&Object>, received_at: Timestamp) -> bool {
    if matches!(event.identity, Identity::Id(_)) {
        return true;
    }
    let forgotten = first.expires_at.is_some_and(|end| end <= received_at);
    !forgotten && !is_another_round(first, event, object)
}

/// A failed job starts again by itself and passes through the same statuses, each of which is then news.
fn is_another_round(first: Sighting, event: &ParsedEvent, object: Option<&Object>) -> bool {
    let (Some(object), Some(news)) = (object, &event.object) else { return false };
    if happens_once(news) || first.event.number > object.restarted_by {
        return false;
    }
    match news.status.as_ref().map(|status| status.place) {
        Some(Place::Restart { late_from }) => object.furthest_step.is_some_and(|step| step < late_from),
        Some(Place::Step(_) | Place::Unknown) => true,
        None => false,
    }
}

fn happens_once(news: &ObjectPatch) -> bool {
    news.creation == Creation::ByThisEvent || news.deletes
}

/// What an event made from the provider's API shares with the webhook that it stands in for.
pub fn repair_key(source_id: &str, event_type: &str, news: &ObjectPatch) -> EventKey {
    // A creation or deletion is the same event whichever status the object had by the time it was noticed.
    let status = news.status.as_ref().filter(|_| !happens_once(news)).map_or("", |status| &status.name);
    ids::digest(&[source_id, "repair", event_type, &news.object_id, status].map(str::as_bytes))
}

/// Whether `webhook`, which has the repair key of an earlier repaired event, is that event's redelivery.
pub fn claims_repair(repair: Sighting, webhook: &ParsedEvent, object: Option<&Object>, received_at: Timestamp) -> bool {
    let Some(end) = repair.expires_at.filter(|&end| end > received_at) else { return false };
    let happened_before = webhook.occurred_at.is_some_and(|time| time <= end - REPAIR_MEMORY);
    happened_before || !is_another_round(repair, webhook, object)
}
