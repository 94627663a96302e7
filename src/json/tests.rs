use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use super::*;

fn compact(text: &str) -> String {
    JsonBuf::parse(text).unwrap().into_string()
}

#[test]
fn whatever_javascript_accepts_is_kept_with_every_digit() {
    for (sent, kept) in [
        (" [ 9007199254740993 ,\r\n\t1e999 , -0.10 ] ", "[9007199254740993,1e999,-0.10]"),
        (r#""\u00e9\/\ud83c\udf89\u0000\u000a\u0022 ""#, r#""é/🎉\u0000\n\" ""#),
        (r#"{"\uD83C":"\udf89\ud83c\n"}"#, r#"{"\ud83c":"\udf89\ud83c\n"}"#),
        (r#"{"a":1,"a":2,"":{ },"__proto__":"\\"}"#, r#"{"a":1,"a":2,"":{},"__proto__":"\\"}"#),
    ] {
        assert_eq!(compact(sent), kept);
    }
}

#[test]
fn whatever_javascript_refuses_is_refused() {
    for text in ["", "{", "[1,]", "{\"a\":1,}", "01", "1.", "NaN", "'a'", "\"\n\"", r#""\x""#, r#""\u12g4""#, "{} {}"] {
        assert!(matches!(JsonBuf::parse(text), Err(JsonError::Syntax(_))), "{text}");
    }
}

#[test]
fn nesting_stops_at_128_levels() {
    let nested = |depth| JsonBuf::parse(&("[".repeat(depth) + &"]".repeat(depth)));
    assert!(nested(128).is_ok());
    assert!(matches!(nested(129), Err(JsonError::TooDeep)));
    assert!(matches!(nested(100_000), Err(JsonError::TooDeep)));
}

#[test]
fn stringified_is_what_javascript_prints() {
    for (sent, printed) in [
        (
            "[1.0,1E3,-0,1e21,1e-7,9007199254740993,1e999,true,null]",
            "[1,1000,0,1e+21,1e-7,9007199254740992,null,true,null]",
        ),
        (r#"{"b":1,"10":[],"2":{},"b":"]","02":0,"-1":0}"#, r#"{"2":{},"10":[],"b":"]","02":0,"-1":0}"#),
        (r#"{"a":0,"4294967295":0,"4294967294":0}"#, r#"{"4294967294":0,"a":0,"4294967295":0}"#),
    ] {
        assert_eq!(JsonBuf::parse(sent).unwrap().view().stringified(), printed);
    }
}

#[test]
fn a_path_finds_members_elements_and_names_with_dots() {
    let json = JsonBuf::parse(r#"{"a":{"b":[0,{"c":"x"}]},"d.e":{"f":1},"g":1,"g":2,"q\"":3}"#).unwrap();
    let at = |path| json.view().at(path).map(Json::as_raw);
    assert_eq!([at("a.b.1.c"), at("d.e.f"), at("g"), at("q\"")], [Some("\"x\""), Some("1"), Some("2"), Some("3")]);
    assert_eq!([at("a.b.2"), at("a.b.c"), at("g.h"), at(""), at("d")], [None; 5]);
}

#[test]
fn a_path_finds_empty_and_escaped_names_and_keeps_to_its_own_branch() {
    let json =
        JsonBuf::parse(r#"{"a":{"b":[0,{"c":1}],"c":2},"b":{"c":3},"d.e":{"c":4},"":{"c":5},"e":{},"\n":{"c":6}}"#);
    let json = json.unwrap();
    let found = [("a.b.1.c", "1"), ("a.c", "2"), ("b.c", "3"), ("d.e.c", "4"), (".c", "5"), ("e", "{}"), ("\n.c", "6")];
    let missing = ["e.c", "d.c", "a.b.c", "\\n.c"].map(|path| (path, None));
    for (path, value) in found.map(|(path, value)| (path, Some(value))).into_iter().chain(missing) {
        assert_eq!(json.view().at(path).map(Json::as_raw), value, "{path}");
    }
}

#[test]
fn a_string_ends_at_its_quote_wherever_its_escapes_fall() {
    for filler in ["#", "]", "¢", "\u{700}"] {
        for (before, after) in (0..80).flat_map(|before| (0..10).map(move |after| (before, after))) {
            for escape in ["", r#"\""#, r"\\"] {
                let string = format!("\"{}{escape}{}\"", filler.repeat(before), filler.repeat(after));
                let array = format!(r#"[{string},"the next one",{string}]"#);
                let found: Vec<_> = Json::from_stored(&array).elements().map(Json::as_raw).collect();
                assert_eq!(found, [&string, r#""the next one""#, &string]);
            }
        }
    }
}

#[test]
fn values_are_equal_whatever_their_spelling_and_only_then() {
    let same = |left, right| Json::from_stored(left).same_value(Json::from_stored(right));
    assert!(same(r#"{"a":[100,0],"b":0.5}"#, r#"{"b":5e-1,"a":[1.0E+2,-0]}"#));
    for (left, right) in [("9007199254740993", "9007199254740992"), ("1", "\"1\""), ("[1]", "[1,1]"), ("1", "-1")] {
        assert!(!same(left, right) && !same(right, left), "{left}");
    }
}

fn values() -> impl Strategy<Value = Value> {
    let text = || "[a-c\"\\\\/\\x00\n,:{}\\[\\] é🎉]{0,5}";
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i32>().prop_map(Value::from),
        text().prop_map(Value::from)
    ];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::from),
            btree_map(text(), inner, 0..4).prop_map(Value::from_iter)
        ]
    })
}

fn reads_as(json: Json, value: &Value) -> bool {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(members) => members.iter().map(|(name, child)| (name.clone(), child)).collect(),
        Value::Array(elements) => {
            elements.iter().enumerate().map(|(place, child)| (place.to_string(), child)).collect()
        }
        Value::String(text) => return json.text().as_deref() == Some(text),
        other => return serde_json::to_string(other).is_ok_and(|text| text == json.as_raw()),
    };
    json.members().count() + json.elements().count() == children.len()
        && children.iter().all(|(name, child)| json.at(name).is_some_and(|found| reads_as(found, child)))
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn reading_the_text_agrees_with_a_parsed_tree(value in values()) {
        let json = JsonBuf::parse(&ascii_only(&format!("{value:#}"))).unwrap();
        prop_assert_eq!(json.view().as_raw(), value.to_string());
        prop_assert_eq!(json.view().stringified(), value.to_string());
        prop_assert!(reads_as(json.view(), &value));
    }

    #[test]
    fn any_path_finds_valid_json_or_nothing(value in values(), path in "[a-c01.é-]{0,8}") {
        let text = value.to_string();
        if let Some(found) = Json::from_stored(&text).at(&path) {
            prop_assert_eq!(compact(found.as_raw()), found.as_raw());
        }
    }
}
