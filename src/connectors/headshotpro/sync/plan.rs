//! What follows from the API showing a model: the events that lost webhooks would have made, and what joins silently.

use indexmap::IndexMap;

use crate::connectors::headshotpro::actions::UNFINISHED;
use crate::connectors::headshotpro::api::{field, unexpected};
use crate::connectors::headshotpro::models::MODEL;
use crate::error::{Error, Result};
use crate::ids::{ObjectNumber, Sequence};
use crate::ingest::submission::Entry;
use crate::json::{Json, JsonBuf, ObjectWriter};
use crate::objects::state::{Object, Origin};
use crate::provider::{Creation, ObjectPatch, ParsedEvent};
use crate::sources::service::LiveSource;
use crate::sources::store::Source;

/// Those of a webhook's `object`, beside `_id`.
const WEBHOOK_FIELDS: [&str; 10] = [
    "uid",
    "title",
    "trigger",
    "status",
    "finishedAt",
    "createdAt",
    "organization",
    "isDevelopment",
    "deletedAt",
    "inviteExpiresAt",
];
const API_ONLY_FIELDS: [&str; 3] = ["email", "teamId", "teamName"];
const STATUS_UPDATED: &str = "model.status.updated";
/// What a 404 tells about a model.
pub const GONE: &str = r#"{"status":"deleted"}"#;

type Fields<'a> = IndexMap<&'static str, Json<'a>>;

pub struct Planner<'a> {
    pub live: &'a LiveSource,
    /// The log's head before the API was read.
    pub read_at: Sequence,
    /// `None` in the first sync.
    pub learned_through: Option<ObjectNumber>,
}

impl Planner<'_> {
    pub fn entries(&self, id: &str, model: Json, known: Option<&Object>) -> Result<Vec<Entry>> {
        let mut fields = Fields::new();
        for layer in known.map(|known| known.data.view()).into_iter().chain([model]) {
            fields.extend(WEBHOOK_FIELDS.into_iter().filter_map(|name| Some((name, layer.get(name)?))));
        }
        let mut events = Vec::new();
        if let (Some(learned_through), Some(status)) = (self.learned_through, field(model, "status")) {
            events = self.lost_events(id, &fields, &status, known, learned_through)?;
        }
        // With events, the fields come in those, so that `changedFields` is what the webhook's would have been.
        let mut patch = self.event(STATUS_UPDATED, id, &fields)?.object.ok_or_else(|| unexpected("id for a model"))?;
        // If a first sync moved a model that webhooks have told of, the next of them would change nothing, and start no Zap.
        let awaits_webhook =
            self.learned_through.is_none() && known.is_some_and(|known| known.last_webhook > Sequence::ZERO);
        if !events.is_empty() || awaits_webhook {
            patch = empty_patch(id);
        }
        let Self { live: LiveSource { source, .. }, read_at, .. } = *self;
        let details = details(model, known);
        let is_new = known.is_none_or(|known| known.clone().learn(&patch, details.view(), read_at));
        // The details go first, so that the events carry them.
        let snapshot = is_new.then(|| Entry::snapshot(source, patch, details, read_at));
        let repairs = events.into_iter().map(|event| Entry::event(source, event, Origin::Repair { read_at }));
        Ok(snapshot.into_iter().chain(repairs).collect())
    }

    fn lost_events(
        &self,
        id: &str,
        fields: &Fields,
        status: &str,
        known: Option<&Object>,
        learned_through: ObjectNumber,
    ) -> Result<Vec<ParsedEvent>> {
        let mut events = Vec::new();
        if known.is_some_and(|known| known.deleted) {
            return Ok(events);
        }
        let mut former = known.and_then(|known| known.data.view().get("status")).filter(|status| status.is_string());
        if known.is_none_or(|known| !known.announced && known.id.number > learned_through) {
            // It is created as it then was, so that the way to its present status is a change that Zaps see.
            let at_first = *former.get_or_insert(Json::from_stored("\"onboarding\""));
            let finished_at = known.and_then(|known| known.data.view().get("finishedAt"));
            let mut fields = fields.clone();
            fields.extend([("status", at_first), ("finishedAt", finished_at.unwrap_or(Json::from_stored("null")))]);
            events.push(self.event("model.created", id, &fields)?);
        }
        if !former.and_then(Json::text).is_some_and(|former| former.trim().eq_ignore_ascii_case(status)) {
            let types: &[&str] = match status.to_ascii_lowercase().as_str() {
                "deleted" => &["model.deleted"],
                "active" => &[STATUS_UPDATED, "model.photos_ready"],
                _ => &[STATUS_UPDATED],
            };
            for event_type in types {
                events.push(self.event(event_type, id, fields)?);
            }
        }
        Ok(events)
    }

    /// Writes a webhook and reads it as one, so that it has a webhook's shape and keys.
    fn event(&self, event_type: &str, id: &str, fields: &Fields) -> Result<ParsedEvent> {
        let mut object = ObjectWriter::with_capacity(512);
        object.text("_id", id);
        for (name, &value) in fields {
            object.json(name, value);
        }
        let mut webhook = ObjectWriter::with_capacity(640);
        webhook.text("event", event_type).text("objectType", MODEL).json("object", object.finish().view());
        let events = self.live.receiver.read_trusted(webhook.finish()).map_err(|refusal| Error::from(&refusal))?;
        events.into_iter().next().ok_or_else(|| unexpected("readable model"))
    }
}

/// A field that the API leaves out keeps its value.
fn details(model: Json, known: Option<&Object>) -> JsonBuf {
    let mut details = ObjectWriter::with_capacity(128);
    for name in API_ONLY_FIELDS {
        let value = model.get(name).or_else(|| known?.data.view().get(name));
        details.json(name, value.unwrap_or(Json::from_stored("null")));
    }
    details.finish()
}

/// Names a model and says nothing about it.
fn empty_patch(id: &str) -> ObjectPatch {
    ObjectPatch {
        object_type: MODEL.to_owned(),
        object_id: id.to_owned(),
        fields: Json::EMPTY_OBJECT.to_buf(),
        creation: Creation::ByAnotherEvent,
        deletes: false,
        thin: false,
        status: None,
    }
}

/// Makes an empty object for a model that is not known yet, and leaves its events to a webhook or a sync.
pub fn placeholder(source: &Source, id: &str) -> Entry {
    Entry::snapshot(source, empty_patch(id), Json::EMPTY_OBJECT.to_buf(), Sequence::ZERO)
}

/// A failed shoot starts again by itself.
pub fn is_in_progress(model: Json) -> bool {
    field(model, "status")
        .is_some_and(|status| UNFINISHED.iter().chain(&["failed"]).any(|name| name.eq_ignore_ascii_case(&status)))
}

/// Whether it is the sample that a source's test event brings, which HeadshotPro has never heard of.
pub fn is_sample(known: &Object) -> bool {
    field(known.data.view(), "organization").is_some_and(|organization| organization == "test-organization")
}
