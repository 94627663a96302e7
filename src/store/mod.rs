//! Every query of the core, each written once for both databases. One file to a table, or to a job across tables.

pub mod activity;
pub mod deliveries;
pub mod erasure;
pub mod event_keys;
mod event_times;
pub mod events;
pub mod feed;
pub mod files;
pub mod gap_memory;
pub mod history;
pub mod horizon;
pub mod installation;
mod items;
pub mod keys;
pub mod models;
pub mod object_keys;
pub mod objects;
pub mod organizations;
pub mod rejections;
pub mod retention;
pub mod sessions;
mod sieve;
pub mod sources;
pub mod subscriptions;
pub mod syncs;
pub mod term_index;
pub mod window;

use serde::Serialize;
use utoipa::ToSchema;

use crate::db::{FromValue, Value};
use crate::error::{Error, Result};
use crate::ids;

const COUNTER_BITS: u32 = 40;
const MAX_NUMBER: i64 = (1 << COUNTER_BITS) - 1;

/// The organization that a query is confined to. Only a stored row can give one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Org(i64);

impl Org {
    /// Where this organization's row of that number lies. No number reaches into another's rows.
    pub fn position(self, number: i64) -> i64 {
        self.0 << COUNTER_BITS | number.clamp(0, MAX_NUMBER)
    }

    pub fn to_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }
}

pub fn number_at(position: i64) -> i64 {
    position & MAX_NUMBER
}

impl From<Org> for Value<'_> {
    fn from(org: Org) -> Self {
        org.0.into()
    }
}

impl FromValue<'_> for Org {
    fn from_value(value: Value) -> Option<Self> {
        i64::from_value(value).map(Self)
    }
}

/// Lets an enum with `ALL` and `name` be stored, shown and read by its name.
macro_rules! stored_by_name {
    ($type:ty) => {
        impl From<$type> for $crate::db::Value<'_> {
            fn from(value: $type) -> Self {
                value.name().into()
            }
        }

        impl $crate::db::FromValue<'_> for $type {
            fn from_value(value: $crate::db::Value) -> Option<Self> {
                let name = <std::borrow::Cow<str>>::from_value(value)?;
                Self::ALL.into_iter().find(|known| known.name() == name)
            }
        }
    };
}
use stored_by_name;

/// Which part of a list, newest first, is asked for.
#[derive(Clone, Debug)]
pub struct Paging {
    pub limit: usize,
    pub cursor: Option<String>,
}

fn foreign_cursor() -> Error {
    Error::invalid("`cursor` must be the `next` of an earlier page of this list.")
}

impl Paging {
    pub const MAX: usize = 1000;
    pub const MOST: Self = Self { limit: Self::MAX, cursor: None };

    pub fn first(limit: usize) -> Self {
        Self { limit, cursor: None }
    }

    /// For lists in the order of their ids, all of which sort below a tilde.
    fn below_id(&self) -> Result<&str> {
        let Some(cursor) = &self.cursor else { return Ok("~") };
        ids::is_ordered_id(cursor).then_some(cursor.as_str()).ok_or_else(foreign_cursor)
    }

    /// For lists in the order of their numbers.
    pub fn below_number(&self) -> Result<i64> {
        let Some(cursor) = &self.cursor else { return Ok(MAX_NUMBER) };
        let number = cursor.parse().ok().filter(|number| (0..=MAX_NUMBER).contains(number));
        number.ok_or_else(foreign_cursor)
    }

    /// One more row than the limit tells whether another page follows.
    pub fn rows_to_read(&self) -> usize {
        self.limit + 1
    }

    pub fn listing<T>(&self, items: Vec<T>, cursor_of: impl Fn(&T) -> String) -> Listing<T> {
        self.listing_cut_short(items, false, cursor_of)
    }

    /// `cut_short` says that reading stopped at a cap on bytes, so that more follow.
    pub fn listing_cut_short<T>(
        &self,
        mut items: Vec<T>,
        cut_short: bool,
        cursor_of: impl Fn(&T) -> String,
    ) -> Listing<T> {
        let more = cut_short || items.len() > self.limit;
        items.truncate(self.limit);
        Listing { next: items.last().filter(|_| more).map(cursor_of), items }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Listing<T> {
    pub items: Vec<T>,
    /// Unless null, it goes back as `cursor` for the next page.
    #[schema(required)]
    pub next: Option<String>,
}

impl<T> Listing<T> {
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Listing<U> {
        Listing { items: self.items.into_iter().map(convert).collect(), next: self.next }
    }
}
