//! The triggers and the event log.

use super::{Bridge, Tenant};
use crate::error::{Error, Result};
use crate::ids::{self, Serial};
use crate::json::Json;
use crate::rules::filter::{Filters, Selection, Trigger};
use crate::rules::item::{COMBINED_KEY_BYTES, with_combined_key};
use crate::rules::pacing::{self, Cursor};
use crate::rules::page::{self, Feed, Page, Slice};
use crate::store::events::{self, Event};
use crate::store::feed::StoredFeed;
use crate::store::horizon::Horizon;
use crate::store::{Listing, Paging};

const WITNESS_DIGITS: usize = 12;

/// Which part of a feed is asked for.
#[derive(Clone)]
pub enum Reading {
    /// The plain page, or the next of a chain if the token is good.
    Poll {
        cursor: Option<String>,
    },
    Slice(Slice),
}

pub struct FeedReply {
    pub page: Page,
    /// The pacing token, and how many items still wait.
    pub pacing: Option<(String, usize)>,
}

impl Bridge {
    pub async fn feed(
        &self,
        tenant: &Tenant,
        selection: Selection,
        reading: Reading,
        combined_key: bool,
    ) -> Result<FeedReply> {
        let (tenant, combined_key) = (tenant.clone(), combined_key && selection.trigger != Trigger::NewEvent);
        self.read(move |tx, bridge| {
            let feed = StoredFeed::open(tx, tenant.org(), &selection, &bridge.gaps)?;
            let mut feed = feed.with_larger_items(if combined_key { COMBINED_KEY_BYTES } else { 0 });
            let mut reply = match reading {
                Reading::Slice(slice) => FeedReply { page: page::slice(&mut feed, slice)?, pacing: None },
                Reading::Poll { cursor } => {
                    let reply =
                        poll(&mut feed, cursor.as_deref(), &selection.digest(tenant.organization().id.as_bytes()))?;
                    let (head, overflow) = (feed.marks().head, reply.page.overflow);
                    bridge.activity.note_poll(tenant.org(), selection.trigger, head, overflow, bridge.clock.now());
                    reply
                }
            };
            for (_, item) in reply.page.items.iter_mut().filter(|_| combined_key) {
                *item = with_combined_key(Json::from_stored(item)).into_string();
            }
            Ok(reply)
        })
        .await
    }

    /// Event items, as JSON text.
    pub async fn events(&self, tenant: &Tenant, filters: Filters, paging: Paging) -> Result<Listing<String>> {
        let slice = Slice { limit: paging.rows_to_read(), before: Some(paging.below_number()?), after: None };
        let page =
            self.feed(tenant, Selection::new(Trigger::NewEvent, filters)?, Reading::Slice(slice), false).await?.page;
        Ok(paging
            .listing_cut_short(page.items, page.overflow, |(sequence, _)| sequence.to_string())
            .map(|(_, item)| item))
    }

    pub async fn event(&self, tenant: &Tenant, id: &str) -> Result<Event> {
        let (org, serial) = (tenant.org(), Serial::parse(ids::EVENT, id).ok_or_else(|| Error::not_found("event"))?);
        self.db
            .read(move |tx| {
                let horizon = Horizon::load(tx, org)?;
                let event = events::by_sequence(tx, org, serial.number)?
                    .filter(|event| event.serial == serial && horizon.shows_event(serial.number, &event.source_id));
                event.ok_or_else(|| Error::not_found("event"))
            })
            .await
    }
}

fn poll(feed: &mut StoredFeed, token: Option<&str>, query: &[u8]) -> Result<FeedReply> {
    let head = feed.marks().head;
    let (page, cursor, backlog) = match read_token(feed, token.unwrap_or_default(), query)? {
        Some(cursor) => pacing::next_page(feed, cursor).map(|paced| (paced.page, paced.cursor, paced.backlog))?,
        None => {
            let page = page::plain(feed)?;
            let cursor = Cursor::after_plain(&page, head);
            (page, cursor, 0)
        }
    };
    Ok(FeedReply { page, pacing: Some((cursor.token(query) + &witness(feed, cursor)?, backlog)) })
}

/// Restoring a backup gives sequences out again. A token from before would skip their new items, so it is not taken.
fn read_token(feed: &mut StoredFeed, token: &str, query: &[u8]) -> Result<Option<Cursor>> {
    let (token, marks) = (token.trim(), feed.marks());
    let (token, given) = token.split_at_checked(token.len().saturating_sub(WITNESS_DIGITS)).unwrap_or_default();
    let Some(cursor) = Cursor::read(token, query, marks.head) else { return Ok(None) };
    let is_past_retention = (1..=marks.expired).contains(&cursor.reached());
    Ok((is_past_retention || witness(feed, cursor)? == given).then_some(cursor))
}

fn witness(feed: &mut StoredFeed, cursor: Cursor) -> Result<String> {
    Ok(format!("{:0WITNESS_DIGITS$x}", feed.nonce_at(cursor.reached())?))
}
