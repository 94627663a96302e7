//! What a provider makes of a request: the same few facts, whoever sent it.

use crate::json::JsonBuf;
use crate::time::Timestamp;

/// One verified event, read and ready for the rules.
#[derive(Clone, Debug)]
pub struct ParsedEvent {
    pub event_type: String,
    /// Shown as `providerEventId`. It may be unfit to tell redeliveries, which `identity` does.
    pub provider_id: Option<String>,
    pub identity: Identity,
    pub occurred_at: Option<Timestamp>,
    /// The whole payload, or this element of a batch.
    pub data: JsonBuf,
    pub object: Option<ObjectPatch>,
    pub files: Vec<FileLink>,
    /// A signed token that stands in for a signature over the event, and so may vouch for one event only.
    pub one_time_token: Option<String>,
}

/// What a redelivery has in common with the first copy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Identity {
    /// The provider's own id, which holds for as long as the event is kept.
    Id(String),
    /// A digest of the key fields, else of the content, which holds for 24 hours.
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

/// A file that the event points to, of which the bridge keeps a copy.
#[derive(Clone, Debug)]
pub struct FileLink {
    pub name: String,
    /// `None` when the provider's API has to be asked for the link.
    pub url: Option<String>,
    pub expires_at: Option<Timestamp>,
}
