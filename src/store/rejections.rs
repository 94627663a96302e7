//! Refused requests, kept so that the right secret can still recover them.

use std::collections::HashSet;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Listing, Org, Paging};
use crate::db::{Flow, Row, Tx, params};
use crate::error::{Error, Result};
use crate::provider::Request;
use crate::time::Timestamp;
use crate::vault::Vault;

const MAX_KEPT: usize = 1000;
const MAX_KEPT_BYTES: usize = 32 << 20;

const COLUMNS: &str = "id, source_id, code, hint, received_at, size";

/// What may be shown of a refused request. Its headers, query and body may hold tokens, and never are.
#[derive(Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Rejection {
    pub id: String,
    pub source_id: String,
    pub code: String,
    pub hint: String,
    pub received_at: Timestamp,
    /// Of its body, in bytes.
    pub size: usize,
}

fn read(row: &mut Row) -> Result<Rejection> {
    Ok(Rejection {
        id: row.take()?,
        source_id: row.take()?,
        code: row.take()?,
        hint: row.take()?,
        received_at: row.take()?,
        size: row.take()?,
    })
}

/// A request about to be kept.
pub struct New<'a> {
    rejection: Rejection,
    worth: i64,
    head: Vec<u8>,
    body: &'a [u8],
}

impl<'a> New<'a> {
    pub fn sealed(vault: &Vault, rejection: Rejection, worth: i64, request: &'a Request) -> Result<Self> {
        let head =
            serde_json::to_vec(&(&request.method, &request.url, &request.headers)).map_err(Error::unavailable)?;
        Ok(Self { rejection, worth, head: vault.seal(&head)?, body: &request.body })
    }

    fn weight(&self) -> usize {
        self.head.len() + self.body.len()
    }
}

/// Keeps one source's requests. Past its limits, the oldest of the lowest `worth` make way.
pub fn keep(tx: &mut Tx, org: Org, source_id: &str, requests: &[New]) -> Result<()> {
    let mut kept: Vec<(i64, String, usize)> =
        tx.all("SELECT worth, id, weight FROM rejections WHERE source_id = ?1", &params![source_id], |row| {
            Ok((row.take()?, row.take()?, row.take()?))
        })?;
    kept.extend(requests.iter().map(|new| (new.worth, new.rejection.id.clone(), new.weight())));
    kept.sort_unstable_by(|left, right| right.cmp(left));
    let mut bytes = 0;
    let fitting = kept.iter().take(MAX_KEPT).take_while(|(.., weight)| {
        bytes += weight;
        bytes <= MAX_KEPT_BYTES
    });
    let evicted: HashSet<&String> = kept[fitting.count()..].iter().map(|(_, id, _)| id).collect();
    remove(tx, evicted.iter().copied())?;
    let rows = requests.iter().filter(|new| !evicted.contains(&new.rejection.id)).map(|new| {
        let Rejection { id, source_id, code, hint, received_at, size } = &new.rejection;
        params![id, source_id, code, hint, *received_at, *size, org, new.worth, new.weight(), &new.head[..], new.body]
    });
    tx.insert_rows(
        &format!("INSERT INTO rejections ({COLUMNS}, organization, worth, weight, head, body) {{rows}}"),
        rows,
    )
}

pub fn with_request(tx: &mut Tx, vault: &Vault, org: Org, id: &str) -> Result<Option<(Rejection, Request)>> {
    let sql = format!("SELECT {COLUMNS}, head, body FROM rejections WHERE organization = ?1 AND id = ?2");
    tx.one(&sql, &params![org, id], |row| {
        let (rejection, head) = (read(row)?, vault.open(&row.take::<Vec<u8>>()?)?);
        let (method, url, headers) =
            serde_json::from_slice(&head).map_err(|_| Error::unavailable("a kept request is unreadable"))?;
        Ok((rejection, Request { method, url, headers, body: row.take::<Vec<u8>>()?.into() }))
    })
}

pub fn list(tx: &mut Tx, org: Org, source_id: Option<&str>, paging: &Paging) -> Result<Listing<Rejection>> {
    let sql = format!(
        "SELECT {COLUMNS} FROM rejections WHERE organization = ?1 AND id < ?2 AND source_id = coalesce(?3, source_id)
         ORDER BY id DESC LIMIT ?4"
    );
    let rejections = tx.all(&sql, &params![org, paging.below_id()?, source_id, paging.rows_to_read()], read)?;
    Ok(paging.listing(rejections, |rejection| rejection.id.clone()))
}

/// The ids of a source's kept requests whose bodies pass `test`.
pub fn whose_body(tx: &mut Tx, source_id: &str, test: impl Fn(&[u8]) -> bool) -> Result<Vec<String>> {
    let mut ids = Vec::new();
    tx.each("SELECT body, id FROM rejections WHERE source_id = ?1", &params![source_id], |row| {
        if test(&row.take::<Vec<u8>>()?) {
            ids.push(row.take()?);
        }
        Ok(Flow::Continue(()))
    })?;
    Ok(ids)
}

pub fn explain(tx: &mut Tx, id: &str, code: &str, hint: &str, worth: i64) -> Result<()> {
    tx.execute("UPDATE rejections SET code = ?2, hint = ?3, worth = ?4 WHERE id = ?1", &params![id, code, hint, worth])
        .map(drop)
}

pub fn remove<'a>(tx: &mut Tx, ids: impl IntoIterator<Item = &'a String>) -> Result<()> {
    tx.execute_any("DELETE FROM rejections WHERE id {any}", ids)
}

pub fn remove_all(tx: &mut Tx, source_id: &str) -> Result<()> {
    tx.execute("DELETE FROM rejections WHERE source_id = ?1", &params![source_id]).map(drop)
}
