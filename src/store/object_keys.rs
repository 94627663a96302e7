//! Finds objects by their digests. The latest are not in the table of keys yet, and are looked for among the objects.

use std::collections::{BTreeMap, HashMap};

use super::objects::ObjectDigest;
use super::{Org, number_at};
use crate::db::{Lookup, Row, Tx, params};
use crate::error::Result;

/// The numbers of those of `digests` that have an object.
pub(super) fn numbers(tx: &mut Tx, org: Org, digests: &[ObjectDigest]) -> Result<HashMap<ObjectDigest, i64>> {
    let Some((first, last)) = digests.iter().min().zip(digests.iter().max()) else { return Ok(HashMap::new()) };
    let latest = HashMap::<_, _>::from_iter(not_indexed(tx, org, first, last)?);
    let mut numbers = HashMap::new();
    tx.look_up([indexed(digests, |digest, number| _ = numbers.insert(digest, number))])?;
    numbers.extend(digests.iter().filter_map(|digest| latest.get_key_value(digest)));
    Ok(numbers)
}

/// The numbers of the objects whose digests lie from `first` to `last`.
pub(super) fn numbers_between(tx: &mut Tx, org: Org, first: &ObjectDigest, last: &ObjectDigest) -> Result<Vec<i64>> {
    let mut keys = BTreeMap::from_iter(not_indexed(tx, org, first, last)?);
    let sql = "SELECT digest, object FROM object_keys WHERE digest BETWEEN ?1 AND ?2";
    keys.extend(tx.all(sql, &params![first, last], read)?);
    Ok(keys.into_values().collect())
}

/// Call it before reading the table, so that a sweep in between cannot hide an object from both.
fn not_indexed(tx: &mut Tx, org: Org, first: &ObjectDigest, last: &ObjectDigest) -> Result<Vec<(ObjectDigest, i64)>> {
    let sql = "SELECT digest, position FROM objects
               WHERE position > ?2 + (SELECT objects_indexed FROM organizations WHERE number = ?1) AND position <= ?3
                   AND digest BETWEEN ?4 AND ?5";
    tx.all(sql, &params![org, org.position(0), org.position(i64::MAX), first, last], read)
}

/// Visits those of `digests` that the table has, with their objects' numbers.
pub fn indexed<'a>(
    digests: impl IntoIterator<Item = &'a ObjectDigest>,
    mut visit: impl FnMut(ObjectDigest, i64) + 'a,
) -> Lookup<'a> {
    let sql = "SELECT digest, object FROM object_keys WHERE digest {any}";
    Lookup::new(sql, digests, move |row| read(row).map(|(digest, number)| visit(digest, number)))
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
    let sql = "INSERT INTO object_keys (digest, object) SELECT digest, position FROM objects WHERE position {any}
               ON CONFLICT DO NOTHING";
    tx.execute_any(sql, numbers.map(|number| org.position(number)))
}
