//! An object's id reaches its table of keys some commits after the object. It must be found at every point on the way.

use std::ops::Range;

use serde_json::json;

use crate::support::*;

const ORDERS: usize = 1001;

/// Makes the orders, and starts a sweep that one commit cannot finish.
async fn half_swept(app: &App) -> Batches {
    let shop = Batches::of(app).await;
    shop.orders(0..ORDERS - 1).await;
    app.clock.advance(MINUTE);
    shop.orders(ORDERS - 1..ORDERS).await;
    let indexed = app.database.count("object_keys").await;
    assert!((1..ORDERS - 1).contains(&indexed), "{indexed}");
    shop
}

async fn update(shop: &Batches, orders: Range<usize>, round: usize) {
    let event = |order: usize| {
        let item = json!({ "id": order.to_string(), "round": round });
        json!({ "event_id": format!("u{order}-{round}"), "type": "order.updated", "item": item })
    };
    for orders in Vec::from_iter(orders).chunks(500) {
        shop.send(orders.iter().copied().map(event).collect()).await;
    }
}

async fn sweep(app: &App, shop: &Batches) {
    for step in 0..12 {
        app.clock.advance(MINUTE);
        shop.ping(&format!("{step}-{}", app.clock.unix_millis())).await;
    }
}

#[tokio::test]
async fn an_object_is_found_and_updated_in_the_middle_of_a_sweep_and_after_a_restart_there() {
    let mut app = App::with(&[("rate-limit", "0")]).await;
    let shop = half_swept(&app).await;
    for order in (0..ORDERS).step_by(20) {
        assert_eq!(app.state_of(&order.to_string()).await["sequence"], order + 1);
    }

    app.restart(&[]).await;
    let shop = Batches(shop.0.through(&app));
    update(&shop, 0..ORDERS, 1).await;
    sweep(&app, &shop).await;
    assert_eq!(app.database.count("object_keys").await, ORDERS);
    update(&shop, 0..ORDERS, 2).await;

    assert_eq!(app.database.count("objects").await, ORDERS);
    assert_eq!(app.state_of("7").await["data"]["round"], 2);
}

#[tokio::test]
async fn no_object_is_made_again_when_the_database_has_lost_a_sweep() {
    let app = App::start().await;
    let shop = half_swept(&app).await;
    sweep(&app, &shop).await;
    app.database.query("DELETE FROM object_keys").await;
    app.database.query("UPDATE organizations SET objects_indexed = 0").await;

    update(&shop, 0..ORDERS, 1).await;

    assert_eq!(app.database.count("objects").await, ORDERS);
}

#[tokio::test]
async fn two_servers_on_one_database_make_each_object_once() {
    let first = App::start().await;
    let shop = half_swept(&first).await;
    let second = App::on(first.database.clone(), first.clock.clone(), &first.key, &[]).await;
    let shops = [Batches(shop.0.through(&second)), shop];

    for (turn, shop) in shops.iter().cycle().take(6).enumerate() {
        let end = ORDERS + 10 * (turn + 1);
        update(shop, 0..end, turn).await;
        assert_eq!(first.database.count("objects").await, end);
        first.clock.advance(MINUTE);
    }
}

#[tokio::test]
async fn an_erased_object_leaves_no_key_and_comes_back_once_through_either_server() {
    let first = App::start().await;
    let shop = Batches::of(&first).await;
    let second = App::on(first.database.clone(), first.clock.clone(), &first.key, &[]).await;
    let other_way = Batches(shop.0.through(&second));
    shop.orders(0..2).await;
    sweep(&first, &shop).await;
    shop.orders(2..5).await;
    assert_eq!(first.database.count("object_keys").await, 2);

    for order in ["0", "1", "2", "3"] {
        second.erase(order).await;
    }
    update(&other_way, 1..3, 1).await;
    update(&shop, 1..3, 2).await;
    sweep(&first, &shop).await;
    update(&other_way, 1..3, 3).await;

    let objects = first.get("/v1/objects").await.items();
    assert_eq!(texts(&objects, "/objectId"), ["2", "1", "4"]);
    assert_eq!((&objects[0]["data"]["round"], first.database.count("object_keys").await), (&json!(3), 3));
}

#[tokio::test]
async fn a_deleted_sources_objects_take_their_keys_with_them() {
    let app = App::with(&[("retention", "1d")]).await;
    let deleted = half_swept(&app).await;
    app.delete(&format!("/v1/sources/{}", deleted.0.id)).await.expect(204);

    app.pass(DAY).await;
    app.apply_retention().await;
    sweep(&app, &Batches::of(&app).await).await;

    assert_eq!((app.database.count("objects").await, app.database.count("object_keys").await), (0, 0));
}
