//! How an event's row holds its two items. The object item leaves out data that the event item has too.

use std::borrow::Cow;
use std::ops::Range;

use crate::db::{Row, Value};
use crate::error::{Error, Result};
use crate::json::Json;
use crate::rules::filter::Trigger;

/// Past this size an event item shares nothing, since it would have to be read for every look at the object item.
const LARGEST_SHARING: usize = 32 << 10;
const MOST_PLACES_TRIED: usize = 16;

pub(super) const COLUMNS: [&str; 4] = ["event_item", "change_start", "shared_from", "shared_until"];

/// The values of [`COLUMNS`].
pub(super) fn values<'a>(event_item: Json<'a>, change_item: Option<Json<'a>>) -> [Value<'a>; 4] {
    let shared = change_item.and_then(|item| shared_data(event_item.as_raw(), item));
    let left_out = shared.as_ref().map_or(0, |range| range.len() + "}".len());
    let start = change_item.map(|item| &item.as_raw()[..item.as_raw().len() - left_out]);
    let (from, until) = shared.map(|range| (range.start, range.end)).unzip();
    [event_item.as_raw().into(), start.into(), from.into(), until.into()]
}

fn shared_data(event_item: &str, change_item: Json) -> Option<Range<usize>> {
    let data = change_item.final_member("data").filter(|_| event_item.len() <= LARGEST_SHARING)?.as_raw();
    let (event_item, data) = (event_item.as_bytes(), data.as_bytes());
    // Preparing a search for all of it would cost more than the copy that is spared.
    let mut starts = memchr::memchr_iter(*data.first()?, event_item).take(MOST_PLACES_TRIED);
    starts.find(|&from| event_item[from..].starts_with(data)).map(|from| from..from + data.len())
}

/// Both are `None` once it is erased.
pub(super) struct Items<'row> {
    pub event: Option<Cow<'row, str>>,
    pub change: Option<Cow<'row, str>>,
}

/// Reads [`COLUMNS`].
pub(super) fn read<'row>(row: &mut Row<'row>) -> Result<Items<'row>> {
    let (event, start): (Option<Cow<str>>, Option<Cow<str>>) = (row.take()?, row.take()?);
    let (from, until): (Option<usize>, Option<usize>) = (row.take()?, row.take()?);
    let change = match (start, from.zip(until)) {
        (Some(start), Some((from, until))) => {
            let data = event.as_deref().and_then(|item| item.get(from..until));
            Some([&start, data.ok_or_else(|| Error::unavailable("an item is damaged"))?, "}"].concat().into())
        }
        (whole, _) => whole,
    };
    Ok(Items { event, change })
}

/// What to select for [`read`], which gives no items unless `condition` holds.
pub(super) fn both_if(condition: &str) -> String {
    COLUMNS.map(|column| format!("CASE WHEN {condition} THEN {column} END")).join(", ")
}

pub(super) fn size_column(trigger: Trigger) -> &'static str {
    if trigger == Trigger::NewEvent { "event_size" } else { "change_size" }
}

/// What to select for [`read_one`], which gives no item unless `condition` holds.
pub(super) fn one_if(trigger: Trigger, condition: &str) -> String {
    if trigger == Trigger::NewEvent {
        return format!("CASE WHEN {condition} THEN event_item END");
    }
    format!(
        "CASE WHEN {condition} AND shared_from IS NOT NULL THEN event_item END,
         CASE WHEN {condition} THEN change_start END, shared_from, shared_until"
    )
}

pub(super) fn read_one<'row>(trigger: Trigger, row: &mut Row<'row>) -> Result<Option<Cow<'row, str>>> {
    if trigger == Trigger::NewEvent { row.take() } else { Ok(read(row)?.change) }
}
