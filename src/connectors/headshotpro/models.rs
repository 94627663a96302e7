//! The objects that a sync compares with what the API shows. HeadshotPro calls each shoot a model.

use std::collections::HashMap;

use crate::accounts::org_store;
use crate::db::{Tx, from_row, params};
use crate::error::Result;
use crate::ids::ObjectNumber;
use crate::objects::state::Object;
use crate::objects::store as objects;
use crate::sources::store::Source;

pub const MODEL: &str = "model";

/// By HeadshotPro's ids.
pub fn find(tx: &mut Tx, source: &Source, ids: &[String]) -> Result<HashMap<String, Object>> {
    let keys: Vec<_> = ids.iter().map(|id| objects::key(source.org, &source.id, MODEL, id)).collect();
    Ok(objects::by_keys(tx, &keys)?.into_values().map(|object| (object.external_id.clone(), object)).collect())
}

pub struct KnownModel {
    pub number: ObjectNumber,
    pub id: String,
    /// The API has shown it before.
    pub was_listed: bool,
}

from_row! { KnownModel: number, id, was_listed }

/// The models that are not deleted, among the objects numbered above `after` and up to `through`.
pub fn not_deleted(
    tx: &mut Tx,
    source: &Source,
    after: ObjectNumber,
    through: ObjectNumber,
) -> Result<Vec<KnownModel>> {
    let sql = "SELECT position, object_id, details IS NOT NULL FROM objects
               WHERE position > ?1 AND position <= ?2 AND source_id = ?3 AND object_type = ?4 AND deleted = 0";
    tx.all(sql, &params![source.org.position(after), source.org.position(through), &source.id, MODEL])
}

/// Forgets that the API has shown these models, since it was another account's.
pub fn mark_unlisted(tx: &mut Tx, source: &Source, models: &[KnownModel]) -> Result<()> {
    org_store::lock(tx, source.org)?;
    let positions = models.iter().map(|model| source.org.position(model.number));
    tx.execute_any("UPDATE objects SET details = NULL WHERE position {any}", positions)
}
