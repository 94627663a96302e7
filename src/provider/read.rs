//! From a verified body to its events.

use std::borrow::Cow;

use sha2::{Digest, Sha256};

use super::declaration::{Choice, Declaration, EventRule, Field, ObjectRule, StatusRule, UniqueBy};
use super::spot::{Spot, plain_text};
use super::{Creation, FileLink, Identity, ObjectPatch, ParsedEvent, Place, Refusal, Request, Status, instant};
use crate::json::{Json, JsonBuf, ObjectWriter, Outline};

const MAX_BATCH: usize = 10_000;
/// Carried fields are copied into every element, so a batch could outgrow its body many times over.
const MAX_CARRIED_BYTES: usize = 16 << 20;
const MAX_FILES: usize = 16;
/// Types and ids end up in database indexes.
const MAX_LABEL_BYTES: usize = 512;

pub fn events(declaration: &Declaration, request: &Request, body: JsonBuf) -> Result<Vec<ParsedEvent>, Refusal> {
    if declaration.event.each.is_empty() {
        return Ok(vec![event(declaration, request, body, None)]);
    }
    let mut batch = Batch { rule: &declaration.event, elements: Vec::new(), carried_bytes: 0 };
    batch.gather(body.view(), 0, &[])?;
    let elements = batch.elements.into_iter().enumerate();
    Ok(elements.map(|(place, element)| event(declaration, request, element, Some(place))).collect())
}

struct Batch<'a> {
    rule: &'a EventRule,
    elements: Vec<JsonBuf>,
    carried_bytes: usize,
}

impl<'a> Batch<'a> {
    fn gather(&mut self, value: Json<'a>, level: usize, carried: &[(&'a str, Json<'a>)]) -> Result<(), Refusal> {
        let paths = self.rule.each.get(level).into_iter().flat_map(|paths| paths.split('|'));
        let outline = Outline::of(value);
        let arrays: Vec<_> = paths.filter_map(|path| follow(&outline, path)).filter(|found| found.is_array()).collect();
        // What lacks the expected shape is an event as it stands, since nothing signed may be dropped.
        if arrays.is_empty() || (level > 0 && arrays.iter().all(|array| array.elements().next().is_none())) {
            return self.add(value, carried);
        }
        let here = self.rule.carry.iter().filter_map(|path| Some((path.rsplit('.').next()?, value.at(path)?)));
        let carried: Vec<_> = carried.iter().copied().chain(here).collect();
        arrays.iter().flat_map(|array| array.elements()).try_for_each(|inner| self.gather(inner, level + 1, &carried))
    }

    fn add(&mut self, element: Json, carried: &[(&str, Json)]) -> Result<(), Refusal> {
        self.carried_bytes += carried.iter().map(|(_, value)| value.as_raw().len()).sum::<usize>();
        if self.elements.len() == MAX_BATCH || self.carried_bytes > MAX_CARRIED_BYTES {
            return Err(Refusal::unreadable(format!("its batch is too large (at most {MAX_BATCH} events)")));
        }
        if carried.is_empty() || !element.is_object() {
            self.elements.push(element.to_buf());
            return Ok(());
        }
        let mut whole = ObjectWriter::with_capacity(element.as_raw().len());
        for (name, value) in element.members() {
            whole.member(name, value);
        }
        for &(name, value) in carried.iter().filter(|(name, _)| element.get(name).is_none()) {
            whole.json(name, value);
        }
        self.elements.push(whole.finish());
        Ok(())
    }
}

fn follow<'a>(value: &Outline<'a>, path: &str) -> Option<Json<'a>> {
    if path == "." { Some(value.whole) } else { value.at(path) }
}

fn event(declaration: &Declaration, request: &Request, data: JsonBuf, place: Option<usize>) -> ParsedEvent {
    let rule = &declaration.event;
    let outline = Outline::of(data.view());
    let untyped = Event { request, data: &outline, event_type: "" };
    let event_type =
        untyped.pick(&rule.event_type).map_or_else(|| "unknown".to_owned(), |name| label(name.trim().into()));
    let event = Event { event_type: &event_type, ..untyped };
    let provider_id = event.pick(&rule.id).map(label);
    let object = declaration.objects.iter().find_map(|rule| event.object(rule));
    let identity = match (&provider_id, rule.unique_by, place) {
        (None, ..) => Identity::Content(event.digest(rule, object.is_some())),
        (Some(id), UniqueBy::IdAndContent, _) => {
            Identity::Id(format!("{id} {}", hex::encode(event.digest(rule, false))))
        }
        // An id from outside the element is the whole batch's.
        (Some(id), _, Some(place)) if !reads_body(&rule.id) => Identity::Id(format!("{id} {place}")),
        (Some(id), UniqueBy::IdAndType, _) => Identity::Id(format!("{id} {event_type}")),
        (Some(id), UniqueBy::Id, _) => Identity::Id(id.clone()),
    };
    let occurred_at = rule.time.iter().find_map(|time| instant::parse(&time.fill(|field| event.field(field))?));
    let files = event.files(rule);
    ParsedEvent { event_type, provider_id, identity, occurred_at, data, object, files, one_time_token: None }
}

fn reads_body(choice: &Choice) -> bool {
    choice.iter().all(|template| template.placeholders().any(|field| matches!(field, Field::Spot(Spot::Json(_)))))
}

/// Text that every database can store and index, and that still differs where the original does.
fn label(text: Cow<'_, str>) -> String {
    let text = if text.contains('\0') { text.replace('\0', "\\u0000") } else { text.into_owned() };
    if text.len() <= MAX_LABEL_BYTES {
        return text;
    }
    let start = &text[..text.floor_char_boundary(MAX_LABEL_BYTES / 2)];
    format!("{start}…{}", hex::encode(Sha256::digest(&text)))
}

#[derive(Clone, Copy)]
struct Event<'a> {
    request: &'a Request,
    data: &'a Outline<'a>,
    event_type: &'a str,
}

impl<'a> Event<'a> {
    fn field(self, field: &Field) -> Option<Cow<'a, str>> {
        let value = match field {
            Field::Spot(spot) => spot.read(self.request, |path| self.data.at(path))?,
            Field::Subject => self.event_type.split_once(['.', '/'])?.0.rsplit(':').next()?.into(),
        };
        Some(value).filter(|value| !value.trim().is_empty())
    }

    fn pick(self, choice: &'a Choice) -> Option<Cow<'a, str>> {
        choice.iter().find_map(|template| template.fill(|field| self.field(field)))
    }

    /// Key fields tell apart the events of an object. Without an object they could be equal for any two events.
    fn digest(self, rule: &EventRule, has_object: bool) -> [u8; 32] {
        let mut digest = Sha256::new();
        let mut add = |text: &str| {
            digest.update((text.len() as u64).to_le_bytes());
            digest.update(text);
        };
        add(self.event_type);
        if has_object && !rule.key_fields.is_empty() {
            for value in rule.key_fields.iter().map(|path| self.data.at(path).filter(|value| !value.is_null())) {
                add(&value.map_or("".into(), |value| plain_text(value).unwrap_or(value.as_raw().into())));
            }
        } else if self.data.whole.is_object() {
            let counts = |(name, _): &(Json, Json)| !name.text().is_some_and(|name| rule.ignore.any_fits(&name));
            let mut members: Vec<_> = self.data.whole.members().filter(counts).collect();
            members.sort_by_key(|(name, _)| name.as_raw());
            members.into_iter().flat_map(|(name, value)| [name, value]).for_each(|part| add(part.as_raw()));
        } else {
            add(self.data.whole.as_raw());
        }
        digest.finalize().into()
    }

    fn object(self, rule: &'a ObjectRule) -> Option<ObjectPatch> {
        let applies = (rule.events.is_empty() || rule.events.any_fits(self.event_type))
            && rule
                .when
                .as_ref()
                .is_none_or(|when| when.holds(|spot| spot.read(self.request, |path| self.data.at(path))));
        if !applies {
            return None;
        }
        let object_id = label(self.pick(&rule.id)?);
        let object_type = label(self.pick(&rule.object_type)?.trim().into());
        let paths = rule.path.iter().filter_map(|path| path.fill(|field| self.field(field)));
        let mut candidates =
            paths.filter_map(|path| follow(self.data, &path)).chain(rule.path.is_empty().then_some(self.data.whole));
        let fields = candidates.find(|found| found.is_object()).unwrap_or(Json::EMPTY_OBJECT).to_buf();
        let creation = if rule.created.any_fits(self.event_type) {
            Creation::ByThisEvent
        } else if rule.created.is_empty() || rule.never_created.any_fits(&object_type) {
            Creation::AtFirstSight
        } else {
            Creation::ByAnotherEvent
        };
        let mut deletes = rule.deleted.any_fits(self.event_type);
        let status = match &rule.status {
            Some(order) => {
                let name = self.pick(&order.from).map(|name| label(name.trim().into())).unwrap_or_default();
                deletes |= is_named(order.deleted.as_ref(), &name);
                (deletes || !name.is_empty()).then(|| Status { place: place(order, &name, deletes), name })
            }
            // Any object is first created, then changed, and at last deleted.
            None => {
                let step = i64::from(creation != Creation::ByThisEvent) + i64::from(deletes && !rule.restorable);
                Some(Status { name: String::new(), place: Place::Step(step) })
            }
        };
        Some(ObjectPatch { object_type, object_id, fields, creation, deletes, thin: rule.thin, status })
    }

    fn files(self, rule: &'a EventRule) -> Vec<FileLink> {
        let Some(rule) = &rule.files else { return Vec::new() };
        let mut files: Vec<FileLink> = Vec::new();
        let links = self.data.at(&rule.urls).into_iter().flat_map(Json::members).filter(|(_, url)| url.is_string());
        for (name, url) in links.filter_map(|(name, url)| Some((label(name.text()?), url.text()?))).take(MAX_FILES) {
            files.retain(|earlier| earlier.name != name);
            files.push(FileLink { name, url: Some(url.trim().replace('\0', "%00")), expires_at: None });
        }
        files.retain(|file| file.url.as_deref() != Some(""));
        if files.is_empty() {
            let name = rule.unlinked.get(self.event_type).cloned();
            return name.map(|name| FileLink { name, url: None, expires_at: None }).into_iter().collect();
        }
        let expires_at = self.pick(&rule.expires).and_then(|time| instant::parse(&time));
        files.into_iter().map(|file| FileLink { expires_at, ..file }).collect()
    }
}

fn is_named(declared: Option<&String>, status: &str) -> bool {
    declared.is_some_and(|declared| declared.eq_ignore_ascii_case(status))
}

fn place(rule: &StatusRule, status: &str, deletes: bool) -> Place {
    let steps = rule.order.len() as i64;
    if deletes {
        Place::Step(steps)
    } else if is_named(rule.restart.as_ref(), status) {
        Place::Restart { late_from: steps - 1 }
    } else {
        let step = rule.order.iter().position(|step| is_named(Some(step), status));
        step.map_or(Place::Unknown, |step| Place::Step(step as i64))
    }
}
