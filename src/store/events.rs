//! The event log: one row for each sequence.

use std::borrow::Cow;

use super::items::Items;
use super::{Org, event_times, items, number_at};
use crate::db::{FromValue, Lookup, Row, Tx, Value, params};
use crate::error::Result;
use crate::ids::Serial;
use crate::json::{Json, JsonBuf};
use crate::rules::filter::{Candidate, Trigger};
use crate::rules::object::Effect;
use crate::rules::redelivery::EventKey;
use crate::time::Timestamp;

/// An event that has not been erased, with its items.
pub struct Event {
    pub serial: Serial,
    pub source_id: String,
    pub event_type: String,
    pub object_type: Option<String>,
    /// The number of its object.
    pub object: Option<i64>,
    /// Its object's row lists it.
    pub listed: bool,
    pub effect: Effect,
    pub changed_fields: JsonBuf,
    pub late: bool,
    pub redeliveries: i64,
    pub received_at: Timestamp,
    /// The key that is forgotten together with this event.
    pub key: Option<EventKey>,
    pub event_item: JsonBuf,
    pub change_item: Option<JsonBuf>,
}

impl Event {
    pub fn candidate(&self) -> Candidate<'_> {
        Candidate {
            source_id: &self.source_id,
            event_type: &self.event_type,
            object_type: self.object_type.as_deref(),
            effect: self.effect,
            changed_fields: self.changed_fields.view(),
        }
    }

    pub fn item(&self, trigger: Trigger) -> Option<Json<'_>> {
        match trigger {
            Trigger::NewEvent => Some(self.event_item.view()),
            Trigger::NewObject | Trigger::UpdatedObject => self.change_item.as_ref().map(JsonBuf::view),
        }
    }
}

const COLUMNS: &str = "position, nonce, source_id, event_type, object_type, object, listed, effect, changed_fields,
                       late, redeliveries, received_at, event_key";

/// Those events of the object at `?1` that its row does not list.
pub(super) const UNLISTED_OF_OBJECT: &str = "object = ?1 AND listed = 0";

pub(super) const LABELS: &str = "source_id, event_type, object_type, changed_fields";

/// What the filters but `where` look at, as a row holds it.
#[derive(Default)]
pub(super) struct Labels<'row> {
    pub source_id: Cow<'row, str>,
    event_type: Cow<'row, str>,
    object_type: Option<Cow<'row, str>>,
    changed_fields: Cow<'row, str>,
}

impl<'row> Labels<'row> {
    pub fn read(row: &mut Row<'row>) -> Result<Self> {
        Ok(Self {
            source_id: row.take()?,
            event_type: row.take()?,
            object_type: row.take()?,
            changed_fields: row.take()?,
        })
    }

    pub fn candidate(&self, effect: Effect) -> Candidate<'_> {
        Candidate {
            source_id: &self.source_id,
            event_type: &self.event_type,
            object_type: self.object_type.as_deref(),
            effect,
            changed_fields: Json::from_stored(&self.changed_fields),
        }
    }
}

impl FromValue<'_> for Effect {
    fn from_value(value: Value) -> Option<Self> {
        let number = i64::from_value(value)?;
        [Self::Nothing, Self::Created, Self::Updated].into_iter().find(|&effect| effect as i64 == number)
    }
}

impl FromValue<'_> for JsonBuf {
    fn from_value(value: Value) -> Option<Self> {
        String::from_value(value).map(Self::from_stored)
    }
}

impl<'a> From<&'a JsonBuf> for Value<'a> {
    fn from(json: &'a JsonBuf) -> Self {
        json.view().as_raw().into()
    }
}

fn all_columns() -> String {
    format!("{}, {COLUMNS}", items::COLUMNS.join(", "))
}

fn read(row: &mut Row) -> Result<Event> {
    let Items { event, change } = items::read(row)?;
    Ok(Event {
        serial: Serial { number: number_at(row.take()?), nonce: row.take()? },
        source_id: row.take()?,
        event_type: row.take()?,
        object_type: row.take()?,
        object: row.take::<Option<i64>>()?.map(number_at),
        listed: row.take()?,
        effect: row.take()?,
        changed_fields: row.take()?,
        late: row.take()?,
        redeliveries: row.take()?,
        received_at: row.take()?,
        key: row.take()?,
        event_item: JsonBuf::from_stored(event.unwrap_or_default().into_owned()),
        change_item: change.map(|item| JsonBuf::from_stored(item.into_owned())),
    })
}

pub fn add(tx: &mut Tx, org: Org, events: &[Event]) -> Result<()> {
    let size = |item: &JsonBuf| item.view().as_raw().len();
    let rows = events.iter().map(|event| {
        let [event_item, change_start, shared_from, shared_until] =
            items::values(event.event_item.view(), event.change_item.as_ref().map(JsonBuf::view));
        params![
            event_item,
            change_start,
            shared_from,
            shared_until,
            org.position(event.serial.number),
            event.serial.nonce,
            &event.source_id,
            &event.event_type,
            event.object_type.as_ref(),
            event.object.map(|number| org.position(number)),
            event.listed,
            event.effect as i64,
            &event.changed_fields,
            event.late,
            event.redeliveries,
            event.received_at,
            event.key.as_ref(),
            size(&event.event_item),
            event.change_item.as_ref().map_or(0, size),
        ]
    });
    tx.insert_rows(&format!("INSERT INTO events ({}, event_size, change_size) {{rows}}", all_columns()), rows)?;
    events.iter().try_for_each(|event| event_times::note(tx, org, event.serial.number))
}

pub fn count_redeliveries(tx: &mut Tx, org: Org, sequence: i64, count: i64) -> Result<()> {
    let sql = "UPDATE events SET redeliveries = redeliveries + ?2 WHERE position = ?1";
    tx.send(sql, &params![org.position(sequence), count])
}

/// `None` if it is erased or gone.
pub fn item(tx: &mut Tx, org: Org, trigger: Trigger, sequence: i64) -> Result<Option<String>> {
    let sql = format!("SELECT {} FROM events WHERE position = ?1", items::one_if(trigger, "true"));
    Ok(tx
        .one(&sql, &params![org.position(sequence)], |row| Ok(items::read_one(trigger, row)?.map(Cow::into_owned)))?
        .flatten())
}

pub fn by_sequence(tx: &mut Tx, org: Org, sequence: i64) -> Result<Option<Event>> {
    let sql = format!("SELECT {} FROM events WHERE position = ?1 AND event_item IS NOT NULL", all_columns());
    tx.one(&sql, &params![org.position(sequence)], read)
}

/// Of `sequences`, those still held whole, each with the number of its object, oldest first.
pub fn objects_of(tx: &mut Tx, org: Org, sequences: &[i64]) -> Result<Vec<(i64, Option<i64>)>> {
    let mut found = Vec::new();
    tx.look_up([still_whole(org, sequences, "position, object", |row| {
        found.push((number_at(row.take()?), row.take::<Option<i64>>()?.map(number_at)));
        Ok(())
    })])?;
    found.sort_unstable();
    Ok(found)
}

/// Visits those of `sequences` that are still held whole, in no set order.
pub fn each_of(tx: &mut Tx, org: Org, sequences: &[i64], mut visit: impl FnMut(Event)) -> Result<()> {
    tx.look_up([still_whole(org, sequences, &all_columns(), |row| read(row).map(&mut visit))])
}

fn still_whole<'a>(
    org: Org,
    sequences: &[i64],
    columns: &str,
    on_row: impl FnMut(&mut Row) -> Result<()> + 'a,
) -> Lookup<'a> {
    let sql = format!("SELECT {columns} FROM events WHERE position {{any}} AND event_item IS NOT NULL");
    Lookup::new(sql, sequences.iter().map(|&sequence| org.position(sequence)), on_row)
}
