use std::fmt::Write;

use super::*;
use crate::provider::value_source::ValueSource;

const DOCS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/providers.md");

fn table() -> String {
    let mut table =
        "| `provider` | Sender | Confirmed | Checked by | Also signed | Secret |\n|---|---|---|---|---|---|\n"
            .to_owned();
    for provider in CATALOG.iter() {
        let ProviderInfo { id, title, confirmed, secret_help, .. } = provider.info();
        let schemes = &provider.spec().schemes;
        let mut algorithms: Vec<_> =
            schemes.iter().map(|scheme| serde_json::to_value(scheme.algorithm).unwrap()).collect();
        algorithms.dedup();
        let algorithms = algorithms.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" or ");
        let (ValueSource::Header(place) | ValueSource::Json(place)) = &schemes[0].from[0] else { panic!("{id}") };
        let also = [(schemes[0].timestamp.is_some(), "time"), (schemes[0].covers_url(), "URL")];
        let also = also.iter().filter(|(signed, _)| *signed).map(|(_, what)| *what).collect::<Vec<_>>().join(", ");
        writeln!(table, "| `{id}` | {title} | {confirmed} | {algorithms} in `{place}` | {also} | {secret_help} |")
            .unwrap();
    }
    table
}

#[test]
fn the_table_in_the_docs_is_what_the_files_say() {
    let docs = std::fs::read_to_string(DOCS).unwrap();
    let start = docs.find("| `provider` |").unwrap();
    let end = start + docs[start..].find("\n\n").unwrap() + 1;
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(DOCS, [&docs[..start], &table(), &docs[end..]].concat()).unwrap();
    }
    assert!(docs[start..end] == table(), "run `UPDATE_DOCS=1 cargo test --lib the_table_in_the_docs`");
}

#[test]
fn every_file_in_the_folder_is_built_in() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/provider/builtin")).unwrap();
    assert_eq!(files.count(), CATALOG.iter().count());
}

#[test]
fn a_name_is_found_however_it_is_typed() {
    for (typed, id) in [(" GitHub ", "github"), ("Lemon Squeezy", "lemonsqueezy"), ("Cal.com", "calcom")] {
        assert_eq!(CATALOG.get(typed).unwrap().info().id, id);
    }
}

#[test]
fn a_faulty_file_is_refused_with_its_line_and_the_mend() {
    let signature = "title = 'Acme'\n\n[[signature]]\nfrom = '{header:x}'\n";
    for (rest, line, mend) in [
        ("prefx = 'v1='", 5, "`prefix`"),
        ("signed = '{bod}'", 5, "{body}"),
        ("signed = '{body'", 5, "add the `}`"),
        ("signed = '{url}'", 3, "add {body}"),
        ("signed = []", 3, "empty"),
        ("signed = '{ts}{body}'", 3, "add `timestamp`"),
        ("timestamp = { from = '{header:t}' }", 3, "add {ts}"),
        ("signed = 'constant'\none_time = true", 3, "one_time"),
        ("[[handshake]]\nsigned = false", 5, "add `when`"),
        ("[[handshake]]\nmethod = 'GET'\nsigned = false\ntext = '{hmac:x}'", 5, "signed = true"),
        ("[object]\ntype = 'a'\nid = '{json:id}'", 5, "double brackets"),
        ("[event]\nid = 'data.id'", 5, "{json:"),
        ("[[object]]\ntype = 'a'\nid = 'data.id'", 5, "{json:"),
        ("[event]\ntype = {json:type}", 6, ""),
    ] {
        let fault = spec::ProviderSpec::parse("acme", &format!("{signature}{rest}"), |_| None).unwrap_err();
        assert!(fault.starts_with(&format!("line {line}: ")) && fault.contains(mend), "{rest}: {fault}");
    }
}
