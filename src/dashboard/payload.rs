//! Payloads and changes as rows of names and values, for people who do not read JSON.

use indexmap::IndexMap;

use super::words::clip;
use crate::events::event::Event;
use crate::json::Json;

const MAX_FIELDS: usize = 300;
const MAX_CHANGES: usize = 50;
const MAX_NAME_CHARS: usize = 200;
const MAX_VALUE_CHARS: usize = 1000;
/// What lies deeper is shown as one value.
const MAX_DEPTH: usize = 8;

pub struct Rows<T> {
    pub rows: Vec<T>,
    /// There are more than a page shows.
    pub truncated: bool,
}

/// `None` stands for null, and for an empty text, list or object.
pub type Text = Option<String>;

pub struct Difference {
    pub name: String,
    pub before: Text,
    pub after: Text,
}

pub fn fields(value: Json) -> Rows<(String, Text)> {
    let mut leaves = Vec::new();
    flatten("", value, 0, &mut leaves);
    Rows::first(MAX_FIELDS, leaves.into_iter().map(|(name, value)| (name, text(value))))
}

/// What an event changed in its object, down to the innermost fields.
pub fn differences(event: &Event) -> Rows<Difference> {
    let leaves = |state: &str, field: &str| {
        let mut leaves = Vec::new();
        if let Some(value) = event.change_item.as_ref().and_then(|item| item.view().get(state)?.get(field)) {
            flatten(field, value, 0, &mut leaves);
        }
        leaves.into_iter().collect::<IndexMap<_, _>>()
    };
    let mut all = Vec::new();
    let mut has_unread_fields = false;
    for field in event.changed_fields.view().elements().filter_map(Json::text).take(MAX_CHANGES + 1) {
        let old = leaves("previous", &field);
        let new = leaves("data", &field);
        has_unread_fields |= old.len().max(new.len()) > MAX_FIELDS;
        let names = new.keys().chain(old.keys().filter(|name| !new.contains_key(*name)));
        let changes = names.filter_map(|name| difference(name, old.get(name).copied(), new.get(name).copied()));
        all.extend(changes.take(MAX_CHANGES + 1));
    }
    let rows = Rows::first(MAX_CHANGES, all.into_iter());
    Rows { truncated: rows.truncated || has_unread_fields, ..rows }
}

fn difference(name: &str, before: Option<Json>, after: Option<Json>) -> Option<Difference> {
    let is_same = before.zip(after).is_some_and(|(before, after)| before.same_value(after));
    let row = Difference { name: name.to_owned(), before: before.and_then(text), after: after.and_then(text) };
    (!is_same && (row.before.is_some() || row.after.is_some())).then_some(row)
}

impl<T> Rows<T> {
    fn first(most: usize, mut all: impl Iterator<Item = T>) -> Self {
        Self { rows: all.by_ref().take(most).collect(), truncated: all.next().is_some() }
    }
}

/// Collects the innermost values with their paths. It stops one past `MAX_FIELDS`, so the caller sees there are more.
fn flatten<'a>(path: &str, value: Json<'a>, depth: usize, leaves: &mut Vec<(String, Json<'a>)>) {
    let members = value.members().map(|(name, member)| (name.text().unwrap_or_default().into_owned(), member));
    let elements = value.elements().zip(1..).map(|(element, number): (_, u64)| (number.to_string(), element));
    let mut children = members.chain(elements).peekable();
    if depth == MAX_DEPTH || children.peek().is_none() {
        return leaves.push((clip(path, MAX_NAME_CHARS), value));
    }
    while leaves.len() <= MAX_FIELDS
        && let Some((name, child)) = children.next()
    {
        let name = clip(&name, MAX_NAME_CHARS);
        flatten(&if path.is_empty() { name } else { format!("{path} › {name}") }, child, depth + 1, leaves);
    }
}

fn text(value: Json) -> Text {
    let is_empty = matches!(value.as_raw(), "null" | "\"\"" | "[]" | "{}");
    (!is_empty).then(|| clip(value.text().as_deref().unwrap_or(value.as_raw()), MAX_VALUE_CHARS))
}
