//! Filters over a history that is long enough to be indexed. The index may change no page.

use serde_json::{Value, json};

use crate::support::*;
use crate::upgrade::back_to_format_5;

const BLOCK: usize = 2048;
/// Two blocks, and enough beyond them that a scan from either end turns to the index.
const EVENTS: usize = 2 * BLOCK + 500;
/// The first and last of each block, and some between.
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
    indexed(&app).await;
    (app, shop)
}

async fn indexed(api: &Api) {
    let is_done = async || api.get("/metrics").await.text.contains("\nhookwell_events_to_index 0\n").then_some(());
    eventually("the index", is_done).await;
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
async fn a_first_poll_reads_only_the_events_that_the_index_names() {
    let (mut app, _) = history(&[]).await;
    let disguise = "UPDATE events SET event_type = 'Refund.Issued' WHERE event_item LIKE '%\"e1500\"%'";
    app.database.query(disguise).await;

    assert_eq!(app.page("new-event?type=refund.issued&after=1499&before=1501").await.sequences(), [1500]);
    assert_finds(&mut app, "new-event?type=refund.issued", &ODD).await;
}

#[tokio::test]
async fn an_erased_item_keeps_its_place_before_and_after_its_block_is_indexed_again() {
    let (mut app, _) = history(&[]).await;
    app.pass(2 * HOUR).await;
    let (shards, query) = ("SELECT * FROM term_shards ORDER BY 1", "new-event?where=data.item.total=1.5");
    let before = app.database.query(shards).await;
    app.end_worker("indexing");

    // With the four newest matches they fill the page's 100 places.
    for order in 2100..2196 {
        app.erase(&order.to_string()).await;
    }

    assert_eq!(app.page(query).await.sequences(), [4097, 4096, 3000, 2049]);
    app.restart(&[]).await;
    indexed(&app).await;
    assert_ne!(app.database.query(shards).await, before);
    assert_eq!(app.page(&format!("{query}0")).await.sequences(), [4097, 4096, 3000, 2049]);
}

#[tokio::test]
async fn a_block_goes_with_its_first_event() {
    let (mut app, shop) = history(&[("retention", "1d")]).await;
    app.pass(DAY + HOUR).await;
    shop.orders(10_000..10_000 + 2 * BLOCK).await;

    app.apply_retention().await;

    indexed(&app).await;
    app.apply_retention().await;
    assert_eq!((app.database.count("term_blocks").await, app.database.count("term_shards").await), (1, 128));
    for order in [10_000, 12_000, 14_095] {
        assert_finds(&mut app, &format!("new-event?where=objectId={order}"), &[EVENTS + order - 9_999]).await;
    }
}

#[tokio::test]
async fn a_database_from_before_the_index_opens_whole_and_is_indexed() {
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

    indexed(&app).await;
    assert_eq!(app.database.count("term_blocks").await, 2);
    assert!(app.page("new-event").await.text == before);
    assert_finds(&mut app, "new-event?type=refund.issued", &ODD).await;
}

#[tokio::test]
async fn a_second_organization_is_indexed_by_itself_and_read_across_stretches() {
    /// The index is read 64 blocks at a time, and this history crosses from one such stretch into the next.
    const EXPIRED: usize = 63 * BLOCK;
    let (mut app, _) = history(&[]).await;
    let (first_key, other) = (app.key.clone(), app.organization("Other", "standard"));
    let marks = ["head", "keys_indexed", "half_edge", "edge", "expired"].map(|mark| format!("{mark} = {EXPIRED}"));
    app.database.query(&format!("UPDATE organizations SET {} WHERE name = 'Other'", marks.join(", "))).await;
    app.api = other;
    let shop = Batches::of(&app).await;

    for numbers in Vec::from_iter(2..=EVENTS).chunks(500) {
        shop.send(numbers.iter().copied().map(event).collect()).await;
    }

    indexed(&app).await;
    let shifted: Vec<usize> = ODD[1..].iter().map(|number| EXPIRED + number - 1).collect();
    assert_finds(&mut app, "new-event?type=refund.issued", &shifted).await;
    app.api = app.with_key(&first_key);
    assert_finds(&mut app, "new-event?type=refund.issued", &ODD).await;
}
