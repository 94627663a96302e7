//! Seeded property tests of the filters and pacing tokens, which any caller may write.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;

use super::filter::{Candidate, Filters, Selection, Trigger};
use super::object::Effect;
use super::pacing::Cursor;
use super::page::Page;
use crate::error::Code;
use crate::json::Json;

/// Text made of the pieces that filters give meaning to.
fn awkward() -> impl Strategy<Value = String> {
    let pieces = "data data. data.a= id= a . , = * ! \" \\ [ ] 0 - 1e999 1e-9223372036854775808 null TRUE é İ 🎉 \0";
    vec(select(pieces.split(' ').chain([" "]).collect::<Vec<_>>()), 0..6).prop_map(|pieces| pieces.concat())
}

fn selects(selection: &Selection, event_type: &str, item: &str) -> bool {
    let changed_fields = Json::from_stored(r#"["a"]"#);
    let candidate =
        Candidate { source_id: "a", event_type, object_type: None, effect: Effect::Updated, changed_fields };
    selection.admits(&candidate) & selection.conditions_hold(Json::from_stored(item))
}

fn cursor_at(head: i64, tail: Option<i64>) -> Cursor {
    let mut page = Page::default();
    page.tail = tail.map(|tail| tail.clamp(1, head));
    Cursor::after_plain(&page, head)
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_filter_is_refused_or_means_the_same_once_stored(
        trigger in select(&Trigger::ALL[..]),
        types in option::of(awkward()),
        conditions in vec(awkward(), 0..2),
        text in awkward(),
    ) {
        match Selection::new(trigger, Filters { types, conditions, ..Filters::default() }) {
            Err(error) => prop_assert_eq!(error.code, Code::INVALID_REQUEST),
            Ok(selection) => {
                let stored = Selection::new(trigger, serde_json::from_str(&selection.filters_json()).unwrap()).unwrap();
                let item = json!({ "id": text, "data": { "a": [0, null, true, { "a": text }], "a.a": 1.5 } }).to_string();
                prop_assert_eq!(stored.digest(b""), selection.digest(b""));
                prop_assert_eq!(selects(&stored, &text, &item), selects(&selection, &text, &item));
            }
        }
    }

    #[test]
    fn a_condition_selects_the_text_that_it_names_and_no_other(wanted in awkward(), other in awkward()) {
        let filters = Filters { conditions: vec![format!("data.a= {wanted}")], ..Filters::default() };
        let selection = Selection::new(Trigger::NewEvent, filters).unwrap();
        for text in [wanted.trim(), &other] {
            prop_assert_eq!(selects(&selection, "a", &json!({ "data": { "a": text } }).to_string()), text == wanted.trim());
        }
    }

    #[test]
    fn a_token_is_read_only_for_its_query_and_never_ahead_of_the_feed(head in 1..i64::MAX, tail in any::<Option<i64>>()) {
        let cursor = cursor_at(head, tail);
        let token = cursor.token(b"query");
        prop_assert_eq!(Cursor::read(&format!(" {token}\n"), b"query", head), Some(cursor));
        prop_assert_eq!(Cursor::read(&token, b"another", head), None);
        prop_assert_eq!(Cursor::read(&token, b"query", head - 1), None);
    }

    #[test]
    fn a_damaged_token_is_unreadable(head in 1..i64::MAX, place in any::<Index>(), cut in 0..50_usize, put in "[A-Za-z0-9_=é -]{0,4}") {
        let token = cursor_at(head, None).token(b"query");
        let (before, after) = token.split_at(place.index(token.len() + 1));
        let damaged = [before, &put, after.get(cut..).unwrap_or("")].concat();
        prop_assert_eq!(Cursor::read(&damaged, b"query", i64::MAX).is_some(), damaged.trim() == token);
    }
}
