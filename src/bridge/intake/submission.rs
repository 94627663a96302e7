//! What the writer is given, with its digests worked out beforehand, and what it gives back.

use std::sync::Arc;

use tokio::sync::OwnedSemaphorePermit;

use crate::bridge::LiveSource;
use crate::ids::Serial;
use crate::json::JsonBuf;
use crate::provider::{ObjectPatch, ParsedEvent};
use crate::rules::object::Origin;
use crate::rules::redelivery::{self, EventKey};
use crate::store::Org;
use crate::store::objects::{self, ObjectDigest};
use crate::time::Timestamp;

pub enum Entry {
    Event(ParsedEvent, Origin),
    /// What the provider's API showed when the feed's head was `read_at`. It makes no item.
    Silent {
        news: ObjectPatch,
        details: JsonBuf,
        read_at: i64,
    },
}

#[derive(Clone, Copy)]
pub struct Receipt {
    pub event: Serial,
    /// It is a redelivery of that event.
    pub duplicate: bool,
}

pub struct Submission {
    pub live: Arc<LiveSource>,
    pub entries: Vec<(Entry, Digests)>,
    pub received_at: Timestamp,
    /// A kept request that goes in the same commit.
    pub settles: Option<String>,
    /// Its share of memory, held until it is written, even if its sender has hung up.
    pub _reservation: Option<OwnedSemaphorePermit>,
}

#[derive(Default)]
pub struct Digests {
    pub object: Option<ObjectDigest>,
    pub event: Option<EventKey>,
    pub token: Option<EventKey>,
    pub repair: Option<EventKey>,
}

impl Submission {
    pub fn new(live: Arc<LiveSource>, entries: Vec<Entry>, received_at: Timestamp) -> Self {
        let source = &live.source;
        let object = |news: &ObjectPatch| objects::digest(source.org, &source.id, &news.object_type, &news.object_id);
        let with_digests = |entry: Entry| {
            let digests = match &entry {
                Entry::Silent { news, .. } => Digests { object: Some(object(news)), ..Digests::default() },
                Entry::Event(event, _) => Digests {
                    object: event.object.as_ref().map(object),
                    event: Some(redelivery::event_key(&source.id, &event.identity)),
                    token: event.one_time_token.as_ref().map(|token| redelivery::token_key(&source.id, token)),
                    repair: (event.object.as_ref())
                        .filter(|_| source.secrets.ever_had_api_key)
                        .map(|news| redelivery::repair_key(&source.id, &event.event_type, news)),
                },
            };
            (entry, digests)
        };
        Self {
            entries: entries.into_iter().map(with_digests).collect(),
            live,
            received_at,
            settles: None,
            _reservation: None,
        }
    }

    pub fn org(&self) -> Org {
        self.live.source.org
    }
}

impl Entry {
    /// The feed's head when the provider's API was read, for what came from there.
    pub fn read_at(&self) -> Option<i64> {
        match *self {
            Self::Silent { read_at, .. } | Self::Event(_, Origin::Repair { read_at }) => Some(read_at),
            Self::Event(..) => None,
        }
    }
}
