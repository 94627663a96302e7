//! Seeded property tests of the filters and pacing tokens, which any caller may write.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;

use super::cursor;
use super::filter::{Filters, Selection, Trigger};
use super::page::{Feed, Match};
use crate::db::Flow;
use crate::error::{Code, Result};
use crate::events::event::{Effect, Labels};
use crate::events::span::{Order, Span};
use crate::events::visibility::Watermarks;
use crate::ids::Sequence;
use crate::json::Json;

/// Text made of the pieces that filters give meaning to.
fn awkward() -> impl Strategy<Value = String> {
    let pieces = "data data. data.a= id= a . , = * ! \" \\ [ ] 0 - 1e999 1e-9223372036854775808 null TRUE é İ 🎉 \0";
    vec(select(pieces.split(' ').chain([" "]).collect::<Vec<_>>()), 0..6).prop_map(|pieces| pieces.concat())
}

fn selects(selection: &Selection, event_type: &str, item: &str) -> bool {
    let labels = Labels {
        source_id: "a".into(),
        event_type: event_type.into(),
        object_type: None,
        effect: Effect::Updated,
        changed_fields: r#"["a"]"#.into(),
    };
    selection.matches_labels(&labels) & selection.matches_item(Json::from_stored(item))
}

/// A log that ends at `head`, with at most one match.
struct Log {
    head: i64,
    only_match: Option<i64>,
}

impl Feed for Log {
    fn watermarks(&self) -> Watermarks {
        Watermarks { head: Sequence(self.head), ..Watermarks::default() }
    }

    fn nonce_at(&mut self, sequence: Sequence) -> Result<i64> {
        Ok(sequence.0 % 0xabc_def)
    }

    fn scan(&mut self, span: Span, _: Order, visit: &mut dyn FnMut(Match) -> Flow) -> Result<()> {
        let only_match = self.only_match.map(|sequence| Sequence(sequence.clamp(1, self.head)));
        if let Some(sequence) = only_match.filter(|&sequence| span.after < sequence && sequence <= span.through) {
            let _last_anyway = visit(Match { sequence, size: 2, item: Some("{}") });
        }
        Ok(())
    }
}

fn token_at(head: i64, only_match: Option<i64>) -> String {
    cursor::poll(&mut Log { head, only_match }, "", b"query").unwrap().token
}

fn is_accepted(token: &str, query: &[u8], head: i64) -> bool {
    cursor::Cursor::from_token(&mut Log { head, only_match: None }, token, query).unwrap().is_some()
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_filter_is_refused_or_means_the_same_once_stored(
        trigger in select(Trigger::ALL),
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
        let token = token_at(head, tail);
        let read = cursor::Cursor::from_token(&mut Log { head, only_match: None }, &format!(" {token}\n"), b"query");
        let written = read.unwrap().unwrap().to_token(&mut Log { head, only_match: None }, b"query");
        prop_assert_eq!(&written.unwrap(), &token);
        prop_assert!(!is_accepted(&token, b"another", head));
        prop_assert!(!is_accepted(&token, b"query", head - 1));
    }

    #[test]
    fn a_damaged_token_is_unreadable(head in 1..i64::MAX, place in any::<Index>(), cut in 0..50_usize, put in "[A-Za-z0-9_=é -]{0,4}") {
        let token = token_at(head, None);
        let (before, after) = token.split_at(place.index(token.len() + 1));
        let damaged = [before, &put, after.get(cut..).unwrap_or("")].concat();
        prop_assert_eq!(is_accepted(&damaged, b"query", i64::MAX), damaged.trim() == token);
    }
}
