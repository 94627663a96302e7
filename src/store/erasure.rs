//! Removes what is known about one object from every table.

use super::events::UNLISTED_OF_OBJECT;
use super::{Org, objects, organizations, term_index};
use crate::db::{Tx, params};
use crate::error::Result;
use crate::rules::object::Object;

/// Its events keep their rows, emptied, so that no page reaches further back; their keys stay, as digests.
fn steps() -> [String; 5] {
    [
        format!("DELETE FROM deliveries WHERE event IN (SELECT position FROM events WHERE {UNLISTED_OF_OBJECT})"),
        "DELETE FROM files WHERE object = ?1".to_owned(),
        format!("UPDATE events SET event_item = NULL, change_start = NULL, object = NULL WHERE {UNLISTED_OF_OBJECT}"),
        "DELETE FROM object_keys WHERE digest = (SELECT digest FROM objects WHERE position = ?1)".to_owned(),
        "DELETE FROM objects WHERE position = ?1".to_owned(),
    ]
}

pub fn erase(tx: &mut Tx, org: Org, object: &Object) -> Result<()> {
    organizations::with_counters(tx, org, |tx, counters| {
        counters.erasures += 1;
        unlist_events(tx, org, object.serial.number)?;
        term_index::mark_stale(tx, org, object.serial.number)?;
        for step in steps() {
            tx.execute(&step, &params![org.position(object.serial.number)])?;
        }
        let digest = objects::digest(org, &object.source_id, &object.object_type, &object.object_id);
        let remember = "INSERT INTO erased_objects (digest, source_id) VALUES (?1, ?2) ON CONFLICT DO NOTHING";
        tx.execute(remember, &params![&digest, &object.source_id]).map(drop)
    })
}

/// Puts all of its events into the index. The list is read under the lock, since a webhook may just have added to it.
fn unlist_events(tx: &mut Tx, org: Org, object: i64) -> Result<()> {
    let listed = objects::listed_events(tx, org, object)?;
    let positions = listed.into_iter().map(|sequence| org.position(sequence));
    tx.execute_any("UPDATE events SET listed = 0 WHERE position {any}", positions)
}
