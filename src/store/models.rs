//! The objects that a sync compares with what the provider's API shows.

use std::collections::HashMap;

use super::sources::Source;
use super::{number_at, object_keys, objects, organizations};
use crate::db::{Tx, params};
use crate::error::Result;
use crate::rules::object::Object;

pub const MODEL: &str = "model";

/// By HeadshotPro's ids.
pub fn find(tx: &mut Tx, source: &Source, ids: &[String]) -> Result<HashMap<String, Object>> {
    let digests: Vec<_> = ids.iter().map(|id| objects::digest(source.org, &source.id, MODEL, id)).collect();
    let (numbers, mut found) = (object_keys::numbers(tx, source.org, &digests)?, HashMap::new());
    tx.look_up([objects::numbered(source.org, numbers.into_values(), |_, object| {
        found.insert(object.object_id.clone(), object);
    })])?;
    Ok(found)
}

/// The organization's latest sequence, and the number of its latest object.
pub fn heads(tx: &mut Tx, source: &Source) -> Result<(i64, i64)> {
    let sql = "SELECT head, objects_made FROM organizations WHERE number = ?1";
    Ok(tx.one(sql, &params![source.org], |row| Ok((row.take()?, row.take()?)))?.unwrap_or_default())
}

pub struct Living {
    pub number: i64,
    pub id: String,
    /// The API has shown it before.
    pub was_listed: bool,
}

/// The models that are not deleted, among the objects numbered above `after` and up to `through`.
pub fn living(tx: &mut Tx, source: &Source, after: i64, through: i64) -> Result<Vec<Living>> {
    let sql = "SELECT position, object_id, CASE WHEN details IS NULL THEN 0 ELSE 1 END FROM objects
               WHERE position > ?1 AND position <= ?2 AND source_id = ?3 AND object_type = ?4 AND deleted = 0";
    tx.all(sql, &params![source.org.position(after), source.org.position(through), &source.id, MODEL], |row| {
        Ok(Living { number: number_at(row.take()?), id: row.take()?, was_listed: row.take()? })
    })
}

/// Forgets that the API has shown these objects, since it was another account's.
pub fn disown(tx: &mut Tx, source: &Source, numbers: &[i64]) -> Result<()> {
    organizations::lock(tx, source.org)?;
    let positions = numbers.iter().map(|&number| source.org.position(number));
    tx.execute_any("UPDATE objects SET details = NULL WHERE position {any}", positions)
}
