//! An organization's subscriptions, as the writer keeps them between commits.

use crate::db::Tx;
use crate::error::Result;
use crate::json::JsonBuf;
use crate::rules::shortlist::Shortlist;
use crate::store::events::Event;
use crate::store::subscriptions::{self, Subscription};
use crate::store::{Org, Paging};
use crate::vault::Vault;

#[derive(Default)]
pub struct Audience {
    revision: i64,
    subscriptions: Vec<Subscription>,
    shortlist: Shortlist,
}

impl Audience {
    /// Reads them again if they have changed. The organization must be locked.
    pub fn catch_up(&mut self, tx: &mut Tx, vault: &Vault, org: Org, revision: i64) -> Result<()> {
        if revision != self.revision {
            let subscriptions = subscriptions::list(tx, vault, org, &Paging::MOST)?.items;
            let shortlist = Shortlist::of(subscriptions.iter().map(|subscription| &subscription.selection));
            *self = Self { revision, subscriptions, shortlist };
        }
        Ok(())
    }

    /// The ids of those that this event is owed to.
    pub fn wanting(&self, event: &Event) -> impl Iterator<Item = &str> {
        let (candidate, change_item) = (event.candidate(), event.change_item.as_ref().map(JsonBuf::view));
        let places = self.shortlist.for_event(&candidate, event.event_item.view(), change_item);
        places.into_iter().filter_map(move |place| {
            let Subscription { id, selection, .. } = &self.subscriptions[place];
            let is_wanted = selection.admits(&candidate) && selection.conditions_hold(event.item(selection.trigger)?);
            is_wanted.then_some(id.as_str())
        })
    }
}
