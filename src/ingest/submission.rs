//! What the writer is given, and what it gives back. Keys are worked out here, to spare the writer's one thread.

use std::sync::Arc;

use super::dedupe::DedupeKeys;
use crate::budget::Reservation;
use crate::ids::{EventId, RejectionId, Sequence};
use crate::json::JsonBuf;
use crate::objects::state::Origin;
use crate::objects::store::{self as objects, ObjectKey};
use crate::provider::{ObjectPatch, ParsedEvent};
use crate::sources::service::LiveSource;
use crate::sources::store::Source;
use crate::time::Timestamp;

/// All that one request or one page of a sync brings. It is stored whole, or not at all.
pub struct Submission {
    pub(super) live: Arc<LiveSource>,
    pub(super) entries: Vec<Entry>,
    pub(super) received_at: Timestamp,
    /// The refused request that it was recovered from, which is deleted in the same commit.
    pub(super) recovers: Option<RejectionId>,
    /// Its body's share of memory, held until it is written, even if its sender has hung up.
    pub(super) _reservation: Reservation,
}

#[expect(clippy::large_enum_variant, reason = "nearly every entry is an event")]
pub enum Entry {
    Event(EventEntry),
    Snapshot(Snapshot),
}

pub struct EventEntry {
    pub(super) event: ParsedEvent,
    pub(super) origin: Origin,
    pub(super) keys: DedupeKeys,
    pub(super) object_key: Option<ObjectKey>,
}

/// What the provider's API showed of an object. It joins the object's state, and makes no event and no item.
pub struct Snapshot {
    pub(super) patch: ObjectPatch,
    /// The fields that only the API has.
    pub(super) details: JsonBuf,
    /// The log's head when the API was read.
    pub(super) read_at: Sequence,
    pub(super) object_key: ObjectKey,
}

#[derive(Clone, Copy)]
pub struct Receipt {
    pub event: EventId,
    /// It is a redelivery of that event.
    pub duplicate: bool,
}

impl Submission {
    pub(super) fn new(live: Arc<LiveSource>, entries: Vec<Entry>, received_at: Timestamp) -> Self {
        Self { live, entries, received_at, recovers: None, _reservation: Reservation::default() }
    }

    pub(super) fn of_events(
        live: Arc<LiveSource>,
        events: Vec<ParsedEvent>,
        origin: Origin,
        received_at: Timestamp,
    ) -> Self {
        let entries = events.into_iter().map(|event| Entry::event(&live.source, event, origin)).collect();
        Self::new(live, entries, received_at)
    }
}

impl Entry {
    pub fn event(source: &Source, event: ParsedEvent, origin: Origin) -> Self {
        let keys = DedupeKeys::of(&source.id, &event, source.secrets.ever_had_api_key);
        let object_key = event.object.as_ref().map(|patch| object_key(source, patch));
        Self::Event(EventEntry { event, origin, keys, object_key })
    }

    pub fn snapshot(source: &Source, patch: ObjectPatch, details: JsonBuf, read_at: Sequence) -> Self {
        Self::Snapshot(Snapshot { object_key: object_key(source, &patch), patch, details, read_at })
    }

    pub(super) fn as_event(&self) -> Option<&EventEntry> {
        match self {
            Self::Event(entry) => Some(entry),
            Self::Snapshot(_) => None,
        }
    }

    pub(super) fn object_key(&self) -> Option<&ObjectKey> {
        match self {
            Self::Event(entry) => entry.object_key.as_ref(),
            Self::Snapshot(snapshot) => Some(&snapshot.object_key),
        }
    }

    pub(super) fn is_from_api(&self) -> bool {
        self.as_event().is_none_or(|entry| entry.origin.is_repair())
    }
}

pub(super) fn object_key(source: &Source, patch: &ObjectPatch) -> ObjectKey {
    objects::key(source.org, &source.id, &patch.object_type, &patch.object_id)
}
