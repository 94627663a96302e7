//! Removes what is known about one object from every table.

use super::{Org, objects, organizations, term_index};
use crate::db::{Tx, params};
use crate::error::Result;
use crate::rules::object::Object;

/// Its events keep their rows, emptied, so that no page reaches further back; their keys stay, as digests.
const STEPS: [&str; 4] = [
    "DELETE FROM deliveries WHERE event IN (SELECT position FROM events WHERE object = ?1)",
    "DELETE FROM files WHERE object = ?1",
    "UPDATE events SET event_item = NULL, change_item = NULL, object = NULL WHERE object = ?1",
    "DELETE FROM objects WHERE position = ?1",
];

pub fn erase(tx: &mut Tx, org: Org, object: &Object) -> Result<()> {
    organizations::with_counters(tx, org, |tx, counters| {
        counters.erasures += 1;
        term_index::mark_stale(tx, org, object.serial.number)?;
        for step in STEPS {
            tx.execute(step, &params![org.position(object.serial.number)])?;
        }
        let digest = objects::digest(org, &object.source_id, &object.object_type, &object.object_id);
        let remember = "INSERT INTO erased_objects (digest, source_id) VALUES (?1, ?2) ON CONFLICT DO NOTHING";
        tx.execute(remember, &params![&digest, &object.source_id]).map(drop)
    })
}
