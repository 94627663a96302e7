//! What an organization's readers may see, in one snapshot.

use super::{Org, sources};
use crate::db::{Tx, params};
use crate::error::{Error, Result};
use crate::rules::page::Marks;

pub struct Horizon {
    pub marks: Marks,
    pub(super) erasures: i64,
    deleted_sources: Vec<String>,
}

impl Horizon {
    pub fn load(tx: &mut Tx, org: Org) -> Result<Self> {
        let sql = "SELECT head, half_edge, edge, expired, erasures FROM organizations WHERE number = ?1";
        let found = tx.one(sql, &params![org], |row| {
            Ok((
                Marks { head: row.take()?, half_edge: row.take()?, edge: row.take()?, expired: row.take()? },
                row.take()?,
            ))
        })?;
        let (marks, erasures) = found.ok_or_else(|| Error::not_found("organization"))?;
        Ok(Self { marks, erasures, deleted_sources: sources::deleted_ids(tx, org)? })
    }

    pub fn shows_event(&self, sequence: i64, source_id: &str) -> bool {
        sequence > self.marks.expired && self.shows_source(source_id)
    }

    pub(super) fn shows_all_sources(&self) -> bool {
        self.deleted_sources.is_empty()
    }

    pub fn shows_source(&self, source_id: &str) -> bool {
        self.deleted_sources.binary_search_by(|deleted| deleted.as_str().cmp(source_id)).is_err()
    }
}
