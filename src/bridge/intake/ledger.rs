//! One organization's share of a commit: it reads what the rules need, applies them, and writes what they decided.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use foldhash::HashMap;

use super::Answer;
use super::audience::Audience;
use super::fresh_keys::FreshKeys;
use super::submission::{Digests, Entry, Receipt, Submission};
use crate::db::Tx;
use crate::error::{Code, Result};
use crate::ids::{self, Serial};
use crate::json::{JsonBuf, ObjectWriter};
use crate::provider::{Identity, ObjectPatch, ParsedEvent};
use crate::rules::item::{self, EventParts};
use crate::rules::object::{Change, Effect, Object, Occasion, Origin};
use crate::rules::redelivery::{self, CONTENT_MEMORY, EventKey, REPAIR_MEMORY, Sighting};
use crate::store::activity::{self, Traffic};
use crate::store::deliveries::{self, Owed};
use crate::store::events::{self, Event};
use crate::store::files::{self, NewFile};
use crate::store::objects::{self, ObjectDigest};
use crate::store::organizations::Counters;
use crate::store::{Org, event_keys, object_keys, rejections};
use crate::time::Timestamp;

/// Items are written out once this many bytes of them wait, since each change repeats its whole object.
const FLUSH_BYTES: usize = 4 << 20;

pub struct Policy {
    pub public_url: String,
    pub retention: Duration,
}

pub struct Ledger<'a> {
    org: Org,
    counters: &'a mut Counters,
    audience: &'a Audience,
    fresh_keys: &'a mut FreshKeys,
    policy: &'a Policy,
    now: Timestamp,
    keys: HashMap<EventKey, Sighting>,
    objects: HashMap<ObjectDigest, Object>,
    erased: HashSet<ObjectDigest>,
    unsaved: Unsaved<'a>,
}

#[derive(Default)]
struct Unsaved<'a> {
    events: Vec<Event>,
    event_bytes: usize,
    keys: BTreeMap<EventKey, Sighting>,
    /// By number, so that new rows are appended.
    objects: BTreeMap<i64, ObjectDigest>,
    owed: Vec<Owed>,
    files: Vec<NewFile>,
    redeliveries: BTreeMap<i64, i64>,
    traffic: BTreeMap<&'a str, Traffic>,
}

impl<'a> Ledger<'a> {
    pub fn new(
        org: Org,
        counters: &'a mut Counters,
        audience: &'a Audience,
        fresh_keys: &'a mut FreshKeys,
        policy: &'a Policy,
        now: Timestamp,
    ) -> Self {
        let (keys, objects, erased, unsaved) = Default::default();
        Self { org, counters, audience, fresh_keys, policy, now, keys, objects, erased, unsaved }
    }

    pub fn enter_all(mut self, tx: &mut Tx, submissions: &'a [Submission]) -> Result<Vec<Answer>> {
        self.load(tx, submissions)?;
        let answers = submissions.iter().map(|submission| self.enter(tx, submission)).collect::<Result<_>>()?;
        self.save(tx)?;
        Ok(answers)
    }

    fn load(&mut self, tx: &mut Tx, submissions: &[Submission]) -> Result<()> {
        let (entries, fresh) = (submissions.iter().flat_map(|submission| &submission.entries), &*self.fresh_keys);
        let keys = entries.clone().flat_map(|(_, digests)| [&digests.event, &digests.token, &digests.repair]).flatten();
        let from_api = entries.clone().filter_map(|(entry, digests)| entry.read_at().and(digests.object.as_ref()));
        let (mut fresh_numbers, mut older, mut older_numbers) = (Vec::new(), Vec::new(), Vec::new());
        for digest in entries.filter_map(|(_, digests)| digests.object.as_ref()) {
            match fresh.objects.get(digest) {
                Some(number) => fresh_numbers.push(number),
                None => older.push(digest),
            }
        }
        let mut hold = |digest, object| drop(self.objects.insert(digest, object));
        tx.look_up([
            objects::numbered(self.org, distinct(fresh_numbers), &mut hold),
            object_keys::indexed(distinct(older), |_, number| older_numbers.push(number)),
            event_keys::sightings(distinct(keys.clone()), &mut self.keys),
            objects::ever_erased(distinct(from_api), &mut self.erased),
        ])?;
        tx.look_up([objects::numbered(self.org, distinct(older_numbers), hold)])?;
        self.keys.extend(
            keys.filter_map(|key| Some((*key, Sighting::lasting(fresh.events.get(&u128::from_be_bytes(*key))?)))),
        );
        Ok(())
    }

    fn enter(&mut self, tx: &mut Tx, submission: &'a Submission) -> Result<Answer> {
        let is_known = |key: Option<EventKey>| key.is_some_and(|key| self.keys.contains_key(&key));
        if submission.entries.iter().any(|(_, digests)| is_known(digests.token) && !is_known(digests.event)) {
            return Ok(Err(Code::INVALID_SIGNATURE.with("This signature has already vouched for another event.")));
        }
        let head_before = self.counters.head;
        let mut receipts = Vec::with_capacity(submission.entries.len());
        for (entry, digests) in &submission.entries {
            // A sync never restores an erased object, nor adds to one that a later webhook brought back.
            if entry.read_at().is_some() && digests.object.is_some_and(|digest| self.erased.contains(&digest)) {
                continue;
            }
            match entry {
                Entry::Silent { news, details, read_at } => self.learn(submission, digests, news, details, *read_at),
                Entry::Event(event, origin) => {
                    receipts.extend(self.enter_event(submission, digests, event, *origin, head_before))
                }
            }
            if self.unsaved.event_bytes >= FLUSH_BYTES {
                self.save_events(tx)?;
            }
        }
        rejections::remove(tx, &submission.settles)?;
        Ok(Ok(receipts))
    }

    fn enter_event(
        &mut self,
        submission: &'a Submission,
        digests: &Digests,
        event: &ParsedEvent,
        origin: Origin,
        head_before: i64,
    ) -> Option<Receipt> {
        let occasion = Occasion {
            sequence: self.counters.head + 1,
            event_type: &event.event_type,
            origin,
            occurred_at: event.occurred_at,
            received_at: submission.received_at,
            now: self.now,
        };
        let object = digests.object.and_then(|digest| self.objects.get(&digest));
        let seen = |key: Option<EventKey>| self.keys.get(&key?).copied();
        let first =
            seen(digests.event).filter(|&first| redelivery::repeats(first, event, object, occasion.received_at));
        let repair = seen(digests.repair)
            .filter(|&repair| redelivery::claims_repair(repair, event, object, occasion.received_at));

        if let Origin::Repair { read_at } = origin {
            let overtaken = object
                .zip(event.object.as_ref())
                .is_some_and(|(object, news)| object.has_overtaken(news, &occasion, read_at, head_before));
            if overtaken || first.or(repair).is_some() {
                return None;
            }
            let serial = self.add_event(submission, digests, event, &occasion, None);
            self.remember(digests.repair, serial, Some(self.now + REPAIR_MEMORY));
            return Some(Receipt { event: serial, duplicate: false });
        }

        let has_id = matches!(event.identity, Identity::Id(_));
        let (content_end, long_end) = (self.now + CONTENT_MEMORY, self.now + CONTENT_MEMORY.max(self.policy.retention));
        let receipt = match (first, repair) {
            (Some(first), _) => Receipt { event: first.event, duplicate: true },
            (None, Some(repair)) => {
                // A repair stands in for one webhook only, whose own retries are then told by its own key.
                self.remember(digests.repair, repair.event, Some(Timestamp(0)));
                self.remember(digests.event, repair.event, Some(if has_id { long_end } else { content_end }));
                Receipt { event: repair.event, duplicate: true }
            }
            (None, None) => {
                let serial = self.add_event(submission, digests, event, &occasion, digests.event.filter(|_| has_id));
                self.remember(digests.event, serial, (!has_id).then_some(content_end));
                Receipt { event: serial, duplicate: false }
            }
        };
        self.remember(digests.token, receipt.event, Some(long_end));
        let traffic = self.unsaved.traffic.entry(&submission.live.source.id).or_default();
        if receipt.duplicate {
            traffic.repeated += 1;
            *self.unsaved.redeliveries.entry(receipt.event.number).or_default() += 1;
        } else {
            traffic.received += 1;
        }
        Some(receipt)
    }

    fn add_event(
        &mut self,
        submission: &Submission,
        digests: &Digests,
        event: &ParsedEvent,
        occasion: &Occasion,
        key: Option<EventKey>,
    ) -> Serial {
        self.counters.head = occasion.sequence;
        let (serial, source_id) = (Serial::new(occasion.sequence), &submission.live.source.id);
        let (mut change, mut change_item, mut object_number, mut details) = (None, None, None, None);
        let mut listed = false;
        if let Some((digest, news)) = digests.object.zip(event.object.as_ref()) {
            let object = self.object(digest, source_id, news);
            let applied = object.apply(news, occasion);
            listed = object.list_event(serial.number);
            change_item =
                (applied.effect != Effect::Nothing).then(|| item::change_item(object, &applied, occasion.origin));
            (change, object_number, details) = (Some(applied), Some(object.serial.number), object.details.clone());
            self.unsaved.objects.extend(object_number.map(|number| (number, digest)));
        }
        let change = change.unwrap_or_else(|| Change::none(false));
        let files = self.add_files(event, source_id, serial.number, object_number);
        let (files, object_details) = (files.as_ref().map(JsonBuf::view), details.as_ref().map(JsonBuf::view));
        let stored = Event {
            serial,
            source_id: source_id.clone(),
            event_type: event.event_type.clone(),
            object_type: event.object.as_ref().map(|news| news.object_type.clone()),
            object: object_number,
            listed,
            effect: change.effect,
            changed_fields: change.changed_fields,
            late: change.late,
            redeliveries: 0,
            received_at: occasion.received_at,
            key,
            event_item: item::event_item(&EventParts { serial, source_id, event, files, object_details }, occasion),
            change_item,
        };
        self.owe(&stored);
        let items = [Some(&stored.event_item), stored.change_item.as_ref()].into_iter().flatten();
        self.unsaved.event_bytes += items.map(|item| item.view().as_raw().len()).sum::<usize>();
        self.unsaved.events.push(stored);
        serial
    }

    fn learn(
        &mut self,
        submission: &Submission,
        digests: &Digests,
        news: &ObjectPatch,
        details: &JsonBuf,
        read_at: i64,
    ) {
        let Some(digest) = digests.object else { return };
        let is_new = !self.objects.contains_key(&digest);
        let object = self.object(digest, &submission.live.source.id, news);
        let number = object.serial.number;
        if object.learn(news, details.view(), read_at) || is_new {
            self.unsaved.objects.insert(number, digest);
        }
    }

    fn object(&mut self, digest: ObjectDigest, source_id: &str, news: &ObjectPatch) -> &mut Object {
        self.objects.entry(digest).or_insert_with(|| {
            self.counters.objects_made += 1;
            self.fresh_keys.objects.add(digest, self.counters.objects_made);
            Object::first_sight(Serial::new(self.counters.objects_made), source_id, news, self.now)
        })
    }

    /// A key with no end must be in its event's row.
    fn remember(&mut self, key: Option<EventKey>, event: Serial, expires_at: Option<Timestamp>) {
        if let Some(key) = key {
            self.keys.insert(key, Sighting { event, expires_at });
            match expires_at {
                Some(_) => drop(self.unsaved.keys.insert(key, Sighting { event, expires_at })),
                None => self.fresh_keys.events.add(u128::from_be_bytes(key), event),
            }
        }
    }

    /// Gives the item's `files`, whose links are fixed here and now.
    fn add_files(
        &mut self,
        event: &ParsedEvent,
        source_id: &str,
        sequence: i64,
        object: Option<i64>,
    ) -> Option<JsonBuf> {
        event.files.first()?;
        let mut links = ObjectWriter::with_capacity(256);
        for link in &event.files {
            let token = ids::token();
            links.text(&link.name, &item::file_url(&self.policy.public_url, &token));
            self.unsaved.files.push(NewFile {
                token,
                source_id: source_id.to_owned(),
                sequence,
                object,
                link: link.clone(),
            });
        }
        Some(links.finish())
    }

    fn owe(&mut self, event: &Event) {
        for id in self.audience.wanting(event) {
            let (sequence, object) = (event.serial.number, event.object);
            self.unsaved.owed.push(Owed { subscription_id: id.to_owned(), sequence, object });
            self.unsaved.event_bytes += size_of::<Owed>() + id.len();
        }
    }

    fn save_events(&mut self, tx: &mut Tx) -> Result<()> {
        self.unsaved.event_bytes = 0;
        events::add(tx, self.org, &std::mem::take(&mut self.unsaved.events))?;
        deliveries::add(tx, self.org, self.counters, &std::mem::take(&mut self.unsaved.owed), self.now)
    }

    fn save(mut self, tx: &mut Tx) -> Result<()> {
        self.save_events(tx)?;
        let (org, unsaved) = (self.org, self.unsaved);
        event_keys::save(tx, unsaved.keys.iter().map(|(key, seen)| (key, *seen)))?;
        objects::save(tx, org, unsaved.objects.values().filter_map(|digest| self.objects.get_key_value(digest)))?;
        files::add(tx, org, &unsaved.files, self.now)?;
        for (sequence, count) in unsaved.redeliveries {
            events::count_redeliveries(tx, org, sequence, count)?;
        }
        let hour = activity::hour_of(self.now);
        unsaved
            .traffic
            .into_iter()
            .try_for_each(|(source_id, traffic)| activity::count(tx, org, hour, source_id, traffic))
    }
}

/// In order too, so that a table is read from one end to the other.
fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}
