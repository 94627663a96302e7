//! Looks objects up, and erases them.

use super::{Admin, Bridge, LiveSource, Tenant};
use crate::db::{Db, Flow, Tx};
use crate::error::{Error, Result};
use crate::ids::{self, Serial};
use crate::json::JsonBuf;
use crate::rules::filter::{Filters, Selection, Trigger};
use crate::rules::item::state_item;
use crate::rules::object::Object;
use crate::rules::page::Room;
use crate::store::horizon::Horizon;
use crate::store::{Listing, Org, Paging, erasure, objects, rejections};

/// A shorter id could stand in a body by chance.
const TELLING_ID_BYTES: usize = 12;

#[derive(Clone, Default)]
pub struct ObjectFilter {
    /// `source`, `objectType` and `where` apply.
    pub filters: Filters,
    pub object_id: Option<String>,
}

impl Bridge {
    /// Latest states, as JSON text.
    pub async fn objects(&self, tenant: &Tenant, filter: ObjectFilter, paging: Paging) -> Result<Listing<String>> {
        let (org, below, selection) =
            (tenant.org(), paging.below_number()?, Selection::new(Trigger::NewObject, filter.filters)?);
        // A filter may have to read every object, which must leave connections for polls.
        let filtered = selection.reads_labels() || !selection.filters().conditions.is_empty();
        let turn = if filtered && filter.object_id.is_none() { Some(self.searches.take().await?) } else { None };
        self.db
            .read(move |tx| {
                let _turn = turn;
                let horizon = Horizon::load(tx, org)?;
                let (mut found, mut room, mut full) = (Vec::new(), Room::default(), false);
                let mut visit = |object: Object| {
                    if horizon.shows_source(&object.source_id)
                        && selection.covers(&object.source_id, Some(&object.object_type))
                    {
                        let item = state_item(&object);
                        if selection.conditions_hold(item.view()) {
                            full = !room.take(item.view().as_raw().len());
                            found.extend((!full).then(|| (object.serial.number, item.into_string())));
                        }
                    }
                    if full || found.len() == paging.rows_to_read() { Flow::Break(()) } else { Flow::Continue(()) }
                };
                if let Some(object_id) = &filter.object_id {
                    let candidates = objects::with_object_id(tx, org, object_id)?.into_iter();
                    let _either_way = candidates.filter(|object| object.serial.number < below).try_for_each(&mut visit);
                } else {
                    objects::scan(tx, org, below, visit)?;
                }
                Ok(paging.listing_cut_short(found, full, |(number, _)| number.to_string()).map(|(_, item)| item))
            })
            .await
    }

    pub async fn object(&self, tenant: &Tenant, id: &str) -> Result<Object> {
        let (org, id) = (tenant.org(), id.to_owned());
        self.db
            .read(move |tx| {
                let object = find(tx, org, &id)?;
                Horizon::load(tx, org)?
                    .shows_source(&object.source_id)
                    .then_some(object)
                    .ok_or_else(|| Error::not_found("object"))
            })
            .await
    }

    /// Erases the object with its events, changes, deliveries and files, and the refused requests that name it.
    pub async fn erase_object(&self, admin: &Admin, id: &str) -> Result<()> {
        let (org, id) = (admin.org(), id.to_owned());
        let object = self.db.read(move |tx| find(tx, org, &id)).await?;
        let live = self.live_source(&object.source_id).await.ok();
        let naming = self.db.read(move |tx| {
            let ids = rejections::whose_body(tx, &object.source_id, |body| names(body, &object, live.as_deref()))?;
            Ok((ids, object))
        });
        let (refused, object) = naming.await?;
        self.db
            .write(move |tx| erasure::erase(tx, org, &object).and_then(|()| rejections::remove(tx, &refused)))
            .await?;
        let forget = |db: &Db| {
            db.forget_deleted();
            Ok(())
        };
        self.db.blocking(forget).await
    }
}

fn find(tx: &mut Tx, org: Org, id: &str) -> Result<Object> {
    let serial = Serial::parse(ids::OBJECT, id).ok_or_else(|| Error::not_found("object"))?;
    objects::by_number(tx, org, serial.number)?
        .filter(|object| object.serial == serial)
        .ok_or_else(|| Error::not_found("object"))
}

fn names(body: &[u8], object: &Object, live: Option<&LiveSource>) -> bool {
    if memchr::memmem::find(body, object.object_id.as_bytes()).is_none() {
        return false;
    }
    let events = || live?.receiver.read_trusted(JsonBuf::parse(str::from_utf8(body).ok()?).ok()?).ok();
    object.object_id.len() >= TELLING_ID_BYTES
        || events()
            .into_iter()
            .flatten()
            .any(|event| event.object.is_some_and(|news| news.object_id == object.object_id))
}
