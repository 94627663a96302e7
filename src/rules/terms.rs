//! The terms under which an event is indexed, and those that a selection demands.
//!
//! An event that a selection matches always meets its demands. The reverse need not hold, since the filter has the
//! last word. Terms are stored, so a change to how they are made needs a migration that empties the index.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::filter::{Candidate, Selection, Trigger};
use super::object::Effect;
use crate::json::{Json, plain_spelling};

/// An event with more terms or levels than these is left opaque, which bounds the memory and time that a block takes.
const MOST_TERMS: usize = 2048;
const MOST_LEVELS: usize = 16;
const LONGEST_PREFIX: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(pub u64);

const EFFECT: Term = Term(1);
const SOURCE: Term = Term(2);
const OBJECT_TYPE: Term = Term(3);
const TYPE: Term = Term(4);
const TYPE_PREFIX: Term = Term(5);
const CHANGED: Term = Term(6);
const EVENT_ITEM: Term = Term(7);
const CHANGE_ITEM: Term = Term(8);

impl Term {
    fn and(self, part: impl AsRef<[u8]>) -> Self {
        Self(xxh3_64_with_seed(part.as_ref(), self.0))
    }

    /// Numbers are left out, since a filter may name an array's element by one or not at all.
    fn down(self, path: &str) -> Self {
        path.split('.').filter(|name| name.parse::<usize>().is_err()).fold(self, Self::and)
    }

    fn holding(self, value: &str) -> Self {
        Self(!self.0).and(plain_spelling(value).as_bytes())
    }

    fn of_leaf(self, value: Json) -> Self {
        self.holding(value.text().as_deref().unwrap_or("null"))
    }
}

fn type_prefix(prefix: &[u8]) -> Term {
    TYPE_PREFIX.and(&prefix[..prefix.len().min(LONGEST_PREFIX)])
}

/// What a `where` names.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemPath {
    /// Or else in the change's item.
    pub is_in_event_item: bool,
    pub text: String,
    term: Term,
}

/// Adds all of an event's terms. Gives whether they cover its contents; if not, it is opaque.
pub fn collect(event: &Candidate, items: Option<(Json, Option<Json>)>, terms: &mut Vec<Term>) -> bool {
    of_labels(event, &mut |term| terms.push(term));
    let Some((event_item, change_item)) = items else { return false };
    let labels = terms.len();
    let mut add = |term| terms.push(term);
    of_changed_fields(event, &mut add);
    let is_shallow = of_leaves(EVENT_ITEM, event_item, MOST_LEVELS, &mut add)
        && change_item.is_none_or(|item| of_leaves(CHANGE_ITEM, item, MOST_LEVELS, &mut add));
    let is_whole = is_shallow && terms.len() - labels <= MOST_TERMS;
    if !is_whole {
        terms.truncate(labels);
    }
    is_whole
}

pub fn of_labels(event: &Candidate, add: &mut impl FnMut(Term)) {
    let event_type = event.event_type.to_ascii_lowercase();
    let prefixes = (0..=event_type.len().min(LONGEST_PREFIX)).map(|end| type_prefix(&event_type.as_bytes()[..end]));
    [EFFECT.and([event.effect as u8]), SOURCE.and(event.source_id), TYPE.and(&event_type)]
        .into_iter()
        .chain(event.object_type.map(|name| OBJECT_TYPE.and(name)))
        .chain(prefixes)
        .for_each(add);
}

pub fn of_changed_fields(event: &Candidate, add: &mut impl FnMut(Term)) {
    event.changed_fields.elements().filter_map(Json::text).for_each(|name| add(CHANGED.and(name.as_bytes())));
}

/// Those that a `where` on `path` could demand of the value there.
pub fn of_value(path: &ItemPath, value: Json, add: &mut impl FnMut(Term)) {
    if value.is_array() {
        value.elements().for_each(|element| of_value(path, element, add));
    } else if !value.is_object() {
        add(path.term.of_leaf(value));
    }
}

/// Gives whether it reached them all within so many levels.
fn of_leaves(path: Term, value: Json, levels: usize, add: &mut impl FnMut(Term)) -> bool {
    let Some(below) = levels.checked_sub(1) else { return false };
    if value.is_object() {
        value.members().all(|(name, member)| of_leaves(path.down(&name.text().unwrap_or_default()), member, below, add))
    } else if value.is_array() {
        value.elements().all(|element| of_leaves(path, element, below, add))
    } else {
        add(path.of_leaf(value));
        true
    }
}

pub struct Demand {
    pub any_of: Vec<Term>,
    /// An opaque event meets it too.
    pub is_on_contents: bool,
    /// For a `where`.
    pub path: Option<ItemPath>,
}

/// Those on contents come first, as the likelier to be rare. With none, every event matches.
pub fn demands(selection: &Selection) -> Vec<Demand> {
    let (filters, is_on_events) = (selection.filters(), selection.trigger == Trigger::NewEvent);
    let values = selection.conditions().map(|(path, value)| {
        let term = if is_on_events { EVENT_ITEM } else { CHANGE_ITEM }.down(path);
        (term.holding(value), Some(ItemPath { is_in_event_item: is_on_events, text: path.to_owned(), term }))
    });
    let contents = values.chain(filters.changed.iter().map(|name| (CHANGED.and(name), None)));

    let types = selection.type_patterns().iter().map(|pattern| pattern.to_ascii_lowercase()).map(|pattern| {
        pattern.strip_suffix('*').map_or_else(|| TYPE.and(&pattern), |prefix| type_prefix(prefix.as_bytes()))
    });
    let effects = [Effect::Created, Effect::Updated]
        .into_iter()
        .filter(|&effect| !is_on_events && selection.trigger.carries(effect, filters.include_new));
    let labels: [Vec<Term>; _] = [
        types.collect(),
        filters.object_type.iter().map(|name| OBJECT_TYPE.and(name)).collect(),
        filters.source.iter().map(|id| SOURCE.and(id)).collect(),
        effects.map(|effect| EFFECT.and([effect as u8])).collect(),
    ];
    let labels = labels.into_iter().filter(|terms| !terms.is_empty());
    contents
        .map(|(term, path)| Demand { any_of: vec![term], is_on_contents: true, path })
        .chain(labels.map(|any_of| Demand { any_of, is_on_contents: false, path: None }))
        .collect()
}
