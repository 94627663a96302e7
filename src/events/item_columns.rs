//! How an event's row holds its two items.
//!
//! A change item usually ends with the same `data` that stands somewhere in the event item. Then only its start is
//! stored, in `change_start`, with the range of bytes in `event_item` that follows: `shared_from` to `shared_until`.

use std::borrow::Cow;
use std::ops::Range;

use super::item::ItemKind;
use crate::db::{Row, Value};
use crate::error::{Error, Result};
use crate::json::Json;

/// A larger event item shares nothing, since it would have to be read for every look at the change item.
const LARGEST_SHARING: usize = 32 << 10;
const MOST_PLACES_TRIED: usize = 16;

pub const COLUMNS: &str = "event_item, change_start, shared_from, shared_until";

/// Both are `None` once the event is erased.
pub struct Items<'row> {
    pub event: Option<Cow<'row, str>>,
    pub change: Option<Cow<'row, str>>,
}

/// The values of [`COLUMNS`].
pub fn values<'a>(event_item: Json<'a>, change_item: Option<Json<'a>>) -> [Value<'a>; 4] {
    let shared = change_item.and_then(|item| shared_data(event_item.as_raw(), item));
    let left_out = shared.as_ref().map_or(0, |range| range.len() + "}".len());
    let start = change_item.map(|item| &item.as_raw()[..item.as_raw().len() - left_out]);
    let (from, until) = shared.map(|range| (range.start, range.end)).unzip();
    [event_item.as_raw().into(), start.into(), from.into(), until.into()]
}

/// Where the change item's `data` stands in the event item, if it does.
fn shared_data(event_item: &str, change_item: Json) -> Option<Range<usize>> {
    if event_item.len() > LARGEST_SHARING {
        return None;
    }
    let data = change_item.final_member("data")?.as_raw();
    let mut starts = event_item.match_indices('{').map(|(from, _)| from).take(MOST_PLACES_TRIED);
    starts.find(|&from| event_item[from..].starts_with(data)).map(|from| from..from + data.len())
}

/// Reads [`COLUMNS`].
pub fn read<'row>(row: &mut Row<'row>) -> Result<Items<'row>> {
    let event: Option<Cow<str>> = row.take()?;
    let change_start: Option<Cow<str>> = row.take()?;
    let shared_from: Option<usize> = row.take()?;
    let shared_until: Option<usize> = row.take()?;
    let change = match (change_start, shared_from.zip(shared_until)) {
        (Some(start), Some((from, until))) => {
            let data = event.as_deref().and_then(|item| item.get(from..until));
            Some([&start, data.ok_or_else(|| Error::internal("an item is damaged"))?, "}"].concat().into())
        }
        (whole, _) => whole,
    };
    Ok(Items { event, change })
}

pub fn size_column(kind: ItemKind) -> &'static str {
    match kind {
        ItemKind::Event => "event_size",
        ItemKind::Change => "change_size",
    }
}

/// What to select for [`read_one`]. The item is left out unless `condition` holds.
pub fn select_one(kind: ItemKind, condition: &str) -> String {
    match kind {
        ItemKind::Event => format!("CASE WHEN {condition} THEN event_item END"),
        ItemKind::Change => format!(
            "CASE WHEN {condition} AND shared_from IS NOT NULL THEN event_item END,
             CASE WHEN {condition} THEN change_start END, shared_from, shared_until"
        ),
    }
}

pub fn read_one<'row>(kind: ItemKind, row: &mut Row<'row>) -> Result<Option<Cow<'row, str>>> {
    match kind {
        ItemKind::Event => row.take(),
        ItemKind::Change => Ok(read(row)?.change),
    }
}
