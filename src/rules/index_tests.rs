//! The index and the shortlist may pass over only what the filter would refuse.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::filter::{Candidate, Filters, Selection, Trigger};
use super::object::Effect;
use super::postings::{BLOCK, EventSet, Postings, shard_of};
use super::shortlist::Shortlist;
use super::terms::{self, Term};
use crate::json::{Json, JsonBuf};

const NAMES: [&str; 8] = ["a", "b", "0", "+1", "a.b", "a.0", "", "é\\n"];
const VALUES: [&str; 12] =
    ["1", "1.0", "10E-1", "-0", "0", "1E99999999999999999999", "true", "TRUE", "null", "é", "e", ""];
const TYPES: [&str; 5] = ["a.b", "A.B", "a.bc", "é.b", "a.type.that.is.longer.than.any.prefix.that.is.kept"];

fn json() -> impl Strategy<Value = String> {
    let as_written =
        select(&VALUES[..]).prop_map(str::to_owned).prop_filter("JSON", |text| JsonBuf::parse(text).is_ok());
    let leaf = prop_oneof![as_written, select(&VALUES[..]).prop_map(|text| format!("\"{text}\""))];
    leaf.prop_recursive(3, 24, 4, |inner| {
        let member = |(name, value)| format!("\"{name}\":{value}");
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(|values| format!("[{}]", values.join(","))),
            vec((select(&NAMES[..]), inner), 0..5)
                .prop_map(move |members| format!("{{{}}}", Vec::from_iter(members.into_iter().map(member)).join(","))),
        ]
    })
}

/// Whether the filter takes this event, and whether the index lets it through.
fn verdicts(trigger: Trigger, filters: Filters, event_type: &str, effect: Effect, data: &str) -> Option<(bool, bool)> {
    let selection = Selection::new(trigger, filters).ok()?;
    let (item, changed_fields) = (format!(r#"{{"data":{data}}}"#), Json::from_stored(r#"["a","é\n"]"#));
    let event = Candidate { source_id: "s", event_type, object_type: Some("o"), effect, changed_fields };
    let (item, mut held) = (Json::from_stored(&item), Vec::new());
    let items = if trigger == Trigger::NewEvent { (item, None) } else { (Json::EMPTY_OBJECT, Some(item)) };
    assert!(terms::collect(&event, Some(items), &mut held));
    let is_met = |demand: &terms::Demand| demand.any_of.iter().any(|term| held.contains(term));
    let is_selected = selection.admits(&event) && selection.conditions_hold(item);
    let listed = Shortlist::of([&selection]).for_event(&event, items.0, items.1);
    assert!(!is_selected || listed == [0], "the shortlist left out {selection:?} for {data}");
    Some((is_selected, terms::demands(&selection).iter().all(is_met)))
}

fn bare_event() -> Candidate<'static> {
    let changed_fields = Json::from_stored("[]");
    Candidate { source_id: "s", event_type: "a", object_type: None, effect: Effect::Nothing, changed_fields }
}

fn condition(text: String, data: &str) -> Option<(bool, bool)> {
    verdicts(Trigger::NewEvent, Filters { conditions: vec![text], ..Filters::default() }, "a", Effect::Nothing, data)
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_item_that_a_condition_takes_has_its_term(data in json()) {
        let steps = NAMES.map(|name| format!(".{}", name.replace("\\n", "\n")));
        let pairs = steps.iter().flat_map(|first| steps.iter().map(move |second| format!("{first}{second}")));
        for path in pairs.chain(steps.clone()).chain([String::new()]) {
            for value in VALUES {
                prop_assert_ne!(condition(format!("data{path}={value}"), &data), Some((true, false)), "{}={}", path, value);
            }
        }
    }

    #[test]
    fn a_block_gives_back_the_events_of_each_term(events in btree_map(any::<u64>(), vec(0..BLOCK as usize, 0..130), 1..200)) {
        let mut postings = Postings::default();
        events.iter().for_each(|(&term, places)| places.iter().for_each(|&place| postings.add(place, Term(term))));
        let lists = postings.into_lists();
        for (&term, places) in &events {
            let ((rare, common), mut found, mut expected) = (&lists[shard_of(Term(term))], EventSet::NONE, EventSet::NONE);
            found.add_those_with(Term(term), rare, common);
            places.iter().for_each(|&place| expected.add(place));
            prop_assert!(found == expected);
            let passed_over = |place: &usize| found.gaps(BLOCK).any(|gap| gap.holds(BLOCK + 1 + *place as i64));
            prop_assert!(!places.iter().take(4).any(passed_over));
        }
    }
}

#[test]
fn on_labels_the_index_and_the_filter_agree() {
    let some = |text: &str| Some(text.to_owned());
    let prefixes = TYPES.iter().flat_map(|name| name.char_indices().map(|(end, _)| format!("{}*", &name[..end])));
    let patterns = prefixes.chain(TYPES.map(str::to_owned)).chain(["x,a.b".to_owned()]);
    let mut all: Vec<_> = patterns.map(|types| Filters { types: Some(types), ..Filters::default() }).collect();
    for name in ["s", "o", "a", "é"] {
        all.push(Filters { source: some(name), ..Filters::default() });
        all.push(Filters { object_type: some(name), include_new: true, ..Filters::default() });
        all.push(Filters { changed: some(name), ..Filters::default() });
    }
    for (filters, event_type) in all.iter().flat_map(|filters| TYPES.map(|name| (filters, name))) {
        for trigger in Trigger::ALL {
            for effect in [Effect::Nothing, Effect::Created, Effect::Updated] {
                let (filter, index) = verdicts(trigger, filters.clone(), event_type, effect, "1").unwrap();
                assert_eq!(filter, index, "{trigger:?} {filters:?} {event_type} {effect:?}");
            }
        }
    }
}

#[test]
fn a_condition_passes_over_another_value_and_another_path() {
    let data = r#"{"a":10,"b":[{"c":"x"}]}"#;
    for (text, holds) in [("a=1e1", true), ("b.0.c=x", true), ("a=1", false), ("a=x", false), ("b.0.c=X", false)] {
        assert_eq!(condition(format!("data.{text}"), data), Some((holds, holds)), "{text}");
    }
}

#[test]
fn an_item_that_is_too_deep_or_too_wide_is_opaque() {
    let deep = |levels| format!("{}1{}", "[".repeat(levels), "]".repeat(levels));
    let wide = |values| format!("[{}]", vec!["1"; values].join(","));
    for (item, is_whole) in [(deep(15), true), (deep(16), false), (wide(2048), true), (wide(2049), false)] {
        assert_eq!(terms::collect(&bare_event(), Some((Json::from_stored(&item), None)), &mut Vec::new()), is_whole);
    }
}

#[test]
fn a_shortlist_goes_by_what_tells_selections_apart_and_lists_each_once() {
    let selection = |customer| {
        let conditions = vec!["data.active=true".to_owned(), format!("data.customer={}", customer % 50)];
        Selection::new(Trigger::NewEvent, Filters { conditions, ..Filters::default() }).unwrap()
    };
    let item = format!(r#"{{"data":{{"active":true,"customer":[{}]}}}}"#, ["7"; 10_000].join(","));

    let places = Shortlist::of(&Vec::from_iter((0..100).map(selection))).for_event(
        &bare_event(),
        Json::from_stored(&item),
        None,
    );

    assert_eq!(places, [7, 57]);
    assert!(places.capacity() < 100, "it grew with the item");
}

/// If this fails, databases that are indexed already would miss events.
#[test]
fn the_stored_form_is_that_of_earlier_releases() {
    let (item, changed_fields) = (Json::from_stored(r#"{"a.b":[1.50,true,null,"é"]}"#), Json::from_stored(r#"["a"]"#));
    let event = Candidate {
        source_id: "s",
        event_type: "A.b",
        object_type: Some("o"),
        effect: Effect::Created,
        changed_fields,
    };
    let (mut postings, mut held) = (Postings::default(), Vec::new());
    terms::collect(&event, Some((item, Some(item))), &mut held);
    held.iter().for_each(|&term| postings.add(7, term));
    (0..100).for_each(|place| postings.add(place, held[0]));

    let lists = postings.into_lists();

    let parts: Vec<&[u8]> = lists.iter().flat_map(|(rare, common)| [&rare[..], &common[..]]).collect();
    assert_eq!(hex::encode(crate::ids::digest::<8>(&parts)), "02af707b6513c1b3");
}
