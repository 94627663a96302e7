//! One id of a provider's makes one object, through restarts, erasures and several servers.

use std::ops::Range;

use serde_json::json;

use crate::support::*;

const ORDERS: usize = 1001;

async fn shop_with_orders(app: &App) -> Batches {
    let shop = Batches::of(app).await;
    shop.orders(0..ORDERS - 1).await;
    shop.orders(ORDERS - 1..ORDERS).await;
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

#[tokio::test]
async fn an_object_is_found_and_updated_before_and_after_a_restart() {
    let mut app = App::with(&[("rate-limit", "0")]).await;
    let shop = shop_with_orders(&app).await;
    for order in (0..ORDERS).step_by(20) {
        assert_eq!(app.state_of(&order.to_string()).await["sequence"], order + 1);
    }

    app.restart(&[]).await;
    let shop = Batches(shop.0.through(&app));
    update(&shop, 0..ORDERS, 1).await;
    update(&shop, 0..ORDERS, 2).await;

    assert_eq!(app.database.count("objects").await, ORDERS);
    assert_eq!(app.state_of("7").await["data"]["round"], 2);
}

#[tokio::test]
async fn the_database_itself_forbids_a_second_object_for_one_id() {
    let app = App::start().await;
    Batches::of(&app).await.orders(0..2).await;

    let columns = "digest, nonce, source_id, object_type, object_id, created_at, updated_at, sequence, deleted,
        announced, timed, restarted_by, heard_by, arrived_at, data";
    let twins = format!(
        "INSERT INTO objects (position, {columns}) SELECT position + 100, {columns} FROM objects WHERE true
         ON CONFLICT DO NOTHING"
    );

    app.database.query(&twins).await;

    assert_eq!(app.database.count("objects").await, 2);
}

#[tokio::test]
async fn two_servers_on_one_database_make_each_object_once() {
    let first = App::start().await;
    let shop = shop_with_orders(&first).await;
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
async fn an_erased_object_comes_back_once_through_either_server() {
    let first = App::start().await;
    let shop = Batches::of(&first).await;
    let second = App::on(first.database.clone(), first.clock.clone(), &first.key, &[]).await;
    let other_way = Batches(shop.0.through(&second));
    shop.orders(0..2).await;
    shop.orders(2..5).await;

    for order in ["0", "1", "2", "3"] {
        second.erase(order).await;
    }
    update(&other_way, 1..3, 1).await;
    update(&shop, 1..3, 2).await;
    update(&other_way, 1..3, 3).await;

    let objects = first.get("/v1/objects").await.items();
    assert_eq!(texts(&objects, "/objectId"), ["2", "1", "4"]);
    assert_eq!((&objects[0]["data"]["round"], first.database.count("objects").await), (&json!(3), 3));
}

#[tokio::test]
async fn a_deleted_sources_objects_go_after_the_retention() {
    let app = App::with(&[("retention", "1d")]).await;
    let deleted = shop_with_orders(&app).await;
    app.delete(&format!("/v1/sources/{}", deleted.0.id)).await.expect(204);

    app.pass(DAY).await;
    app.apply_retention().await;

    assert_eq!(app.database.count("objects").await, 0);
}
