//! One entry of the event log.

use std::borrow::Cow;

use super::item::ItemKind;
use crate::ids::{EventId, ObjectNumber, Sequence, SourceId};
use crate::json::{Json, JsonBuf};
use crate::time::Timestamp;

/// An event that has not been erased, with its items.
pub struct Event {
    pub id: EventId,
    pub source_id: SourceId,
    pub event_type: String,
    pub object_type: Option<String>,
    pub object: Option<ObjectNumber>,
    pub effect: Effect,
    /// A JSON array of names.
    pub changed_fields: JsonBuf,
    /// It was older than its object's state, and so left that as it was.
    pub late: bool,
    pub redeliveries: i64,
    pub received_at: Timestamp,
    /// The digest of the provider's id for it, by which a redelivery is told for as long as this event is kept.
    pub dedupe_key: Option<[u8; 16]>,
    pub event_item: JsonBuf,
    /// `None` if its effect is nothing.
    pub change_item: Option<JsonBuf>,
}

/// What an event did to its object. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Nothing = 0,
    Created = 1,
    Updated = 2,
}

/// The columns of an event's row that a filter can test without reading its items.
pub struct Labels<'a> {
    pub source_id: Cow<'a, str>,
    pub event_type: Cow<'a, str>,
    pub object_type: Option<Cow<'a, str>>,
    pub effect: Effect,
    /// A JSON array of names.
    pub changed_fields: Cow<'a, str>,
}

impl Event {
    pub fn sequence(&self) -> Sequence {
        self.id.number
    }

    pub fn labels(&self) -> Labels<'_> {
        Labels {
            source_id: Cow::Borrowed(&self.source_id),
            event_type: Cow::Borrowed(&self.event_type),
            object_type: self.object_type.as_deref().map(Cow::Borrowed),
            effect: self.effect,
            changed_fields: Cow::Borrowed(self.changed_fields.view().as_raw()),
        }
    }

    pub fn item(&self, kind: ItemKind) -> Option<Json<'_>> {
        match kind {
            ItemKind::Event => Some(self.event_item.view()),
            ItemKind::Change => self.change_item.as_ref().map(JsonBuf::view),
        }
    }

    /// In bytes.
    pub fn item_size(&self, kind: ItemKind) -> usize {
        self.item(kind).map_or(0, |item| item.as_raw().len())
    }
}
