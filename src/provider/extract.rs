//! Extracts each event's type, id, time, object and files from a verified body, as the spec says.

use std::borrow::Cow;

use sha2::{Digest, Sha256};

use super::event::{Creation, FileLink, Identity, ObjectPatch, ParsedEvent, Place, Status};
use super::outcome::Refusal;
use super::request::Request;
use super::spec::{Alternatives, EventRule, Field, ObjectRule, ProviderSpec, StatusRule, UniqueBy};
use super::value_source::{ValueSource, plain_text};
use super::{batch, instant};
use crate::json::{Json, JsonBuf};

const MAX_FILES: usize = 16;
/// Types and ids end up in database indexes.
const MAX_LABEL_BYTES: usize = 512;

pub fn events(spec: &ProviderSpec, request: &Request, body: JsonBuf) -> Result<Vec<ParsedEvent>, Refusal> {
    if spec.event.each.is_empty() {
        return Ok(vec![event(spec, request, body, None)]);
    }
    let elements = batch::split(&spec.event, body.view())?.into_iter().enumerate();
    Ok(elements.map(|(index, element)| event(spec, request, element, Some(index))).collect())
}

fn event(spec: &ProviderSpec, request: &Request, data: JsonBuf, batch_index: Option<usize>) -> ParsedEvent {
    let rule = &spec.event;
    // The type is read first, because the other templates may refer to it as `{subject}`.
    let untyped = EventReader { request, data: data.view(), event_type: "" };
    let event_type = untyped.name(&rule.event_type).unwrap_or_else(|| "unknown".to_owned());
    let reader = EventReader { event_type: &event_type, ..untyped };
    let provider_id = reader.first(&rule.id).map(storable);
    let object = spec.objects.iter().find_map(|rule| reader.object(rule));
    let identity = match &provider_id {
        Some(id) => Identity::Id(reader.unique_id(rule, id, batch_index)),
        // Key fields tell apart the events of one object. Without an object, any two events could agree in them.
        None if object.is_some() && !rule.key_fields.is_empty() => Identity::Content(reader.key_fields_digest(rule)),
        None => Identity::Content(reader.content_digest(rule)),
    };
    let occurred_at = reader.filled(&rule.time).find_map(|time| instant::parse(&time));
    let files = reader.files(rule);
    ParsedEvent { event_type, provider_id, identity, occurred_at, data, object, files, one_time_token: None }
}

fn reads_body(alternatives: &Alternatives) -> bool {
    alternatives
        .iter()
        .all(|template| template.placeholders().any(|field| matches!(field, Field::Value(ValueSource::Json(_)))))
}

/// Makes text fit for a database index: NUL is escaped, and a long text ends in its digest, so that it stays distinct.
fn storable(text: Cow<'_, str>) -> String {
    let text = if text.contains('\0') { text.replace('\0', "\\u0000") } else { text.into_owned() };
    if text.len() <= MAX_LABEL_BYTES {
        return text;
    }
    let start = &text[..text.floor_char_boundary(MAX_LABEL_BYTES / 2)];
    format!("{start}…{}", hex::encode(Sha256::digest(&text)))
}

/// Fills a spec's templates from one event.
#[derive(Clone, Copy)]
struct EventReader<'a> {
    request: &'a Request,
    data: Json<'a>,
    event_type: &'a str,
}

impl<'a> EventReader<'a> {
    fn value(self, source: &ValueSource) -> Option<Cow<'a, str>> {
        source.read(self.request, |path| self.data.at(path))
    }

    /// A blank value counts as missing.
    fn field(self, field: &Field) -> Option<Cow<'a, str>> {
        let value = match field {
            Field::Value(source) => self.value(source)?,
            Field::Subject => subject(self.event_type)?.into(),
        };
        Some(value).filter(|value| !value.trim().is_empty())
    }

    /// The alternatives whose placeholders all have values.
    fn filled(self, alternatives: &'a Alternatives) -> impl Iterator<Item = Cow<'a, str>> {
        alternatives.iter().filter_map(move |template| template.fill(|field| self.field(field)))
    }

    fn first(self, alternatives: &'a Alternatives) -> Option<Cow<'a, str>> {
        self.filled(alternatives).next()
    }

    /// The name of a type or a status. Unlike an id, it is trimmed.
    fn name(self, alternatives: &'a Alternatives) -> Option<String> {
        self.first(alternatives).map(|name| storable(name.trim().into()))
    }

    /// The provider's id, with whatever else it takes to tell this event from others that share it.
    fn unique_id(self, rule: &EventRule, id: &str, batch_index: Option<usize>) -> String {
        match (rule.unique_by, batch_index) {
            (UniqueBy::IdAndContent, _) => format!("{id} {}", hex::encode(self.content_digest(rule))),
            // An id from a header or the query is the same for every event of a batch.
            (_, Some(index)) if !reads_body(&rule.id) => format!("{id} {index}"),
            (UniqueBy::IdAndType, _) => format!("{id} {}", self.event_type),
            (UniqueBy::Id, _) => id.to_owned(),
        }
    }

    fn key_fields_digest(self, rule: &EventRule) -> [u8; 32] {
        let values = rule.key_fields.iter().map(|path| match self.data.at(path) {
            Some(value) if !value.is_null() => plain_text(value).unwrap_or(value.as_raw().into()),
            _ => "".into(),
        });
        digest(self.event_type, values)
    }

    /// The order of the top-level fields does not count, nor do those that the rule ignores.
    fn content_digest(self, rule: &EventRule) -> [u8; 32] {
        let data = self.data;
        if !data.is_object() {
            return digest(self.event_type, [data.as_raw()]);
        }
        let is_ignored = |name: Json| name.text().is_some_and(|name| rule.ignore.any_matches(&name));
        let mut members: Vec<_> = data.members().filter(|&(name, _)| !is_ignored(name)).collect();
        members.sort_by_key(|(name, _)| name.as_raw());
        digest(self.event_type, members.into_iter().flat_map(|(name, value)| [name.as_raw(), value.as_raw()]))
    }

    fn object(self, rule: &'a ObjectRule) -> Option<ObjectPatch> {
        if !rule.events.is_empty() && !rule.events.any_matches(self.event_type) {
            return None;
        }
        if rule.when.as_ref().is_some_and(|when| !when.holds(|source| self.value(source))) {
            return None;
        }
        let object_id = storable(self.first(&rule.id)?);
        let object_type = self.name(&rule.object_type)?;
        let fields = self.object_fields(rule).unwrap_or(Json::EMPTY_OBJECT).to_buf();
        let creation = if rule.created.any_matches(self.event_type) {
            Creation::ByThisEvent
        } else if rule.created.is_empty() || rule.never_created.any_matches(&object_type) {
            Creation::AtFirstSight
        } else {
            Creation::ByAnotherEvent
        };
        let mut deletes = rule.deleted.any_matches(self.event_type);
        let status = match &rule.status {
            Some(order) => {
                let name = self.name(&order.from).unwrap_or_default();
                deletes |= is_named(order.deleted.as_ref(), &name);
                (deletes || !name.is_empty()).then(|| Status { place: place(order, &name, deletes), name })
            }
            // Without a status order, the steps are: created, then changed, then deleted for good.
            None => {
                let step = i64::from(creation != Creation::ByThisEvent) + i64::from(deletes && !rule.restorable);
                Some(Status { name: String::new(), place: Place::Step(step) })
            }
        };
        Some(ObjectPatch { object_type, object_id, fields, creation, deletes, thin: rule.thin, status })
    }

    fn object_fields(self, rule: &'a ObjectRule) -> Option<Json<'a>> {
        if rule.path.is_empty() {
            return Some(self.data).filter(|data| data.is_object());
        }
        self.filled(&rule.path).filter_map(|path| batch::follow(self.data, &path)).find(|found| found.is_object())
    }

    fn files(self, rule: &'a EventRule) -> Vec<FileLink> {
        let Some(rule) = &rule.files else { return Vec::new() };
        let expires_at = self.first(&rule.expires).and_then(|time| instant::parse(&time));
        let links = self.data.at(&rule.urls).into_iter().flat_map(Json::members).filter(|(_, url)| url.is_string());
        let links = links.filter_map(|(name, url)| Some((storable(name.text()?), url.text()?)));
        let mut files: Vec<FileLink> = Vec::new();
        for (name, url) in links.take(MAX_FILES) {
            // Of repeated names the last counts.
            files.retain(|earlier| earlier.name != name);
            let url = url.trim().replace('\0', "%00");
            if !url.is_empty() {
                files.push(FileLink { name, url: Some(url), expires_at });
            }
        }
        if files.is_empty()
            && let Some(name) = rule.unlinked.get(self.event_type)
        {
            files.push(FileLink { name: name.clone(), url: None, expires_at: None });
        }
        files
    }
}

/// The `order` of `order.created`, `order/created` or `shop:order.created`.
fn subject(event_type: &str) -> Option<&str> {
    let (before_verb, _) = event_type.split_once(['.', '/'])?;
    before_verb.rsplit(':').next()
}

/// These digests are stored to recognize duplicates, so what goes into them must never change. Each part follows its
/// length, so that "ab", "c" differs from "a", "bc".
fn digest(event_type: &str, parts: impl IntoIterator<Item = impl AsRef<str>>) -> [u8; 32] {
    let mut digest = Sha256::new();
    let mut add = |text: &str| {
        digest.update((text.len() as u64).to_le_bytes());
        digest.update(text);
    };
    add(event_type);
    parts.into_iter().for_each(|part| add(part.as_ref()));
    digest.finalize().into()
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
