//! Paging through the API's lists, which are all newest first.

use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::ids::{self, Counter, Sequence};

/// Which part of a list is asked for.
#[derive(Clone, Debug)]
pub struct Paging {
    pub limit: usize,
    pub cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Listing<T> {
    pub items: Vec<T>,
    /// Unless null, it goes back as `cursor` for the next page.
    #[schema(required)]
    pub next: Option<String>,
}

impl Paging {
    pub const MAX: usize = 1000;
    pub const MOST: Self = Self::first(Self::MAX);

    pub const fn first(limit: usize) -> Self {
        Self { limit, cursor: None }
    }

    /// For a list in the order of its ids: the page holds those below this one.
    pub fn below_id(&self) -> Result<&str> {
        const ABOVE_EVERY_ID: &str = "~";
        let Some(cursor) = &self.cursor else { return Ok(ABOVE_EVERY_ID) };
        ids::is_ordered_id(cursor).then_some(cursor.as_str()).ok_or_else(foreign_cursor)
    }

    /// For a list in the order of its rows' numbers: the page holds those below this one.
    pub fn below_number<N: Counter>(&self) -> Result<N> {
        let highest = Sequence::MAX.0;
        let Some(cursor) = &self.cursor else { return Ok(highest.into()) };
        let number = cursor.parse().ok().filter(|number| (0..=highest).contains(number));
        number.map(N::from).ok_or_else(foreign_cursor)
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
        let has_more = cut_short || items.len() > self.limit;
        items.truncate(self.limit);
        Listing { next: items.last().filter(|_| has_more).map(cursor_of), items }
    }
}

impl<T> Listing<T> {
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Listing<U> {
        Listing { items: self.items.into_iter().map(convert).collect(), next: self.next }
    }
}

fn foreign_cursor() -> Error {
    Error::invalid("`cursor` must be the `next` of an earlier page of this list.")
}
