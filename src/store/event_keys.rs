//! The digests by which redeliveries are told.

use foldhash::HashMap;

use super::{Org, number_at};
use crate::db::{Lookup, Tx, params};
use crate::error::Result;
use crate::ids::Serial;
use crate::rules::redelivery::{EventKey, Sighting};

pub fn sightings<'a>(keys: Vec<&'a EventKey>, into: &'a mut HashMap<EventKey, Sighting>) -> Lookup<'a> {
    Lookup::new("SELECT digest, sequence, nonce, expires_at FROM event_keys WHERE digest {any}", keys, |row| {
        let (key, event) = (row.take()?, Serial { number: row.take()?, nonce: row.take()? });
        into.insert(key, Sighting { event, expires_at: row.take()? });
        Ok(())
    })
}

pub fn save<'a>(tx: &mut Tx, keys: impl IntoIterator<Item = (&'a EventKey, Sighting)>) -> Result<()> {
    tx.insert_rows(
        "INSERT INTO event_keys (digest, sequence, nonce, expires_at) {rows}
         ON CONFLICT (digest) DO UPDATE
         SET sequence = excluded.sequence, nonce = excluded.nonce, expires_at = excluded.expires_at",
        keys.into_iter().map(|(key, seen)| params![key, seen.event.number, seen.event.nonce, seen.expires_at]),
    )
}

/// The keys in the rows of the events above `after`, up to `through`.
pub fn of_events(tx: &mut Tx, org: Org, after: i64, through: i64) -> Result<Vec<(EventKey, Serial)>> {
    if after >= through {
        return Ok(Vec::new());
    }
    tx.all(
        "SELECT event_key, position, nonce FROM events WHERE position > ?1 AND position <= ?2 AND event_key IS NOT NULL",
        &params![org.position(after), org.position(through)],
        |row| Ok((row.take()?, Serial { number: number_at(row.take()?), nonce: row.take()? })),
    )
}

pub fn save_lasting(tx: &mut Tx, keys: &[(EventKey, Serial)]) -> Result<()> {
    save(tx, keys.iter().map(|(key, event)| (key, Sighting::lasting(*event))))
}
