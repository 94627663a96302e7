//! What Hookwell can do, whoever asks: the API, the dashboard and the command line all call this.

mod access;
mod activity;
mod deliveries;
mod feeds;
mod figures;
mod housekeeping;
mod indexing;
mod input;
mod intake;
mod keeping;
mod keys;
mod live_sources;
mod objects;
mod overview;
mod receiving;
mod recent;
mod recovery;
mod search;
mod secrets;
mod sessions;
mod sources;
mod start;
mod story;
mod subscriptions;
mod vitals;

use std::ops::Deref;
use std::sync::Arc;

pub use access::{Admin, Tenant};
pub use deliveries::DeliveryView;
pub use feeds::{FeedReply, Reading};
pub use figures::Figures;
pub use input::one_of;
pub use intake::{Entry, Receipt};
pub use keys::{IssuedKey, NewKey};
pub use live_sources::LiveSource;
pub use objects::ObjectFilter;
pub use overview::Overview;
pub use receiving::Accepted;
pub use recovery::Recovery;
pub use search::{EventLine, Findings, ObjectName, Search};
pub use secrets::{NewSecret, SecretSet};
pub use sessions::SESSION_LIFE;
pub use sources::{NewSource, SourceChange, SourceSetup, SourceView, merged_settings};
pub use story::{HookStory, Passed, Story};
pub use subscriptions::{NewSubscription, SubscriptionView};

use crate::clock::Clock;
use crate::config::Config;
use crate::db::{Db, Tx};
use crate::error::Result;
use crate::outbound::Outbound;
use crate::provider::Catalog;
use crate::store::gap_memory::GapMemory;
use crate::store::keys::KeyDigest;
use crate::vault::Vault;

#[derive(Clone)]
pub struct Bridge(Arc<Parts>);

pub struct Parts {
    pub config: Config,
    pub public_url: String,
    pub clock: Clock,
    pub catalog: Catalog,
    pub outbound: Outbound,
    pub vitals: vitals::Vitals,
    pub vault: Arc<Vault>,
    pub db: Db,
    intake: intake::Intake,
    tenants: recent::Recent<KeyDigest, Tenant>,
    sources: recent::Recent<String, Arc<LiveSource>>,
    rates: access::Rates,
    guesses: parking_lot::Mutex<crate::rules::guessing::Guesses>,
    searches: search::Turns,
    gaps: GapMemory,
    keeping: keeping::Keeping,
    activity: activity::Unsaved,
    uptime: housekeeping::Uptime,
}

impl Deref for Bridge {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Bridge {
    /// [`Db::read`], with the bridge at hand.
    pub async fn read<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Tx, &Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let bridge = self.clone();
        self.db.read(move |tx| job(tx, &bridge)).await
    }

    /// [`Db::write`], with the bridge at hand.
    pub async fn write<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Tx, &Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let bridge = self.clone();
        self.db.write(move |tx| job(tx, &bridge)).await
    }
}
