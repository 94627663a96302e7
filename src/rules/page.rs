//! Which of a feed's matches a reply holds.

use std::ops::ControlFlow::{self, Break, Continue};

use crate::error::Result;

/// A page holds this many matches even when they are older than the window.
pub const NEWEST: usize = 100;
/// How far below the head those are searched for.
const SEARCH_DEPTH: i64 = 10_000;
const MAX_ITEMS: usize = 5_000;
const MAX_BYTES: usize = 10_000_000;

/// An organization's landmarks. Each only ever rises, which is why a page's tail never moves back.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    pub head: i64,
    /// At or below it, an item is half a window old.
    pub half_edge: i64,
    /// At or below it, an item has left the window.
    pub edge: i64,
    /// At or below it, an item is past retention.
    pub expired: i64,
}

/// The sequences above `after`, up to and including `through`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub after: i64,
    pub through: i64,
}

impl Span {
    pub fn length(self) -> i64 {
        self.through - self.after
    }

    pub fn holds(self, sequence: i64) -> bool {
        self.after < sequence && sequence <= self.through
    }

    pub fn within(self, bounds: Self) -> Self {
        Self { after: self.after.max(bounds.after), through: self.through.min(bounds.through) }
    }

    /// Where a walk in `order` begins.
    pub fn first(self, order: Order) -> i64 {
        if order == Order::OldestFirst { self.after + 1 } else { self.through }
    }

    /// Where a walk in `order` ends.
    pub fn last(self, order: Order) -> i64 {
        if order == Order::OldestFirst { self.through } else { self.after + 1 }
    }

    /// The parts that a walk in `order` passes before and after `sequence`.
    pub fn around(self, sequence: i64, order: Order) -> (Self, Self) {
        let (older, newer) = (Self { through: sequence - 1, ..self }, Self { after: sequence, ..self });
        if order == Order::OldestFirst { (older, newer) } else { (newer, older) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    NewestFirst,
    OldestFirst,
}

pub struct Match<'a> {
    pub sequence: i64,
    pub size: usize,
    /// `None` for an erased item or a deleted source's, which keeps its place and size, unseen.
    pub item: Option<&'a str>,
}

/// The matches of one selection, in one snapshot.
pub trait Feed {
    fn marks(&self) -> Marks;
    /// Visits the matches in `span` that are not past retention, until `visit` breaks.
    fn scan(&mut self, span: Span, order: Order, visit: &mut dyn FnMut(Match) -> ControlFlow<()>) -> Result<()>;
}

/// How much of a page's caps is used.
#[derive(Clone, Copy, Default)]
pub struct Room {
    places: usize,
    bytes: usize,
}

impl Room {
    pub fn places(self) -> usize {
        self.places
    }

    /// Takes a place for an item of this size, if there is one. The first always fits.
    pub fn take(&mut self, size: usize) -> bool {
        // Each item brings a comma or the opening bracket; the closing bracket is the byte left over.
        let bytes = self.bytes + size + 1;
        let fits = self.places == 0 || (self.places < MAX_ITEMS && bytes < MAX_BYTES);
        if fits {
            *self = Self { places: self.places + 1, bytes };
        }
        fits
    }
}

#[derive(Default)]
pub struct Page {
    /// With their sequences, newest first.
    pub items: Vec<(i64, String)>,
    /// The caps left out something that the caller should have had.
    pub overflow: bool,
    /// The lowest sequence that has a place in the page.
    pub tail: Option<i64>,
    room: Room,
}

impl Page {
    pub fn add(&mut self, found: Match) -> ControlFlow<()> {
        if !self.room.take(found.size) {
            return Break(());
        }
        self.tail = Some(self.tail.map_or(found.sequence, |tail| tail.min(found.sequence)));
        self.items.extend(found.item.map(|item| (found.sequence, item.to_owned())));
        Continue(())
    }

    fn add_or_overflow(&mut self, found: Match) -> ControlFlow<()> {
        self.add(found).map_break(|()| self.overflow = true)
    }
}

/// Everything in the window, and the newest 100 at least.
pub fn plain(feed: &mut dyn Feed) -> Result<Page> {
    let Marks { head, edge, .. } = feed.marks();
    let mut page = Page::default();
    feed.scan(Span { after: edge, through: head }, Order::NewestFirst, &mut |found| page.add_or_overflow(found))?;
    if !page.overflow && page.room.places < NEWEST {
        feed.scan(Span { after: head - SEARCH_DEPTH, through: edge }, Order::NewestFirst, &mut |found| {
            page.add(found)?;
            if page.room.places < NEWEST { Continue(()) } else { Break(()) }
        })?;
    }
    Ok(page)
}

/// A stretch of history: the newest `limit` items below `before`, or the oldest above `after`.
#[derive(Clone, Copy)]
pub struct Slice {
    pub limit: usize,
    pub before: Option<i64>,
    pub after: Option<i64>,
}

/// Unseen items take no place here, or a run of them would end a caller's paging early.
pub fn slice(feed: &mut dyn Feed, slice: Slice) -> Result<Page> {
    let through = slice.before.map_or(i64::MAX, |before| before - 1).min(feed.marks().head);
    let order = if slice.after.is_some() { Order::OldestFirst } else { Order::NewestFirst };
    let mut page = Page::default();
    feed.scan(Span { after: slice.after.unwrap_or(0), through }, order, &mut |found| {
        if found.item.is_some() {
            page.add_or_overflow(found)?;
        }
        if page.items.len() < slice.limit { Continue(()) } else { Break(()) }
    })?;
    if order == Order::OldestFirst {
        page.items.reverse();
    }
    Ok(page)
}
