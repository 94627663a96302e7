//! PostgreSQL fails over to a standby that lacks the last commits, or turns read-only, while the nodes stay up.
//!
//! After such a failover the database gives out the lost sequences and counters again. Whatever a node remembers under
//! those numbers is then wrong, even where the numbers match.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};

use super::cluster::Cluster;
use super::*;

/// Long enough for the next commit to move the waiting event keys into their table.
const SWEEP_DUE: Duration = Duration::from_secs(4);

/// Two nodes on one clock, and a cluster of their own.
async fn pair_on(cluster: &Cluster) -> Pair {
    let clock = Clock::manual(START);
    Pair::on(cluster.database(), [clock.clone(), clock], [&[], &[]]).await
}

async fn node_on(cluster: &Cluster) -> App {
    App::on(cluster.database().into(), Clock::manual(START), "", &[]).await
}

async fn until_health_is(status: u16, node: &Api) {
    let waiting = eventually("the health check", async || (node.get("/healthz").await.status == status).then_some(()));
    timeout(15 * SECOND, waiting).await.unwrap_or_else(|_| panic!("/healthz never answered {status}"));
}

async fn fail_over(cluster: &Cluster, nodes: &[App]) {
    cluster.fail_over().await;
    for node in nodes {
        until_health_is(200, node).await;
    }
}

/// A webhook that is the same each time, so that sending it again is a redelivery.
fn webhook(event: &str, model: &str) -> Value {
    json!({ "id": format!("{event} of {model}"), "event": event, "object": { "_id": model, "title": event } })
}

/// Retries a 503, as a provider does, and gives the event's id.
async fn send(source: &Source, event: &str, model: &str) -> String {
    insist(std::slice::from_ref(source), &webhook(event, model)).await
}

/// Creates the models `{prefix}0`, `{prefix}1` and so on, in that order, and gives their events' ids.
async fn create_models(source: &Source, prefix: &str, count: usize) -> Vec<String> {
    let mut ids = Vec::new();
    for number in 0..count {
        ids.push(send(source, "model.created", &format!("{prefix}{number}")).await);
    }
    ids
}

/// The first node has polled past 60 events that do not match the filters, and the failover loses those events.
async fn pair_that_polled_past_lost_events(cluster: &Cluster) -> Pair {
    let pair = pair_on(cluster).await;
    send(&pair.sources[0], "model.created", "kept").await;
    cluster.keep_standby().await;
    create_models(&pair.sources[0], "lost", 60).await;
    assert_rare_filters_find(&pair.nodes[0], &[]).await;
    fail_over(cluster, &pair.nodes).await;
    pair
}

async fn assert_rare_filters_find(node: &Api, ids: &[String]) {
    for filter in ["type=model.photos_ready", "where=objectId=rare"] {
        assert_eq!(texts(&node.poll(&format!("new-event?{filter}")).await, "/id"), ids, "{filter}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_filtered_poll_sees_an_event_that_took_a_lost_sequence() {
    let cluster = Cluster::start().await;
    let Pair { nodes, sources, .. } = &pair_that_polled_past_lost_events(&cluster).await;

    let rare = send(&sources[0], "model.photos_ready", "rare").await;

    assert_rare_filters_find(&nodes[0], &[rare]).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_filtered_poll_sees_it_too_when_another_node_has_written_past_the_old_head() {
    let cluster = Cluster::start().await;
    let Pair { nodes, sources, .. } = &pair_that_polled_past_lost_events(&cluster).await;

    let rare = send(&sources[1], "model.photos_ready", "rare").await;
    create_models(&sources[1], "new", 70).await;

    assert_rare_filters_find(&nodes[0], &[rare]).await;
}

/// The failover loses the 20 models `lost…` that the first node stored. The second node then stores the 30 models
/// `new…`, so the first never sees the head go back. Gives the ids of those 30 events.
async fn pair_whose_second_node_wrote_past_the_old_head(cluster: &Cluster) -> (Pair, Vec<String>) {
    let pair = pair_on(cluster).await;
    send(&pair.sources[0], "model.created", "kept").await;
    cluster.keep_standby().await;
    create_models(&pair.sources[0], "lost", 20).await;
    fail_over(cluster, &pair.nodes).await;
    let new = create_models(&pair.sources[1], "new", 30).await;
    (pair, new)
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_lost_webhook_that_is_sent_again_is_stored() {
    let cluster = Cluster::start().await;
    let (Pair { nodes, sources, .. }, _) = &pair_whose_second_node_wrote_past_the_old_head(&cluster).await;

    let id = send(&sources[0], "model.created", "lost5").await;

    for node in nodes {
        assert_eq!(node.get(&format!("/v1/events/{id}")).await.expect(200)["objectId"], "lost5");
        assert_eq!(node.state_of("lost5").await["data"]["_id"], "lost5");
    }
    assert_eq!(send(&sources[1], "model.created", "lost5").await, id);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_webhook_from_after_the_failover_is_not_stored_twice_even_after_restarts() {
    let cluster = Cluster::start().await;
    let (mut pair, new) = pair_whose_second_node_wrote_past_the_old_head(&cluster).await;

    assert_eq!(send(&pair.sources[0], "model.created", "new5").await, new[5]);

    // A sweep by a node that had missed some keys would leave them out of the table for good.
    pair.nodes[0].clock.advance(SWEEP_DUE);
    send(&pair.sources[0], "model.created", "last").await;
    for node in &mut pair.nodes {
        node.restart(&[]).await;
    }
    for node in &pair.nodes {
        assert_eq!(create_models(&pair.sources[0].through(node), "new", 30).await, new);
    }
    assert_eq!(pair.nodes[0].poll("new-event").await.len(), 32);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn an_object_from_after_the_failover_is_not_made_a_second_time() {
    let cluster = Cluster::start().await;
    let (Pair { nodes, sources, .. }, _) = &pair_whose_second_node_wrote_past_the_old_head(&cluster).await;
    let object = nodes[1].state_of("new5").await;

    send(&sources[0], "model.photos_ready", "new5").await;

    assert_eq!(nodes[0].get("/v1/objects").await.items().len(), 31);
    let updated = nodes[0].state_of("new5").await;
    assert_eq!(updated["id"], object["id"]);
    assert_eq!(updated["data"]["title"], "model.photos_ready");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_lost_subscription_gets_nothing_and_one_made_through_another_node_gets_all() {
    let cluster = Cluster::start().await;
    let Pair { nodes, sources, .. } = &pair_on(&cluster).await;
    let (lost_target, new_target) = (Target::start(), Target::start());
    cluster.keep_standby().await;
    let lost = lost_target.subscribe(&nodes[0], json!({})).await;
    send(&sources[0], "model.created", "before").await;
    lost.drained(&nodes[0]).await;
    fail_over(&cluster, nodes).await;

    // The subscriptions have now changed as many times as the first node remembers.
    let new = new_target.subscribe(&nodes[1], json!({})).await;
    send(&sources[0], "model.created", "after").await;

    new.drained(&nodes[0]).await;
    assert_eq!(Vec::from_iter(new_target.hooks().iter().map(Hook::object)), ["after"]);
    assert_eq!(Vec::from_iter(lost_target.hooks().iter().map(Hook::object)), ["before"]);
    assert_eq!(texts(&nodes[0].get("/v1/deliveries").await.items(), "/subscriptionId"), [new.id]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_answer_to_a_lost_hook_does_not_settle_the_delivery_that_took_its_number() {
    let cluster = Cluster::start().await;
    let node = node_on(&cluster).await;
    let source = node.source().await;
    let target = Target::start();
    let subscription = target.subscribe(&node, json!({})).await;
    cluster.keep_standby().await;
    target.answer_next([Answer::Held(200)]);
    send(&source, "model.created", "lost").await;
    target.received(1).await;
    fail_over(&cluster, std::slice::from_ref(&node)).await;
    send(&source, "model.created", "new").await;

    target.release();

    subscription.drained(&node).await;
    let hooks = target.hooks();
    assert_eq!(Vec::from_iter(hooks.iter().map(Hook::object)), ["lost", "new"]);
    let log = subscription.deliveries(&node).await;
    assert_eq!(texts(&log, "/id"), [hooks[1].id()]);
    assert_eq!(texts(&log, "/attempts"), ["1"]);
}

/// A webhook whose head has been sent, so that the node has looked its source up, and whose body has not.
struct HalfSent {
    stream: BufReader<TcpStream>,
    body: String,
}

impl HalfSent {
    async fn to(node: &Api, source: &Source, webhook: &Value) -> Self {
        let body = webhook.to_string();
        let head = format!(
            "POST /webhooks/{} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}\r\n\
             x-headshotpro-signature: sha256={}\r\n\r\n",
            source.id,
            body.len(),
            hmac_hex(&source.secret, body.as_bytes())
        );
        let mut stream = TcpStream::connect(node.url.trim_start_matches("http://")).await.unwrap();
        stream.write_all(head.as_bytes()).await.unwrap();
        Self { stream: BufReader::new(stream), body }
    }

    /// Gives the reply's status.
    async fn finish(mut self) -> u16 {
        self.stream.write_all(self.body.as_bytes()).await.unwrap();
        let mut status_line = String::new();
        self.stream.read_line(&mut status_line).await.unwrap();
        status_line.split(' ').nth(1).unwrap().parse().unwrap()
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_webhook_to_a_source_that_the_failover_lost_is_never_acknowledged() {
    let cluster = Cluster::start().await;
    let node = node_on(&cluster).await;
    cluster.keep_standby().await;
    let source = node.source().await;
    // However long the failover takes, this one meets the new primary with the source still in hand.
    let half_sent = HalfSent::to(&node, &source, &webhook("model.created", "during")).await;
    send(&source, "model.created", "before").await;

    fail_over(&cluster, std::slice::from_ref(&node)).await;

    let status = half_sent.finish().await;
    assert!([404, 408, 503].contains(&status), "a webhook that spanned the failover got a {status}");
    let refusal = eventually("an answer other than 503", async || {
        Some(source.send(&webhook("model.created", "after")).await).filter(|reply| reply.status != 503)
    });
    refusal.await.expect_error(404, "NOT_FOUND");
    assert!(node.get("/v1/events").await.items().is_empty());
}

/// A node with the default rate limit, whose count is a write too. All its connections are read-only.
async fn node_on_a_read_only_database(cluster: &Cluster) -> (App, Source) {
    let node = App::on(cluster.database().into(), Clock::system(), "", &[("rate-limit", "")]).await;
    let source = node.source().await;
    node.database.query("ALTER DATABASE postgres SET default_transaction_read_only = on").await;
    cluster.run("restart_postgres fast").await;
    for reply in join_all((0..20).map(async |_| source.send(&webhook("model.created", "refused")).await)).await {
        reply.expect_error(503, "UNAVAILABLE");
    }
    (node, source)
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_node_on_a_read_only_database_is_unhealthy() {
    let cluster = Cluster::start().await;
    let (node, _) = node_on_a_read_only_database(&cluster).await;

    until_health_is(503, &node).await;

    // A read that succeeds must not pass for health.
    for _ in 0..10 {
        sleep(SECOND / 5).await;
        node.get("/healthz").await.expect_error(503, "UNAVAILABLE");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_node_on_a_read_only_database_keeps_serving_its_metrics() {
    let cluster = Cluster::start().await;
    let (node, _) = node_on_a_read_only_database(&cluster).await;

    // For longer than the 2 s for which a node may remember a key.
    for _ in 0..12 {
        let reply = node.get("/metrics").await;
        assert_eq!(reply.status, 200, "{}", reply.text);
        sleep(SECOND / 5).await;
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_node_recovers_unaided_once_its_database_is_writable_again() {
    let cluster = Cluster::start().await;
    let (node, source) = node_on_a_read_only_database(&cluster).await;
    join_all((0..20).map(|_| node.get("/healthz"))).await;

    // With no restart, so the connections that are open stay read-only.
    node.database.query("BEGIN READ WRITE; ALTER DATABASE postgres RESET default_transaction_read_only; COMMIT").await;

    timeout(15 * SECOND, create_models(&source, "new", 20)).await.expect("webhooks to be accepted again");
    until_health_is(200, &node).await;
    let poll = async || Some(node.page("new-event").await).filter(|reply| reply.status != 503);
    assert_eq!(eventually("a poll to be answered", poll).await.items().len(), 20);
    assert_eq!(node.get("/metrics").await.status, 200);
}
