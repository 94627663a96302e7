//! An event as the rest of Hookwell sees it: the same few facts, whichever provider sent it.

use crate::json::JsonBuf;
use crate::time::Timestamp;

#[derive(Clone, Debug)]
pub struct ParsedEvent {
    pub event_type: String,
    /// Shown as `providerEventId`. Some providers reuse ids, so deduplication uses `identity` instead.
    pub provider_id: Option<String>,
    pub identity: Identity,
    pub occurred_at: Option<Timestamp>,
    /// The whole payload, or this element of a batch.
    pub data: JsonBuf,
    pub object: Option<ObjectPatch>,
    pub files: Vec<FileLink>,
    /// Set when the provider signs a token instead of the body. Another event with the same token is a replay.
    pub one_time_token: Option<String>,
}

/// The deduplication key: what a redelivery has in common with the first copy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Identity {
    /// The provider's own id. It marks duplicates for as long as the event is kept.
    Id(String),
    /// A digest of the key fields, else of the content. It marks duplicates for 24 hours.
    Content([u8; 32]),
}

/// What an event says about its object.
#[derive(Clone, Debug)]
pub struct ObjectPatch {
    pub object_type: String,
    pub object_id: String,
    /// A JSON object. Fields that it leaves out keep their value.
    pub fields: JsonBuf,
    pub creation: Creation,
    pub deletes: bool,
    /// The event names the object without carrying it, so it counts as a change although no field differs.
    pub thin: bool,
    pub status: Option<Status>,
}

/// Which event announces the object as new.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Creation {
    ByThisEvent,
    ByAnotherEvent,
    /// This type of object has no create event.
    AtFirstSight,
}

/// An object's status and its place in the provider's status order.
#[derive(Clone, Debug)]
pub struct Status {
    pub name: String,
    pub place: Place,
}

/// Webhooks arrive in any order. One whose step is lower than the object has reached is known to be late.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// Counted from 0. A deletion has the last step, whatever status it names.
    Step(i64),
    /// The order starts again after this status, unless the object has reached step `late_from`.
    Restart {
        late_from: i64,
    },
    Unknown,
}

/// A file that the event points to, of which Hookwell keeps a copy.
#[derive(Clone, Debug)]
pub struct FileLink {
    pub name: String,
    /// `None` when the provider's API has to be asked for the link.
    pub url: Option<String>,
    pub expires_at: Option<Timestamp>,
}
