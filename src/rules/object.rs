//! What an event does to its object.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::ids::Serial;
use crate::json::{Json, JsonBuf, ObjectWriter};
use crate::provider::{Creation, ObjectPatch, Place};
use crate::time::Timestamp;

/// Past this size an object stops gathering fields, and holds only those of its latest event.
const MAX_STATE_BYTES: usize = 8 << 20;
const MOST_LISTED_EVENTS: usize = 16;

/// How an event reached the bridge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Webhook,
    /// A webhook that was refused when it arrived, and verifies now.
    Recovered,
    /// Sent from the dashboard.
    Test,
    /// Made from the provider's API, which was read when the feed's head was `read_at`.
    Repair {
        read_at: i64,
    },
}

/// An event's place in history.
pub struct Occasion<'a> {
    pub sequence: i64,
    pub event_type: &'a str,
    pub origin: Origin,
    pub occurred_at: Option<Timestamp>,
    pub received_at: Timestamp,
    pub now: Timestamp,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub serial: Serial,
    pub source_id: String,
    pub object_type: String,
    pub object_id: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// Of its latest item; 0 and `None` for an object only ever seen in the provider's API.
    pub sequence: i64,
    pub event_type: Option<String>,
    pub deleted: bool,
    /// `new-object` has carried it.
    pub announced: bool,
    /// The latest provider time seen, and whether the present state came with a time.
    pub provider_time: Option<Timestamp>,
    pub timed: bool,
    /// In the provider's status order, since the order last started again.
    pub furthest_step: Option<i64>,
    /// The sequence of the event that last started the order again.
    pub restarted_by: i64,
    /// The sequence of the latest event that was not a repair.
    pub heard_by: i64,
    /// When the event that last changed it arrived.
    pub arrived_at: Timestamp,
    /// The sequences of a few of its events, which then need no place in an index.
    pub listed_events: Vec<i64>,
    /// The fields that only the provider's API has. They are in `data` too.
    pub details: Option<JsonBuf>,
    pub data: JsonBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Nothing = 0,
    Created = 1,
    Updated = 2,
}

pub struct Change {
    pub effect: Effect,
    pub late: bool,
    /// A JSON array of names.
    pub changed_fields: JsonBuf,
    /// The earlier values of the changed fields that had one.
    pub previous: JsonBuf,
}

impl Object {
    /// An object of which nothing is known yet.
    pub fn first_sight(serial: Serial, source_id: &str, news: &ObjectPatch, now: Timestamp) -> Self {
        Self {
            serial,
            source_id: source_id.to_owned(),
            object_type: news.object_type.clone(),
            object_id: news.object_id.clone(),
            created_at: now,
            updated_at: now,
            sequence: 0,
            event_type: None,
            deleted: false,
            announced: false,
            provider_time: None,
            timed: false,
            furthest_step: None,
            restarted_by: 0,
            heard_by: 0,
            arrived_at: Timestamp(0),
            listed_events: Vec::new(),
            details: None,
            data: Json::EMPTY_OBJECT.to_buf(),
        }
    }

    pub fn apply(&mut self, news: &ObjectPatch, occasion: &Occasion) -> Change {
        let late = self.is_late(news, occasion);
        let unseen = self.sequence == 0 && self.data.view().members().next().is_none();
        let mut change = Change::none(late);
        let mut differs = false;
        if !late {
            differs =
                self.merge(news.fields.view(), &mut change) || news.thin || unseen || self.deleted != news.deletes;
            self.deleted = news.deletes;
            self.advance(news, occasion.sequence);
            self.provider_time = self.provider_time.max(occasion.occurred_at);
            self.timed = occasion.occurred_at.is_some() || (self.timed && !differs);
        }
        if differs {
            self.arrived_at = occasion.received_at;
            change.effect = Effect::Updated;
        }
        if !self.announced && news.creation != Creation::ByAnotherEvent {
            self.announced = true;
            change.effect = Effect::Created;
        }
        if change.effect != Effect::Nothing {
            // Strictly rising, whatever the clock does, so that every change has its own key.
            self.updated_at = occasion.now.max(Timestamp(self.updated_at.0 + i64::from(self.sequence > 0)));
            self.sequence = occasion.sequence;
            self.event_type = Some(occasion.event_type.to_owned());
        }
        if !matches!(occasion.origin, Origin::Repair { .. }) {
            self.heard_by = occasion.sequence;
        }
        change
    }

    /// Gives false if the list is full.
    pub fn list_event(&mut self, sequence: i64) -> bool {
        let has_room = self.listed_events.len() < MOST_LISTED_EVENTS;
        self.listed_events.extend(has_room.then_some(sequence));
        has_room
    }

    /// Takes in what the provider's API showed when the head was `read_at`, making no item. Says if anything was new.
    pub fn learn(&mut self, news: &ObjectPatch, details: Json, read_at: i64) -> bool {
        let (before, mut differs) = ((self.deleted, self.furthest_step), false);
        if self.heard_by <= read_at && !self.is_behind(news) {
            differs = self.merge(news.fields.view(), &mut Change::none(false));
            self.deleted |= news.deletes;
            self.advance(news, self.restarted_by);
            // A status from the API has no time, so a webhook's time cannot show that it is newer.
            self.timed &= before.1 == self.furthest_step;
        }
        differs |= self.merge(details, &mut Change::none(false));
        self.details = details.members().next().map(|_| details.to_buf());
        differs || before != (self.deleted, self.furthest_step)
    }

    pub fn is_late(&self, news: &ObjectPatch, occasion: &Occasion) -> bool {
        match (occasion.occurred_at, self.provider_time) {
            (Some(time), Some(latest)) if time < latest => true,
            (Some(time), Some(latest)) if time > latest && self.timed => false,
            (None, _) if occasion.origin == Origin::Recovered && self.arrived_at > occasion.received_at => true,
            // A restart that the API showed has no time of its own, but had happened by the time it was noticed.
            (Some(time), _) if self.restarted_by > self.heard_by && time < self.arrived_at => true,
            // A restart passes through the statuses again, but never through the creation.
            _ => self.is_behind(news) || (news.creation == Creation::ByThisEvent && self.restarted_by > 0),
        }
    }

    /// Whether it has moved past what the API showed when the head was `read_at`. `head` leaves out that reading's own events.
    pub fn has_overtaken(&self, news: &ObjectPatch, occasion: &Occasion, read_at: i64, head: i64) -> bool {
        let changed_since_read = self.heard_by > read_at || (read_at + 1..=head).contains(&self.sequence);
        // A late create still announces its object.
        changed_since_read || (self.is_late(news, occasion) && news.creation != Creation::ByThisEvent)
    }

    fn is_behind(&self, news: &ObjectPatch) -> bool {
        match (news.status.as_ref().map(|status| status.place), self.furthest_step) {
            (Some(Place::Step(step)), Some(furthest)) => step < furthest,
            (Some(Place::Restart { late_from }), Some(furthest)) => furthest >= late_from,
            _ => false,
        }
    }

    fn advance(&mut self, news: &ObjectPatch, sequence: i64) {
        match news.status.as_ref().map(|status| status.place) {
            Some(Place::Step(step)) => self.furthest_step = self.furthest_step.max(Some(step)),
            Some(Place::Restart { .. }) => (self.furthest_step, self.restarted_by) = (None, sequence),
            Some(Place::Unknown) | None => {}
        }
    }

    /// Lays `fields` over the state, notes the differences in `change`, and says whether there were any.
    fn merge(&mut self, fields: Json, change: &mut Change) -> bool {
        if fields.as_raw() == self.data.view().as_raw() {
            return false;
        }
        let mut state = by_name(self.data.view());
        let mut changed = Vec::new();
        let mut previous = ObjectWriter::with_capacity(128);
        for (name, value) in by_name(fields) {
            match state.get(name) {
                Some(before) if before.same_value(value) => continue,
                Some(&before) => drop(previous.member(Json::from_stored(name), before)),
                None => {}
            }
            state.insert(name, value);
            changed.push(name);
        }
        if changed.is_empty() {
            return false;
        }
        let mut data = ObjectWriter::with_capacity(self.data.view().as_raw().len().max(fields.as_raw().len()) + 64);
        for (name, value) in state {
            data.member(Json::from_stored(name), value);
        }
        let data = data.finish();
        change.changed_fields = JsonBuf::from_stored(["[", &changed.join(","), "]"].concat());
        change.previous = previous.finish();
        self.data = if data.view().as_raw().len() > MAX_STATE_BYTES { fields.to_buf() } else { data };
        true
    }
}

impl Change {
    pub fn none(late: bool) -> Self {
        Self {
            effect: Effect::Nothing,
            late,
            changed_fields: JsonBuf::from_stored("[]".to_owned()),
            previous: Json::EMPTY_OBJECT.to_buf(),
        }
    }
}

fn by_name(object: Json<'_>) -> IndexMap<&str, Json<'_>, RandomState> {
    let mut members = IndexMap::with_capacity_and_hasher(16, RandomState::default());
    members.extend(object.members().map(|(name, value)| (name.as_raw(), value)));
    members
}
