//! Finds objects by their digests. The latest are not in the table of keys yet, and are looked for among the objects.

use std::collections::HashMap;

use super::objects::ObjectDigest;
use super::{Org, number_at};
use crate::db::{Row, Tx, Value, params};
use crate::error::Result;

/// For a query whose `?1` is an organization, and whose `?2` and `?3` are its first and last position.
const NOT_INDEXED: &str =
    "position > ?2 + (SELECT objects_indexed FROM organizations WHERE number = ?1) AND position <= ?3";

/// The numbers of those of `digests` that have an object.
pub(super) fn numbers(tx: &mut Tx, org: Org, digests: &[ObjectDigest]) -> Result<HashMap<ObjectDigest, i64>> {
    let mut numbers = HashMap::new();
    if digests.is_empty() {
        return Ok(numbers);
    }
    // First, so that a sweep in between cannot hide an object from both queries.
    let sql = format!("SELECT digest, position FROM objects WHERE {NOT_INDEXED}");
    let bounds = params![org, org.position(0), org.position(i64::MAX)];
    let latest: HashMap<ObjectDigest, i64> = tx.all(&sql, &bounds, read)?.into_iter().collect();
    numbers.extend(digests.iter().filter_map(|digest| latest.get_key_value(digest)));
    numbers.extend(indexed(tx, &Vec::from_iter(digests.iter().map(Value::from)))?);
    Ok(numbers)
}

/// Those of `digests` that the table has, with their objects' numbers.
pub fn indexed(tx: &mut Tx, digests: &[Value]) -> Result<Vec<(ObjectDigest, i64)>> {
    let mut found = Vec::new();
    let sql = "SELECT digest, object FROM object_keys WHERE digest {any}";
    tx.select_any(sql, digests, |row| read(row).map(|key| found.push(key)))?;
    Ok(found)
}

/// The numbers of the objects whose digests lie from `first` to `last`.
pub(super) fn numbers_between(tx: &mut Tx, org: Org, first: &ObjectDigest, last: &ObjectDigest) -> Result<Vec<i64>> {
    let sql = format!(
        "SELECT position FROM objects WHERE {NOT_INDEXED} AND digest BETWEEN ?4 AND ?5
         UNION SELECT object FROM object_keys WHERE digest BETWEEN ?4 AND ?5"
    );
    tx.all(&sql, &params![org, org.position(0), org.position(i64::MAX), first, last], |row| row.take().map(number_at))
}

/// The digests of the objects numbered above `after`, up to `through`.
pub fn of_objects(tx: &mut Tx, org: Org, after: i64, through: i64) -> Result<Vec<(ObjectDigest, i64)>> {
    if after >= through {
        return Ok(Vec::new());
    }
    let sql = "SELECT digest, position FROM objects WHERE position > ?1 AND position <= ?2";
    tx.all(sql, &params![org.position(after), org.position(through)], read)
}

fn read(row: &mut Row) -> Result<(ObjectDigest, i64)> {
    Ok((row.take()?, number_at(row.take()?)))
}

/// It copies from their rows, so an object that has been erased meanwhile leaves no key.
pub fn add(tx: &mut Tx, org: Org, numbers: impl Iterator<Item = i64>) -> Result<()> {
    let positions: Vec<Value> = numbers.map(|number| org.position(number).into()).collect();
    let sql = "INSERT INTO object_keys (digest, object) SELECT digest, position FROM objects WHERE position {any}
               ON CONFLICT DO NOTHING";
    tx.execute_any(sql, &positions)
}
