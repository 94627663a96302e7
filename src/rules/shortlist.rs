//! Narrows many selections to the few that may match an event, so that idle subscriptions cost the writer little.

use foldhash::HashMap;

use super::filter::{Candidate, Selection, Trigger};
use super::item::value_at;
use super::terms::{self, Term};
use crate::json::Json;

/// Each selection is filed, by its place in the list given, under the terms of its first demand.
#[derive(Default)]
pub struct Shortlist {
    by_term: HashMap<Term, Vec<usize>>,
    undemanding: Vec<usize>,
    /// The paths that those demands name, each with whether it is in the event's item or the change's.
    paths: Vec<(bool, String)>,
}

impl Shortlist {
    pub fn of<'s>(selections: impl IntoIterator<Item = &'s Selection>) -> Self {
        let mut list = Self::default();
        for (place, selection) in selections.into_iter().enumerate() {
            match terms::demands(selection).first() {
                Some(first) => first.any_of.iter().for_each(|&term| list.by_term.entry(term).or_default().push(place)),
                None => list.undemanding.push(place),
            }
            let is_on_events = selection.trigger == Trigger::NewEvent;
            list.paths.extend(selection.conditions().next().map(|(path, _)| (is_on_events, path.to_owned())));
        }
        list.paths.sort();
        list.paths.dedup();
        list
    }

    /// The places of the selections that may match, in order.
    pub fn for_event(&self, event: &Candidate, event_item: Json, change_item: Option<Json>) -> Vec<usize> {
        let mut places = self.undemanding.clone();
        if self.by_term.is_empty() {
            return places;
        }
        let mut note = |term| places.extend(self.by_term.get(&term).into_iter().flatten());
        terms::of_labels(event, &mut note);
        terms::of_changed_fields(event, &mut note);
        for (is_on_events, path) in &self.paths {
            let item = if *is_on_events { Some(event_item) } else { change_item };
            if let Some(value) = item.and_then(|item| value_at(item, path)) {
                terms::of_value(*is_on_events, path, value, &mut note);
            }
        }
        places.sort_unstable();
        places.dedup();
        places
    }
}
