//! Deduplication: is this event new, or a redelivery? [`decide`] answers that, and [`records_to_keep`] says what to
//! remember for next time. Neither does any I/O.

use std::time::Duration;

use crate::ids::{self, EventId, SourceId};
use crate::objects::state::{Object, Origin};
use crate::provider::{Creation, Identity, ObjectPatch, ParsedEvent, Place};
use crate::time::Timestamp;

/// How long an event without an id is remembered by its content.
const CONTENT_MEMORY: Duration = Duration::from_secs(24 * 3600);
/// How long a repaired event waits for the webhook that it stands in for.
const REPAIR_MEMORY: Duration = Duration::from_secs(30 * 24 * 3600);

/// A digest. Keys are stored, so the way they are made must never change.
pub type DedupeKey = [u8; 16];

/// The keys by which one event may be known again.
#[derive(Clone, Copy)]
pub struct DedupeKeys {
    /// Of the provider's id for the event, or else of its content.
    pub event: DedupeKey,
    /// Of a signed token that may vouch for one event only.
    pub token: Option<DedupeKey>,
    /// What a repair, made from the provider's API, has in common with the webhook that it stands in for.
    pub repair: Option<DedupeKey>,
}

/// The event that a key was first seen with.
#[derive(Clone, Copy)]
pub struct DedupeRecord {
    pub event: EventId,
    pub expiry: Expiry,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expiry {
    /// When retention deletes the event.
    WithEvent,
    At(Timestamp),
}

/// What is on record under each of an event's [`DedupeKeys`].
#[derive(Clone, Copy, Default)]
pub struct Seen {
    pub event: Option<DedupeRecord>,
    pub token: Option<DedupeRecord>,
    pub repair: Option<DedupeRecord>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dedupe {
    New,
    /// A redelivery of that event.
    Duplicate(EventId),
    /// A sync has already made this event in place of the webhook, which so counts as a redelivery of it.
    AlreadyRepaired(EventId),
    /// Its token has already vouched for another event, so it is a forgery.
    ReplayedToken,
}

impl DedupeKeys {
    /// `may_be_repaired` says that the source has had an API key.
    pub fn of(source_id: &SourceId, event: &ParsedEvent, may_be_repaired: bool) -> Self {
        let source = source_id.as_bytes();
        let patch = event.object.as_ref().filter(|_| may_be_repaired);
        Self {
            event: match &event.identity {
                Identity::Id(id) => ids::digest(&[source, b"id", id.as_bytes()]),
                Identity::Content(digest) => ids::digest(&[source, b"content", digest]),
            },
            token: event.one_time_token.as_ref().map(|token| ids::digest(&[source, b"token", token.as_bytes()])),
            repair: patch.map(|patch| repair_key(source_id, &event.event_type, patch)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &DedupeKey> {
        [Some(&self.event), self.token.as_ref(), self.repair.as_ref()].into_iter().flatten()
    }
}

fn repair_key(source_id: &str, event_type: &str, patch: &ObjectPatch) -> DedupeKey {
    // A creation or deletion is the same event whichever status the object had by the time it was noticed.
    let status = patch.status.as_ref().filter(|_| !happens_once(patch)).map_or("", |status| &status.name);
    ids::digest(&[source_id, "repair", event_type, &patch.object_id, status].map(str::as_bytes))
}

/// `object` is the event's object, as it is before this event.
pub fn decide(event: &ParsedEvent, seen: Seen, object: Option<&Object>, received_at: Timestamp) -> Dedupe {
    if seen.token.is_some() && seen.event.is_none() {
        Dedupe::ReplayedToken
    } else if let Some(first) = seen.event.filter(|&first| repeats(event, first, object, received_at)) {
        Dedupe::Duplicate(first.event)
    } else if let Some(repair) = seen.repair.filter(|&repair| was_repaired(event, repair, object, received_at)) {
        Dedupe::AlreadyRepaired(repair.event)
    } else {
        Dedupe::New
    }
}

/// An equal id settles it. Equal content counts only for a day, and not where the same thing has happened again.
fn repeats(event: &ParsedEvent, first: DedupeRecord, object: Option<&Object>, received_at: Timestamp) -> bool {
    match event.identity {
        Identity::Id(_) => true,
        Identity::Content(_) => {
            let has_expired = matches!(first.expiry, Expiry::At(end) if end <= received_at);
            !has_expired && !is_another_round(event, first, object)
        }
    }
}

fn was_repaired(webhook: &ParsedEvent, repair: DedupeRecord, object: Option<&Object>, received_at: Timestamp) -> bool {
    let Expiry::At(end) = repair.expiry else { return false };
    let repaired_at = end - REPAIR_MEMORY;
    let happened_before_repair = webhook.occurred_at.is_some_and(|time| time <= repaired_at);
    received_at < end && (happened_before_repair || !is_another_round(webhook, repair, object))
}

/// A failed job starts again by itself and passes through the same statuses, each of which is then a new event.
fn is_another_round(event: &ParsedEvent, first: DedupeRecord, object: Option<&Object>) -> bool {
    let (Some(object), Some(patch)) = (object, &event.object) else { return false };
    let has_restarted_since = first.event.number <= object.last_restart;
    if happens_once(patch) || !has_restarted_since {
        return false;
    }
    match patch.status.as_ref().map(|status| status.place) {
        // A second `failed` is new only if a status such as `pending` came after the first, and `active` has not.
        Some(Place::Restart { late_from }) => object.furthest_step.is_some_and(|step| step < late_from),
        Some(Place::Step(_) | Place::Unknown) => true,
        None => false,
    }
}

fn happens_once(patch: &ObjectPatch) -> bool {
    patch.creation == Creation::ByThisEvent || patch.deletes
}

/// The keys to put on record after `decision`, each with its expiry. They all name the event that was stored or found.
pub fn records_to_keep(
    decision: Dedupe,
    event: &ParsedEvent,
    origin: Origin,
    keys: DedupeKeys,
    now: Timestamp,
    retention: Duration,
) -> Vec<(DedupeKey, Expiry)> {
    let has_id = matches!(event.identity, Identity::Id(_));
    let in_a_day = Expiry::At(now + CONTENT_MEMORY);
    // For a key that should last as long as an event, but is not stored in an event's row.
    let after_retention = Expiry::At(now + CONTENT_MEMORY.max(retention));
    let used_up = Expiry::At(Timestamp(0));
    let (event_expiry, repair_expiry) = match decision {
        Dedupe::New if origin.is_repair() => (None, Some(Expiry::At(now + REPAIR_MEMORY))),
        Dedupe::New => (Some(if has_id { Expiry::WithEvent } else { in_a_day }), None),
        // A repair stands in for one webhook only. That webhook's own retries are then told by its own key.
        Dedupe::AlreadyRepaired(_) => (Some(if has_id { after_retention } else { in_a_day }), Some(used_up)),
        Dedupe::Duplicate(_) | Dedupe::ReplayedToken => (None, None),
    };
    let records =
        [Some(keys.event).zip(event_expiry), keys.repair.zip(repair_expiry), keys.token.zip(Some(after_retention))];
    records.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::Sequence;
    use crate::json::Json;

    const FIRST: EventId = EventId { number: Sequence(1), nonce: 7 };
    const NOW: Timestamp = Timestamp(1_768_478_400_000);

    fn event(identity: Identity) -> ParsedEvent {
        ParsedEvent {
            event_type: "order.paid".to_owned(),
            provider_id: None,
            identity,
            occurred_at: None,
            data: Json::EMPTY_OBJECT.to_buf(),
            object: None,
            files: Vec::new(),
            one_time_token: None,
        }
    }

    fn record(expiry: Expiry) -> Option<DedupeRecord> {
        Some(DedupeRecord { event: FIRST, expiry })
    }

    #[test]
    fn an_id_is_a_duplicate_for_as_long_as_it_is_on_record_and_content_only_until_it_expires() {
        let seen = Seen { event: record(Expiry::At(NOW)), ..Seen::default() };
        let with_id = event(Identity::Id("a".to_owned()));
        let without_id = event(Identity::Content([0; 32]));

        assert_eq!(decide(&with_id, Seen::default(), None, NOW), Dedupe::New);
        assert_eq!(decide(&with_id, seen, None, NOW), Dedupe::Duplicate(FIRST));
        assert_eq!(decide(&without_id, seen, None, Timestamp(NOW.0 - 1)), Dedupe::Duplicate(FIRST));
        assert_eq!(decide(&without_id, seen, None, NOW), Dedupe::New);
    }

    #[test]
    fn a_used_token_passes_only_with_the_event_that_it_came_with() {
        let webhook = event(Identity::Id("a".to_owned()));
        let token_only = Seen { token: record(Expiry::At(NOW)), ..Seen::default() };

        assert_eq!(decide(&webhook, token_only, None, NOW), Dedupe::ReplayedToken);
        let both = Seen { event: record(Expiry::WithEvent), ..token_only };
        assert_eq!(decide(&webhook, both, None, NOW), Dedupe::Duplicate(FIRST));
    }

    #[test]
    fn a_repair_stands_in_for_one_webhook_only() {
        let webhook = event(Identity::Id("a".to_owned()));
        let keys = DedupeKeys { event: [1; 16], token: None, repair: Some([2; 16]) };
        let repair_after = |decision, origin| {
            let records = records_to_keep(decision, &webhook, origin, keys, NOW, Duration::ZERO);
            let (_, expiry) = records.into_iter().find(|&(key, _)| Some(key) == keys.repair).unwrap();
            Seen { repair: record(expiry), ..Seen::default() }
        };

        let repaired = repair_after(Dedupe::New, Origin::Repair { read_at: Sequence::ZERO });
        assert_eq!(decide(&webhook, repaired, None, NOW), Dedupe::AlreadyRepaired(FIRST));
        assert_eq!(decide(&webhook, repaired, None, NOW + REPAIR_MEMORY), Dedupe::New);
        let replaced = repair_after(Dedupe::AlreadyRepaired(FIRST), Origin::Webhook);
        assert_eq!(decide(&webhook, replaced, None, NOW), Dedupe::New);
    }
}
