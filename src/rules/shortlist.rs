//! Narrows many selections to the few that may match an event, so that idle subscriptions cost the writer little.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::filter::{Candidate, Selection};
use super::item::value_at;
use super::terms::{self, Demand, ItemPath, Term};
use crate::json::Json;

/// Each selection is filed, by its place in the list given, under the terms of one of its demands.
#[derive(Default)]
pub struct Shortlist {
    by_term: HashMap<Term, Vec<usize>>,
    undemanding: Vec<usize>,
    /// Those that the filed demands name.
    paths: BTreeSet<ItemPath>,
}

impl Shortlist {
    pub fn of<'s>(selections: impl IntoIterator<Item = &'s Selection>) -> Self {
        let demands: Vec<Vec<Demand>> = selections.into_iter().map(terms::demands).collect();
        let (mut term_uses, mut path_uses) = (HashMap::<_, usize>::default(), HashMap::<_, usize>::default());
        for Demand { any_of, path, .. } in demands.iter().flatten() {
            any_of.iter().for_each(|term| *term_uses.entry(term).or_default() += 1);
            *path_uses.entry(path).or_default() += 1;
        }
        // A path is looked up in every event, which pays only if it serves several selections.
        let cost = |Demand { any_of, path, .. }: &&Demand| {
            (path.is_some() && path_uses[path] == 1, any_of.iter().map(|term| term_uses[term]).sum::<usize>())
        };
        let mut list = Self::default();
        for (place, demands) in demands.iter().enumerate() {
            let Some(Demand { any_of, path, .. }) = demands.iter().min_by_key(cost) else {
                list.undemanding.push(place);
                continue;
            };
            any_of.iter().for_each(|&term| list.by_term.entry(term).or_default().push(place));
            list.paths.extend(path.clone());
        }
        list
    }

    /// The places of the selections that may match, in order.
    pub fn for_event(&self, event: &Candidate, event_item: Json, change_item: Option<Json>) -> Vec<usize> {
        let mut places = self.undemanding.clone();
        if self.by_term.is_empty() {
            return places;
        }
        // A list may hold one value a million times.
        let mut noted = HashSet::default();
        let mut note =
            |term| places.extend(self.by_term.get(&term).filter(|_| noted.insert(term)).into_iter().flatten());
        terms::of_labels(event, &mut note);
        terms::of_changed_fields(event, &mut note);
        for path in &self.paths {
            let item = if path.is_in_event_item { Some(event_item) } else { change_item };
            if let Some(value) = item.and_then(|item| value_at(item, &path.text)) {
                terms::of_value(path, value, &mut note);
            }
        }
        places.sort_unstable();
        places.dedup();
        places
    }
}
