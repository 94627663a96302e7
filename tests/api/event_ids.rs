//! A provider's id reaches the table of keys some commits after its event. It must hold at every point on the way.

use std::ops::Range;

use crate::support::*;

/// Long enough for a sweep to be due.
const PAUSE: std::time::Duration = MINUTE;

async fn head(app: &App) -> i64 {
    app.poll("new-event?limit=1").await[0]["sequence"].as_i64().unwrap()
}

/// Sends 1,000 events, then starts a sweep that one commit cannot finish.
async fn half_swept(app: &App) -> (Batches, Range<usize>) {
    let shop = Batches::of(app).await;
    shop.orders(0..1000).await;
    app.clock.advance(PAUSE);
    shop.orders(1000..1001).await;
    let indexed = app.database.count("event_keys").await;
    assert!((1..1000).contains(&indexed), "{indexed}");
    (shop, 0..1001)
}

#[tokio::test]
async fn a_redelivery_is_told_in_the_middle_of_a_sweep_and_after_a_restart_there() {
    let mut app = App::start().await;
    let (shop, sent) = half_swept(&app).await;

    app.restart(&[]).await;
    let shop = Batches(shop.0.through(&app));
    for _ in 0..5 {
        shop.orders(sent.clone()).await;
    }
    assert_eq!((head(&app).await, app.database.count("event_keys").await), (1001, 1001));

    app.restart(&[]).await;
    Batches(shop.0.through(&app)).orders(0..1002).await;
    assert_eq!(head(&app).await, 1002);
}

#[tokio::test]
async fn an_id_whose_event_retention_took_is_forgotten_although_it_was_never_swept() {
    let app = App::with(&[("retention", "2d")]).await;
    let (shop, sent) = half_swept(&app).await;

    app.pass(DAY * 3).await;
    app.apply_retention().await;
    shop.orders(2000..2001).await;
    assert!(app.database.count("event_keys").await <= 1);

    shop.orders(sent).await;
    assert_eq!(head(&app).await, 2003);
}

#[tokio::test]
async fn a_redelivery_is_told_when_the_database_has_lost_a_sweep() {
    let app = App::start().await;
    let shop = Batches::of(&app).await;
    shop.ping("first").await;
    app.clock.advance(PAUSE);
    shop.ping("second").await;
    assert_eq!(app.database.count("event_keys").await, 2);
    app.database.query("DELETE FROM event_keys").await;
    app.database.query("UPDATE organizations SET keys_indexed = 0").await;

    shop.ping("first").await;

    assert_eq!(head(&app).await, 2);
}

#[tokio::test]
async fn an_event_that_the_database_has_lost_is_stored_when_it_is_sent_again() {
    let app = App::start().await;
    let shop = Batches::of(&app).await;
    shop.ping("kept").await;
    shop.ping("lost").await;
    app.database.query("DELETE FROM events WHERE position = (SELECT max(position) FROM events)").await;
    app.database.query("UPDATE organizations SET head = 1").await;

    shop.ping("lost").await;

    assert_eq!((head(&app).await, app.database.count("events").await), (2, 2));
}

#[tokio::test]
async fn a_second_server_on_the_database_knows_the_ids_that_the_first_still_holds() {
    let first = App::start().await;
    let (shop, sent) = half_swept(&first).await;
    let second = App::on(first.database.clone(), first.clock.clone(), &first.key, &[]).await;
    let shops = [Batches(shop.0.through(&second)), shop];

    for (turn, shop) in shops.iter().cycle().take(6).enumerate() {
        let end = sent.end + 10 * (turn + 1);
        shop.orders(0..end).await;
        assert_eq!(head(&first).await, end as i64);
        first.clock.advance(PAUSE);
    }
}
