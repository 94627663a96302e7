//! Finds events by the time they were received, and by their object.

use std::cmp::Reverse;

use super::events::UNLISTED_OF_OBJECT;
use super::{Org, event_times, number_at, objects};
use crate::db::{Tx, Value, params};
use crate::error::Result;
use crate::time::Timestamp;

/// An event's place in the order of time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub received_at: Timestamp,
    pub sequence: i64,
}

/// What can be known of an event without reading its payload.
pub struct Heading {
    pub moment: Moment,
    pub source_id: String,
    pub event_type: String,
}

/// The latest `limit` events from `from` up to just below `below`: those of `objects`, or all if that is empty.
pub fn headings(
    tx: &mut Tx,
    org: Org,
    objects: &[i64],
    from: Timestamp,
    below: Moment,
    limit: usize,
) -> Result<Vec<Heading>> {
    let mut latest = Latest { org, from, below, limit, found: Vec::new() };
    for &object in objects {
        latest.add(tx, UNLISTED_OF_OBJECT, &[object])?;
        for sequence in objects::listed_events(tx, org, object)? {
            latest.add(tx, "position = ?1", &[sequence])?;
        }
    }
    if objects.is_empty() {
        for (received_at, span) in event_times::stretches(tx, org, from, below.received_at)? {
            if latest.are_all_after(Moment { received_at, sequence: span.through }) {
                break;
            }
            latest.add(tx, "position > ?1 AND position <= ?2", &[span.after, span.through])?;
        }
    }
    Ok(latest.found)
}

/// The latest `limit` events within the bounds, of those looked at so far.
struct Latest {
    org: Org,
    from: Timestamp,
    below: Moment,
    limit: usize,
    found: Vec<Heading>,
}

impl Latest {
    /// Looks at the events in `scope`, whose parameters are the positions of `numbers`.
    fn add(&mut self, tx: &mut Tx, scope: &str, numbers: &[i64]) -> Result<()> {
        let [from, until, below, limit] = [1, 2, 3, 4].map(|place| format!("?{}", numbers.len() + place));
        let sql = format!(
            "SELECT received_at, position, source_id, event_type FROM events
             WHERE {scope} AND received_at BETWEEN {from} AND {until} AND (received_at < {until} OR position < {below})
             ORDER BY received_at DESC, position DESC LIMIT {limit}"
        );
        let mut values: Vec<Value> = numbers.iter().map(|&number| self.org.position(number).into()).collect();
        values.extend(params![self.from, self.below.received_at, self.org.position(self.below.sequence), self.limit]);
        self.found.extend(tx.all(&sql, &values, |row| {
            let moment = Moment { received_at: row.take()?, sequence: number_at(row.take()?) };
            Ok(Heading { moment, source_id: row.take()?, event_type: row.take()? })
        })?);
        self.found.sort_by_key(|heading| Reverse(heading.moment));
        self.found.truncate(self.limit);
        Ok(())
    }

    fn are_all_after(&self, moment: Moment) -> bool {
        self.found.len() == self.limit && self.found.last().is_none_or(|earliest| earliest.moment > moment)
    }
}

/// The sequences of an object's events between `above` and `below`, newest first.
///
/// `above` must be at least the expired mark, since an object's row still lists events that retention has deleted.
pub fn of_object(tx: &mut Tx, org: Org, object: i64, above: i64, below: i64, limit: usize) -> Result<Vec<i64>> {
    let sql = format!(
        "SELECT position FROM events WHERE {UNLISTED_OF_OBJECT} AND position > ?2 AND position < ?3
         ORDER BY position DESC LIMIT ?4"
    );
    let bounds = params![org.position(object), org.position(above), org.position(below), limit];
    let mut sequences = tx.all(&sql, &bounds, |row| row.take().map(number_at))?;
    let listed = objects::listed_events(tx, org, object)?;
    sequences.extend(listed.into_iter().filter(|&sequence| above < sequence && sequence < below));
    sequences.sort_by_key(|&sequence| Reverse(sequence));
    sequences.truncate(limit);
    Ok(sequences)
}
