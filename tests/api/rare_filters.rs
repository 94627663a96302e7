//! Filters over a history that is many chunks long, most of which they pass over.

use serde_json::{Value, json};

use crate::support::*;
use crate::upgrade::back_to_format_5;

const EVENTS: usize = 4596;
const ODD: [usize; 8] = [1, 700, 732, 2048, 2049, 3000, 4096, 4097];

/// The event of that sequence. It is about an order with the same number.
fn event(sequence: usize) -> Value {
    let mut item =
        json!({ "id": sequence.to_string(), "total": 20, "tags": ["new"], "even": sequence.is_multiple_of(2) });
    let mut event_type = if sequence.is_multiple_of(2) { "order.paid" } else { "order.sent" };
    if ODD.contains(&sequence) {
        (event_type, item["total"], item["tags"]) = ("Refund.Issued", json!(1.50), json!(["new", { "by": "Zoë" }]));
        item["reason"] = "late".into();
    }
    match sequence {
        700 => item["note"] = "long ".repeat(20_000).into(),
        3000 => item["lines"] = (0..3000).collect(),
        _ => {}
    }
    json!({ "event_id": format!("e{sequence}"), "type": event_type, "item": item })
}

async fn history(flags: &[(&str, &str)]) -> (App, Batches) {
    let app = App::with(flags).await;
    let shop = Batches::of(&app).await;
    for sequences in Vec::from_iter(1..=EVENTS).chunks(500) {
        shop.send(sequences.iter().copied().map(event).collect()).await;
    }
    (app, shop)
}

async fn assert_finds(app: &mut App, query: &str, oldest_first: &[usize]) {
    let expected: Vec<u64> = oldest_first.iter().rev().map(|&sequence| sequence as u64).collect();
    for reading in ["", "&after=0"] {
        // Or the second scan would use what the first has learnt.
        app.restart(&[]).await;
        assert_eq!(app.page(&format!("{query}{reading}")).await.sequences(), expected, "{query}{reading}");
    }
}

#[tokio::test]
async fn every_kind_of_filter_finds_its_rare_matches_from_either_end() {
    let (mut app, shop) = history(&[]).await;

    for query in [
        "new-event?type=refund.issued",
        "new-event?type=nothing,REFUND.I*",
        "new-event?where=data.item.total=15e-1",
        "new-event?where=data.item.tags.1.by=Zo%C3%AB",
        "new-object?where=data.reason=late&where=data.tags=new",
        "new-object?changed=reason",
        &format!("updated-object?includeNew=true&type=refund.*&source={}", shop.0.id),
    ] {
        assert_finds(&mut app, query, &ODD).await;
    }
    assert_finds(&mut app, "new-event?where=objectId=2500", &[2500]).await;
    assert_finds(&mut app, "new-event?where=data.item.lines=2999", &[3000]).await;
    assert_finds(&mut app, "new-event?type=order.sent&where=data.item.even=true", &[]).await;
    assert_finds(&mut app, "updated-object?type=refund.*", &[]).await;
}

#[tokio::test]
async fn an_erased_item_keeps_its_place_before_and_after_a_restart() {
    let (mut app, _) = history(&[]).await;
    app.pass(2 * HOUR).await;
    let query = "new-event?where=data.item.total=1.5";
    assert_eq!(app.page(query).await.sequences().len(), ODD.len());

    // With the four newest matches they fill the page's 100 places.
    for order in 2100..2196 {
        app.erase(&order.to_string()).await;
    }

    assert_eq!(app.page(query).await.sequences(), [4097, 4096, 3000, 2049]);
    app.restart(&[]).await;
    assert_eq!(app.page(&format!("{query}0")).await.sequences(), [4097, 4096, 3000, 2049]);
}

#[tokio::test]
async fn what_retention_leaves_is_still_found() {
    let (mut app, shop) = history(&[("retention", "1d")]).await;
    app.pass(DAY + HOUR).await;
    shop.orders(10_000..14_096).await;

    app.apply_retention().await;

    for order in [10_000, 12_000, 14_095] {
        assert_finds(&mut app, &format!("new-event?where=objectId={order}"), &[EVENTS + order - 9_999]).await;
    }
}

#[tokio::test]
async fn a_database_in_format_4_opens_whole() {
    let (mut app, _) = history(&[]).await;
    let before = app.page("new-event").await.text;
    app.stop().await;
    back_to_format_5(&app.database).await;
    for undo in
        ["DROP TABLE term_blocks", "DROP TABLE term_shards", "DELETE FROM hookwell_migrations WHERE version = 5"]
    {
        app.database.query(undo).await;
    }

    app.resume(&[]).await;

    assert!(app.page("new-event").await.text == before);
    assert_finds(&mut app, "new-event?type=refund.issued", &ODD).await;
}

#[tokio::test]
async fn each_organization_finds_its_own_matches() {
    const EXPIRED: usize = 129_024;
    let (mut app, _) = history(&[]).await;
    let (first_key, other) = (app.key.clone(), app.organization("Other", "standard"));
    let marks = ["head", "keys_indexed", "half_edge", "edge", "expired"].map(|mark| format!("{mark} = {EXPIRED}"));
    app.database.query(&format!("UPDATE organizations SET {} WHERE name = 'Other'", marks.join(", "))).await;
    app.api = other;
    let shop = Batches::of(&app).await;

    for numbers in Vec::from_iter(2..=EVENTS).chunks(500) {
        shop.send(numbers.iter().copied().map(event).collect()).await;
    }

    let shifted: Vec<usize> = ODD[1..].iter().map(|number| EXPIRED + number - 1).collect();
    assert_finds(&mut app, "new-event?type=refund.issued", &shifted).await;
    app.api = app.with_key(&first_key);
    assert_finds(&mut app, "new-event?type=refund.issued", &ODD).await;
}
