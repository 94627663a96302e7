//! Objects in their latest state.

use std::borrow::Cow;
use std::collections::HashSet;

use super::{Org, number_at, object_keys};
use crate::db::{Flow, Lookup, Row, Tx, params};
use crate::error::Result;
use crate::ids::{self, Serial};
use crate::rules::object::Object;

/// Starts with a digest of the provider's id alone, so that one index also serves a look-up across sources.
pub type ObjectDigest = [u8; 20];
const ID_PART: usize = 12;
const CHUNK: usize = 256;
/// PostgreSQL sends all that was asked for, so a chunk ends with the object that takes it past this.
const CHUNK_BYTES: usize = 4 << 20;
const NEWEST_BELOW: &str = "FROM objects WHERE position > ?1 AND position < ?2 ORDER BY position DESC LIMIT ?3";

const COLUMNS: &str = "digest, position, nonce, source_id, object_type, object_id, created_at, updated_at, sequence,
    event_type, deleted, announced, provider_time, timed, furthest_step, restarted_by, heard_by, arrived_at,
    listed_events, details, data";

pub fn digest(org: Org, source_id: &str, object_type: &str, object_id: &str) -> ObjectDigest {
    digest_with(org, object_id, ids::digest(&[source_id.as_bytes(), object_type.as_bytes()]))
}

fn digest_with(org: Org, object_id: &str, end: [u8; size_of::<ObjectDigest>() - ID_PART]) -> ObjectDigest {
    let mut digest: ObjectDigest = ids::digest(&[&org.to_bytes(), object_id.as_bytes()]);
    digest[ID_PART..].copy_from_slice(&end);
    digest
}

fn read(row: &mut Row) -> Result<(ObjectDigest, Object)> {
    let digest = row.take()?;
    let object = Object {
        serial: Serial { number: number_at(row.take()?), nonce: row.take()? },
        source_id: row.take()?,
        object_type: row.take()?,
        object_id: row.take()?,
        created_at: row.take()?,
        updated_at: row.take()?,
        sequence: row.take()?,
        event_type: row.take()?,
        deleted: row.take()?,
        announced: row.take()?,
        provider_time: row.take()?,
        timed: row.take()?,
        furthest_step: row.take()?,
        restarted_by: row.take()?,
        heard_by: row.take()?,
        arrived_at: row.take()?,
        listed_events: take_sequences(row)?,
        details: row.take()?,
        data: row.take()?,
    };
    Ok((digest, object))
}

fn take_sequences(row: &mut Row) -> Result<Vec<i64>> {
    let bytes = row.take::<Option<Cow<[u8]>>>()?.unwrap_or_default();
    Ok(bytes.as_chunks().0.iter().copied().map(i64::from_be_bytes).collect())
}

/// The sequences that an object's row lists. Retention may have deleted their events.
pub(super) fn listed_events(tx: &mut Tx, org: Org, number: i64) -> Result<Vec<i64>> {
    let sql = "SELECT listed_events FROM objects WHERE position = ?1";
    Ok(tx.one(sql, &params![org.position(number)], take_sequences)?.unwrap_or_default())
}

/// Visits those of `numbers` that are still there, in no set order.
pub fn numbered<'a>(
    org: Org,
    numbers: impl IntoIterator<Item = i64>,
    mut visit: impl FnMut(ObjectDigest, Object) + 'a,
) -> Lookup<'a> {
    let sql = format!("SELECT {COLUMNS} FROM objects WHERE position {{any}}");
    let positions = numbers.into_iter().map(|number| org.position(number));
    Lookup::new(sql, positions, move |row| read(row).map(|(digest, object)| visit(digest, object)))
}

pub fn by_number(tx: &mut Tx, org: Org, number: i64) -> Result<Option<Object>> {
    let sql = format!("SELECT {COLUMNS} FROM objects WHERE position = ?1");
    tx.one(&sql, &params![org.position(number)], |row| Ok(read(row)?.1))
}

/// Visits the objects numbered below `below`, newest first, until `visit` breaks.
pub fn scan(tx: &mut Tx, org: Org, mut below: i64, mut visit: impl FnMut(Object) -> Flow) -> Result<()> {
    let (sql, mut flow) = (format!("SELECT {COLUMNS} {NEWEST_BELOW}"), Flow::Continue(()));
    while flow.is_continue()
        && let rows @ 1.. = rows_in_chunk(tx, org, below)?
    {
        tx.each(&sql, &params![org.position(0), org.position(below), rows], |row| {
            let (_, object) = read(row)?;
            below = object.serial.number;
            flow = visit(object);
            Ok(flow)
        })?;
    }
    Ok(())
}

fn rows_in_chunk(tx: &mut Tx, org: Org, below: i64) -> Result<usize> {
    let sql = format!("SELECT octet_length(data) + coalesce(octet_length(details), 0) {NEWEST_BELOW}");
    let (mut rows, mut bytes) = (0, 0);
    tx.each(&sql, &params![org.position(0), org.position(below), CHUNK], |row| {
        (rows, bytes) = (rows + 1, bytes + row.take::<usize>()?);
        Ok(if bytes < CHUNK_BYTES { Flow::Continue(()) } else { Flow::Break(()) })
    })?;
    Ok(rows)
}

/// The objects that providers know by this id, newest first.
pub fn with_object_id(tx: &mut Tx, org: Org, object_id: &str) -> Result<Vec<Object>> {
    let (first, last) = (digest_with(org, object_id, [0; _]), digest_with(org, object_id, [u8::MAX; _]));
    let (numbers, mut objects) = (object_keys::numbers_between(tx, org, &first, &last)?, Vec::new());
    tx.look_up([numbered(org, numbers, |_, object| objects.push(object))])?;
    objects.sort_by_key(|object| -object.serial.number);
    Ok(objects)
}

pub fn save<'a>(
    tx: &mut Tx,
    org: Org,
    objects: impl IntoIterator<Item = (&'a ObjectDigest, &'a Object)>,
) -> Result<()> {
    let sql = format!(
        "INSERT INTO objects ({COLUMNS}) {{rows}}
         ON CONFLICT (position) DO UPDATE SET updated_at = excluded.updated_at, sequence = excluded.sequence,
             event_type = excluded.event_type, deleted = excluded.deleted, announced = excluded.announced,
             provider_time = excluded.provider_time, timed = excluded.timed, furthest_step = excluded.furthest_step,
             restarted_by = excluded.restarted_by, heard_by = excluded.heard_by, arrived_at = excluded.arrived_at,
             listed_events = excluded.listed_events, details = excluded.details, data = excluded.data"
    );
    let rows = objects.into_iter().map(|(digest, object)| {
        params![
            digest,
            org.position(object.serial.number),
            object.serial.nonce,
            &object.source_id,
            &object.object_type,
            &object.object_id,
            object.created_at,
            object.updated_at,
            object.sequence,
            object.event_type.as_ref(),
            object.deleted,
            object.announced,
            object.provider_time,
            object.timed,
            object.furthest_step,
            object.restarted_by,
            object.heard_by,
            object.arrived_at,
            Vec::from_iter(object.listed_events.iter().flat_map(|sequence| sequence.to_be_bytes())),
            object.details.as_ref(),
            &object.data,
        ]
    });
    tx.insert_rows(&sql, rows)
}

/// Those of `digests` whose objects have been erased, and that no event has brought back.
pub fn erased_among(tx: &mut Tx, org: Org, digests: &[ObjectDigest]) -> Result<HashSet<ObjectDigest>> {
    let mut erased = HashSet::new();
    tx.look_up([ever_erased(digests, &mut erased)])?;
    let back = object_keys::numbers(tx, org, &Vec::from_iter(erased.iter().copied()))?;
    erased.retain(|digest| !back.contains_key(digest));
    Ok(erased)
}

/// Gathers those of `digests` whose objects have been erased at some time.
pub fn ever_erased<'a>(
    digests: impl IntoIterator<Item = &'a ObjectDigest>,
    into: &'a mut HashSet<ObjectDigest>,
) -> Lookup<'a> {
    let sql = "SELECT digest FROM erased_objects WHERE digest {any}";
    Lookup::new(sql, digests, |row| row.take().map(|digest| _ = into.insert(digest)))
}
