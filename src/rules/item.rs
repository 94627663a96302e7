//! The items that feeds and hooks carry. They are written once, at commit, and never change.

use super::object::{Change, Object, Occasion, Origin};
use crate::ids::{self, Serial};
use crate::json::{Json, JsonBuf, ObjectWriter};
use crate::provider::ParsedEvent;

pub const EVENT_FIELDS: &[&str] = &[
    "id",
    "sequence",
    "type",
    "sourceId",
    "providerEventId",
    "occurredAt",
    "receivedAt",
    "objectType",
    "objectId",
    "repaired",
    "test",
    "files",
    "objectDetails",
    "data",
];
pub const OBJECT_FIELDS: &[&str] = &[
    "id",
    "sequence",
    "eventType",
    "sourceId",
    "objectType",
    "objectId",
    "createdAt",
    "updatedAt",
    "deleted",
    "repaired",
    "test",
    "changedFields",
    "previous",
    "data",
];
/// Room for the fields around `data`.
const ENVELOPE_BYTES: usize = 512;

pub struct EventParts<'a> {
    pub serial: Serial,
    pub source_id: &'a str,
    pub event: &'a ParsedEvent,
    pub files: Option<Json<'a>>,
    pub object_details: Option<Json<'a>>,
}

pub fn event_item(parts: &EventParts, occasion: &Occasion) -> JsonBuf {
    let (event, news) = (parts.event, parts.event.object.as_ref());
    let mut item = ObjectWriter::with_capacity(ENVELOPE_BYTES + event.data.view().as_raw().len());
    item.text("id", &parts.serial.id(ids::EVENT))
        .number("sequence", occasion.sequence)
        .text("type", &event.event_type)
        .text("sourceId", parts.source_id)
        .text_or_null("providerEventId", event.provider_id.as_deref())
        .text("occurredAt", &event.occurred_at.unwrap_or(occasion.received_at).iso())
        .text("receivedAt", &occasion.received_at.iso())
        .text_or_null("objectType", news.map(|news| news.object_type.as_str()))
        .text_or_null("objectId", news.map(|news| news.object_id.as_str()));
    mark_origin(&mut item, occasion.origin);
    for (name, value) in [("files", parts.files), ("objectDetails", parts.object_details)] {
        if let Some(value) = value {
            item.json(name, value);
        }
    }
    item.json("data", event.data.view());
    item.finish()
}

/// Follows a dotted path. Every item ends with `data`, so that need not be scanned to be found.
pub fn value_at<'a>(item: Json<'a>, path: &str) -> Option<Json<'a>> {
    path.strip_prefix("data.").map_or_else(|| item.at(path), |rest| item.final_member("data")?.at(rest))
}

/// The lasting link to a kept file.
pub fn file_url(public_url: &str, token: &str) -> String {
    format!("{public_url}/files/{token}")
}

pub fn change_item(object: &Object, change: &Change, origin: Origin) -> JsonBuf {
    object_with(object, |item| {
        mark_origin(item, origin);
        item.json("changedFields", change.changed_fields.view()).json("previous", change.previous.view());
    })
}

/// An object's latest state, for look-ups.
pub fn state_item(object: &Object) -> JsonBuf {
    object_with(object, |_| {})
}

fn object_with(object: &Object, add_fields: impl FnOnce(&mut ObjectWriter)) -> JsonBuf {
    let mut item = ObjectWriter::with_capacity(ENVELOPE_BYTES + object.data.view().as_raw().len());
    item.text("id", &object.serial.id(ids::OBJECT))
        .number("sequence", object.sequence)
        .text_or_null("eventType", object.event_type.as_deref())
        .text("sourceId", &object.source_id)
        .text("objectType", &object.object_type)
        .text("objectId", &object.object_id)
        .text("createdAt", &object.created_at.iso())
        .text("updatedAt", &object.updated_at.iso())
        .flag("deleted", object.deleted);
    add_fields(&mut item);
    item.json("data", object.data.view());
    item.finish()
}

fn mark_origin(item: &mut ObjectWriter, origin: Origin) {
    match origin {
        Origin::Repair { .. } => item.flag("repaired", true),
        Origin::Test => item.flag("test", true),
        Origin::Webhook | Origin::Recovered => item,
    };
}

/// What `key=combined` adds to an object item's size.
pub const COMBINED_KEY_BYTES: usize = 67;

/// Rewrites an object item for clients with one key field. An event's `id` is a whole key already.
pub fn with_combined_key(item: Json) -> JsonBuf {
    let field = |name| item.get(name).and_then(Json::text);
    let (Some(id), Some(updated_at)) = (field("id"), field("updatedAt")) else { return item.to_buf() };
    let mut combined = ObjectWriter::with_capacity(item.as_raw().len() + COMBINED_KEY_BYTES);
    combined.text("id", &format!("{id}-{updated_at}")).text("originalId", &id);
    for (name, value) in item.members().filter(|(name, _)| name.as_raw() != "\"id\"") {
        combined.member(name, value);
    }
    combined.finish()
}
