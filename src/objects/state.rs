//! What an event does to its object. These rules do no I/O.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::error::Result;
use crate::events::event::Effect;
use crate::events::item::{self, ChangeItem, Flags, ObjectFields, StateItem};
use crate::ids::{ObjectId, Sequence, SourceId};
use crate::json::{Json, JsonBuf, ObjectWriter};
use crate::provider::{Creation, ObjectPatch, Place};
use crate::time::Timestamp;

/// Past this size an object stops gathering fields, and holds only those of its latest event.
const MAX_STATE_BYTES: usize = 8 << 20;

/// How an event reached Hookwell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Webhook,
    /// A webhook that was refused when it arrived, and verifies now.
    Recovered,
    /// Sent from the dashboard.
    Test,
    /// Made in place of a lost webhook from the provider's API, which was read when the log's head was `read_at`.
    Repair {
        read_at: Sequence,
    },
}

impl Origin {
    pub fn is_repair(self) -> bool {
        matches!(self, Self::Repair { .. })
    }

    pub fn flags(self) -> Flags {
        Flags { repaired: self.is_repair().then_some(true), test: (self == Self::Test).then_some(true) }
    }
}

/// What the rules need to know of the event that brings a patch.
pub struct EventContext<'a> {
    pub sequence: Sequence,
    pub event_type: &'a str,
    pub origin: Origin,
    /// The provider's time.
    pub occurred_at: Option<Timestamp>,
    pub received_at: Timestamp,
    pub now: Timestamp,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub id: ObjectId,
    pub source_id: SourceId,
    pub object_type: String,
    /// The provider's id for it, which the API calls `objectId`.
    pub external_id: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// The sequence and type of the event that last made an item of it. Zero and `None` until one has.
    pub sequence: Sequence,
    pub event_type: Option<String>,
    pub deleted: bool,
    /// The trigger `new-object` has carried it.
    pub announced: bool,
    /// The latest `occurred_at` of the events that were not late.
    pub provider_time: Option<Timestamp>,
    /// The present state came with a provider's time, so a later time proves that an event is newer.
    pub state_has_time: bool,
    /// The furthest that it has got in the provider's status order, since that order last started again.
    pub furthest_step: Option<i64>,
    /// The event that last started the status order again, as a failed job does.
    pub last_restart: Sequence,
    /// Its latest event that was not a repair.
    pub last_webhook: Sequence,
    /// When the event that last changed it arrived.
    pub arrived_at: Timestamp,
    /// The fields that only the provider's API has. They are in `data` too.
    pub details: Option<JsonBuf>,
    pub data: JsonBuf,
}

/// What one event did to its object.
pub struct Change {
    pub effect: Effect,
    pub late: bool,
    pub diff: Diff,
}

pub struct Diff {
    /// A JSON array of names.
    pub changed_fields: JsonBuf,
    /// The earlier values of the changed fields that had one.
    pub previous: JsonBuf,
}

impl Default for Diff {
    fn default() -> Self {
        Self { changed_fields: JsonBuf::from_stored("[]".to_owned()), previous: Json::EMPTY_OBJECT.to_buf() }
    }
}

impl Object {
    /// An object of which nothing is known yet but its id.
    pub fn empty(id: ObjectId, source_id: &SourceId, patch: &ObjectPatch, now: Timestamp) -> Self {
        Self {
            id,
            source_id: source_id.clone(),
            object_type: patch.object_type.clone(),
            external_id: patch.object_id.clone(),
            created_at: now,
            updated_at: now,
            sequence: Sequence::ZERO,
            event_type: None,
            deleted: false,
            announced: false,
            provider_time: None,
            state_has_time: false,
            furthest_step: None,
            last_restart: Sequence::ZERO,
            last_webhook: Sequence::ZERO,
            arrived_at: Timestamp(0),
            details: None,
            data: Json::EMPTY_OBJECT.to_buf(),
        }
    }

    /// Applies an event. A late one leaves the state as it is, but can still be the one that announces the object.
    pub fn apply(&mut self, patch: &ObjectPatch, event: &EventContext) -> Change {
        let late = self.is_late(patch, event);
        let update = if late { None } else { self.update(patch, event) };
        let announces = !self.announced && patch.creation != Creation::ByAnotherEvent;
        let effect = match update {
            _ if announces => Effect::Created,
            Some(_) => Effect::Updated,
            None => Effect::Nothing,
        };
        self.announced |= announces;
        if effect != Effect::Nothing {
            // `updatedAt` is part of Zapier's key for a change, so it rises strictly, whatever the clock does.
            let earliest = if self.has_item() { Timestamp(self.updated_at.0 + 1) } else { self.updated_at };
            self.updated_at = event.now.max(earliest);
            self.sequence = event.sequence;
            self.event_type = Some(event.event_type.to_owned());
        }
        if !event.origin.is_repair() {
            self.last_webhook = event.sequence;
        }
        Change { effect, late, diff: update.unwrap_or_default() }
    }

    /// Takes in an event that is not late. `None` if it changes nothing that a Zap should hear of.
    fn update(&mut self, patch: &ObjectPatch, event: &EventContext) -> Option<Diff> {
        let is_first_sight = !self.has_item() && self.data.view().members().next().is_none();
        let counts_without_fields = patch.thin || is_first_sight || self.deleted != patch.deletes;
        let diff = self.merge(patch.fields.view()).or_else(|| counts_without_fields.then(Diff::default));
        self.deleted = patch.deletes;
        self.advance_status(patch, event.sequence);
        self.provider_time = self.provider_time.max(event.occurred_at);
        self.state_has_time = event.occurred_at.is_some() || (self.state_has_time && diff.is_none());
        if diff.is_some() {
            self.arrived_at = event.received_at;
        }
        diff
    }

    /// Takes in what the provider's API showed when the head was `read_at`, and makes no item. Returns whether
    /// anything was new.
    pub fn learn(&mut self, patch: &ObjectPatch, details: Json, read_at: Sequence) -> bool {
        let was_deleted = self.deleted;
        let former_step = self.furthest_step;
        let mut has_changed = false;
        if self.last_webhook <= read_at && !self.is_behind_in_status(patch) {
            has_changed = self.merge(patch.fields.view()).is_some();
            self.deleted |= patch.deletes;
            self.advance_status(patch, self.last_restart);
            // A status from the API has no time, so a webhook's time cannot show that it is newer.
            self.state_has_time &= former_step == self.furthest_step;
        }
        has_changed |= self.merge(details).is_some();
        self.details = details.members().next().map(|_| details.to_buf());
        has_changed || was_deleted != self.deleted || former_step != self.furthest_step
    }

    /// Whether the event is older than the state. The provider's times decide where they can, and else the status order.
    fn is_late(&self, patch: &ObjectPatch, event: &EventContext) -> bool {
        let was_restarted_by_repair = self.last_restart > self.last_webhook;
        match (event.occurred_at, self.provider_time) {
            (Some(time), Some(latest)) if time < latest => true,
            (Some(time), Some(latest)) if time > latest && self.state_has_time => false,
            // It waited among the refused requests while a later webhook changed the object.
            (None, _) if event.origin == Origin::Recovered && self.arrived_at > event.received_at => true,
            // A restart that the API showed has no time of its own, but had happened by the time it was noticed.
            (Some(time), _) if was_restarted_by_repair && time < self.arrived_at => true,
            // A restart passes through the statuses again, but never through the creation.
            _ if patch.creation == Creation::ByThisEvent && self.last_restart > Sequence::ZERO => true,
            _ => self.is_behind_in_status(patch),
        }
    }

    /// Whether a repair is out of date: the object has moved on since the API was read, at the head `read_at`.
    ///
    /// `head` is the log's head before this sync's own repairs, which do not count as moving on.
    pub fn has_overtaken(&self, patch: &ObjectPatch, repair: &EventContext, read_at: Sequence, head: Sequence) -> bool {
        let changed_since_read = self.last_webhook > read_at || (read_at < self.sequence && self.sequence <= head);
        // A late creation is still needed, to announce the object.
        changed_since_read || (self.is_late(patch, repair) && patch.creation != Creation::ByThisEvent)
    }

    fn has_item(&self) -> bool {
        self.sequence > Sequence::ZERO
    }

    fn is_behind_in_status(&self, patch: &ObjectPatch) -> bool {
        match (patch.status.as_ref().map(|status| status.place), self.furthest_step) {
            (Some(Place::Step(step)), Some(furthest)) => step < furthest,
            (Some(Place::Restart { late_from }), Some(furthest)) => furthest >= late_from,
            _ => false,
        }
    }

    fn advance_status(&mut self, patch: &ObjectPatch, sequence: Sequence) {
        match patch.status.as_ref().map(|status| status.place) {
            Some(Place::Step(step)) => self.furthest_step = self.furthest_step.max(Some(step)),
            Some(Place::Restart { .. }) => {
                self.furthest_step = None;
                self.last_restart = sequence;
            }
            Some(Place::Unknown) | None => {}
        }
    }

    /// Lays `fields` over the state. `None` if none of them differs.
    fn merge(&mut self, fields: Json) -> Option<Diff> {
        if fields.as_raw() == self.data.view().as_raw() {
            return None;
        }
        let mut state = by_name(self.data.view());
        let mut changed = Vec::new();
        let mut previous = ObjectWriter::with_capacity(128);
        for (name, value) in by_name(fields) {
            if let Some(&before) = state.get(name) {
                if before.same_value(value) {
                    continue;
                }
                previous.member(Json::from_stored(name), before);
            }
            state.insert(name, value);
            changed.push(name);
        }
        if changed.is_empty() {
            return None;
        }
        let mut data = ObjectWriter::with_capacity(self.data.view().as_raw().len().max(fields.as_raw().len()));
        for (name, value) in state {
            data.member(Json::from_stored(name), value);
        }
        let data = data.finish();
        self.data = if data.view().as_raw().len() > MAX_STATE_BYTES { fields.to_buf() } else { data };
        Some(Diff {
            changed_fields: JsonBuf::from_stored(format!("[{}]", changed.join(","))),
            previous: previous.finish(),
        })
    }

    pub fn change_item(&self, diff: &Diff, origin: Origin) -> Result<JsonBuf> {
        item::to_json(&ChangeItem {
            object: self.item_fields(),
            flags: origin.flags(),
            original_id: None,
            changed_fields: diff.changed_fields.view(),
            previous: diff.previous.view(),
            data: self.data.view(),
        })
    }

    pub fn state_item(&self) -> Result<JsonBuf> {
        item::to_json(&StateItem { object: self.item_fields(), data: self.data.view() })
    }

    fn item_fields(&self) -> ObjectFields<'_> {
        ObjectFields {
            id: self.id,
            sequence: self.sequence,
            event_type: self.event_type.as_deref(),
            source_id: &self.source_id,
            object_type: &self.object_type,
            object_id: &self.external_id,
            created_at: self.created_at,
            updated_at: self.updated_at,
            deleted: self.deleted,
        }
    }
}

/// An object's members, by their names as JSON strings.
fn by_name(object: Json<'_>) -> IndexMap<&str, Json<'_>, RandomState> {
    object.members().map(|(name, value)| (name.as_raw(), value)).collect()
}
