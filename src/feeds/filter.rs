//! Which items a trigger and its filters select. Polls, hooks, lists and the dashboard all ask here, so they agree.
//!
//! [`Filters`] is what a caller wrote. [`Selection::new`] checks it, and [`Selection`] then matches events in two
//! steps: by their labels, which are cheap to read, and by their item, for `where`.

use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use crate::columns::named_enum;
use crate::error::{Error, Result};
use crate::events::event::{Effect, Event, Labels};
use crate::events::item::{ItemKind, value_at};
use crate::ids;
use crate::json::{Json, JsonBuf};

const MAX_TERMS: usize = 100;
const MAX_TERM_BYTES: usize = 2048;

named_enum! { Trigger { NewEvent = "new-event", NewObject = "new-object", UpdatedObject = "updated-object" } }

impl Trigger {
    pub const CHOICES: &str = "The triggers are new-event, new-object and updated-object.";

    /// Takes the Zapier app's spelling, `new_event`, too.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_lowercase().replace('_', "-");
        Self::ALL.iter().copied().find(|trigger| trigger.name() == name)
    }

    /// Whether an event with this effect is in the trigger's feed, before any filter.
    pub fn carries(self, effect: Effect, include_new: bool) -> bool {
        match self {
            Self::NewEvent => true,
            Self::NewObject => effect == Effect::Created,
            Self::UpdatedObject => effect == Effect::Updated || (include_new && effect == Effect::Created),
        }
    }

    pub fn item_kind(self) -> ItemKind {
        match self {
            Self::NewEvent => ItemKind::Event,
            Self::NewObject | Self::UpdatedObject => ItemKind::Change,
        }
    }
}

/// Filters as a caller writes them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct Filters {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// Event types, comma-separated. `model.*` matches a prefix.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none", deserialize_with = "comma_list")]
    #[schema(value_type = Texts)]
    pub types: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub object_type: Option<String>,
    /// A top-level field that changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changed: Option<String>,
    /// Conditions such as `data.status=active`, all of which must hold.
    #[serde(rename = "where", skip_serializing_if = "Vec::is_empty", deserialize_with = "one_or_many")]
    #[schema(value_type = Texts)]
    pub conditions: Vec<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub include_new: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected text or a list of texts")]
enum Texts {
    One(String),
    Many(Option<Vec<String>>),
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    Ok(match Texts::deserialize(deserializer)? {
        Texts::One(text) => vec![text],
        Texts::Many(texts) => texts.unwrap_or_default(),
    })
}

fn comma_list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    one_or_many(deserializer).map(|texts| (!texts.is_empty()).then(|| texts.join(",")))
}

/// A trigger with its filters, checked.
#[derive(Clone, Debug)]
pub struct Selection {
    pub trigger: Trigger,
    /// In one spelling, so that equal selections have equal digests.
    filters: Filters,
    types: Vec<String>,
    conditions: Vec<Condition>,
}

impl Selection {
    pub fn new(trigger: Trigger, filters: Filters) -> Result<Self> {
        let exact = |name, value: Option<String>| value.map(|value| term(name, &value)).transpose();
        let mut types = filters.types.as_deref().map(type_patterns).transpose()?.unwrap_or_default();
        let mut conditions: Vec<Condition> =
            filters.conditions.iter().map(|text| Condition::parse(text, trigger)).collect::<Result<_>>()?;
        if types.len().max(conditions.len()) > MAX_TERMS {
            return Err(Error::invalid(format!("Give at most {MAX_TERMS} event types and {MAX_TERMS} conditions.")));
        }
        types.sort();
        conditions.sort_by_key(Condition::spelling);
        let filters = Filters {
            source: exact("source", filters.source)?,
            types: filters.types.map(|_| types.join(",")),
            object_type: exact("objectType", filters.object_type)?,
            changed: exact("changed", filters.changed)?,
            conditions: conditions.iter().map(Condition::spelling).collect(),
            include_new: filters.include_new,
        };
        Ok(Self { trigger, filters, types, conditions })
    }

    pub fn filters(&self) -> &Filters {
        &self.filters
    }

    pub fn filters_json(&self) -> String {
        serde_json::to_string(&self.filters).unwrap_or_default()
    }

    /// Names this selection within `scope`. Pacing tokens and subscriptions hold it, so it must never change for a
    /// filter that an earlier release accepted.
    pub fn digest(&self, scope: &[u8]) -> [u8; 16] {
        ids::digest(&[scope, self.trigger.name().as_bytes(), self.filters_json().as_bytes()])
    }

    pub fn matches_every_event(&self) -> bool {
        self.trigger == Trigger::NewEvent && self.filters == Filters::default()
    }

    /// The trigger, and every filter but `where`.
    pub fn matches_labels(&self, labels: &Labels) -> bool {
        let has_changed = |field| Json::from_stored(&labels.changed_fields).elements().any(|name| name.spells(field));
        self.trigger.carries(labels.effect, self.filters.include_new)
            && self.matches_origin(&labels.source_id, labels.object_type.as_deref())
            && (self.types.is_empty() || self.types.iter().any(|pattern| type_matches(pattern, &labels.event_type)))
            && self.filters.changed.as_deref().is_none_or(has_changed)
    }

    /// The filters `source` and `objectType` alone, which apply to an object's latest state too.
    pub fn matches_origin(&self, source_id: &str, object_type: Option<&str>) -> bool {
        self.filters.source.as_deref().is_none_or(|wanted| wanted == source_id)
            && self.filters.object_type.as_deref().is_none_or(|wanted| Some(wanted) == object_type)
    }

    /// The `where` filters alone.
    pub fn matches_item(&self, item: Json) -> bool {
        self.conditions_hold(|path| value_at(item, path))
    }

    fn conditions_hold<'s, 'j>(&'s self, mut value_at: impl FnMut(&'s str) -> Option<Json<'j>>) -> bool {
        self.conditions.iter().all(|condition| value_at(&condition.path).is_some_and(|value| condition.accepts(value)))
    }
}

/// Matches one event against many selections, and looks each path up in its items only once.
pub struct EventMatcher<'a> {
    event: &'a Event,
    labels: Labels<'a>,
    values: HashMap<(ItemKind, &'a str), Option<Json<'a>>>,
}

impl<'a> EventMatcher<'a> {
    pub fn new(event: &'a Event) -> Self {
        Self { event, labels: event.labels(), values: HashMap::default() }
    }

    pub fn matches(&mut self, selection: &'a Selection) -> bool {
        let kind = selection.trigger.item_kind();
        let Some(item) = self.event.item(kind) else { return false };
        selection.matches_labels(&self.labels)
            && selection
                .conditions_hold(|path| *self.values.entry((kind, path)).or_insert_with(|| value_at(item, path)))
    }
}

/// A blank filter is refused, not skipped: it is usually an unfilled template, and would start Zaps on everything.
pub fn term(name: &str, value: &str) -> Result<String> {
    match value.trim() {
        "" => Err(Error::invalid(format!("The filter `{name}` is empty. Give it a value, or leave it out."))),
        long if long.len() > MAX_TERM_BYTES => {
            Err(Error::invalid(format!("The filter `{name}` is longer than {MAX_TERM_BYTES} bytes.")))
        }
        value => Ok(value.to_owned()),
    }
}

fn type_patterns(list: &str) -> Result<Vec<String>> {
    let list = list.trim_matches(|character: char| character == ',' || character.is_whitespace());
    let patterns: Vec<String> = list.split(',').map(|pattern| term("type", pattern)).collect::<Result<_>>()?;
    if patterns.iter().any(|pattern| pattern.strip_suffix('*').unwrap_or(pattern).contains('*')) {
        return Err(Error::invalid("In the filter `type`, a * may stand only at the end, as in model.*"));
    }
    Ok(patterns)
}

fn type_matches(pattern: &str, event_type: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some(prefix) => event_type.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
        None => event_type.eq_ignore_ascii_case(pattern),
    }
}

/// One `where` filter.
#[derive(Clone, Debug)]
struct Condition {
    path: String,
    value: String,
    /// The value as a number, `true`, `false` or `null`, if it reads as one.
    literal: Option<JsonBuf>,
}

impl Condition {
    fn parse(text: &str, trigger: Trigger) -> Result<Self> {
        let text = term("where", text)?;
        let Some((path, value)) = text.split_once('=').map(|(path, value)| (path.trim(), value)) else {
            return Err(Error::invalid("Write the filter `where` as path=value, such as data.status=active."));
        };
        if value.starts_with('=') {
            return Err(Error::invalid(
                "Write the filter `where` as path=value, with one equals sign. If the value itself starts with one, \
                 put a space before it.",
            ));
        }
        let value = value.trim();
        if path.ends_with(['!', '<', '>', '~', '.']) {
            return Err(Error::invalid("The filter `where` tests only for equality: write path=value."));
        }
        let first = path.split('.').next().unwrap_or(path);
        let fields = trigger.item_kind().fields();
        if !fields.iter().any(|field| field == first) {
            return Err(Error::invalid(format!(
                "The filter `where` names `{first}`, which items do not have. For a field of the payload write \
                 data.{path}; the others are {}.",
                fields.join(", ")
            )));
        }
        let literal = JsonBuf::parse(&value.to_lowercase()).ok().filter(|literal| {
            let literal = literal.view();
            !(literal.is_string() || literal.is_array() || literal.is_object())
        });
        Ok(Self { path: path.to_owned(), value: value.to_owned(), literal })
    }

    /// The one way in which it is written for storing. `parse` reads it back as the same condition.
    fn spelling(&self) -> String {
        format!("{}={}{}", self.path, if self.value.starts_with('=') { " " } else { "" }, self.value)
    }

    /// A list is accepted if any of its elements is.
    fn accepts(&self, found: Json) -> bool {
        if found.is_string() {
            found.spells(&self.value)
        } else if found.is_array() {
            found.elements().any(|element| self.accepts(element))
        } else {
            self.literal.as_ref().is_some_and(|literal| literal.view().same_value(found))
        }
    }
}
