//! PostgreSQL fails over to a standby that lacks the last commits, while the nodes stay up.

use futures_util::future::join_all;
use rand::RngExt;

use crate::rig::{Cluster, Setup, Trial, dice, sized};

#[tokio::test(flavor = "multi_thread")]
async fn after_a_lagging_failover_every_webhook_that_is_sent_again_is_stored_once() {
    // SQLite has no standby.
    let Some(mut cluster) = Cluster::start(None, "") else { return };
    let mut trial = Trial::start(Setup { location: Some(cluster.url.clone()), ..Setup::default() }).await;
    // Its Zaps' filter passes over all the other traffic, which a node may remember as having no match.
    let quiet = trial.other_source().await;
    trial.add_zaps(&quiet, "new-event").await;
    let busy = trial.other_source().await;
    let failovers = sized(1, 10);
    let mut dice = dice("failover");

    for round in 0..failovers {
        let standby = trial.keep_standby(&mut cluster).await;
        trial.until_acknowledged(dice.random_range(40..80)).await;
        for node in &trial.nodes {
            node.api.poll(&format!("new-event?source={}", quiet.id)).await;
        }

        // In every other round one node writes past the old head, so that the other never sees the head go back.
        let sole_node = (round % 2 == 0).then(|| dice.random_range(0..trial.nodes.len()));
        trial.send_only_to(sole_node);
        let most_lost = trial.fail_over(&mut cluster, standby).await;
        trial.create_model(&quiet, &format!("quiet-{round}")).await;
        // A burst takes up the lost sequences before the next sweep of keys, which would set a stale node right.
        let burst = (0..most_lost + 10).map(|number| format!("busy-{round}-{number}"));
        join_all(burst.map(async |model| trial.create_model(&busy, &model).await)).await;
        trial.send_only_to(None);

        trial.send_everything_again().await;
    }
    trial.finish(&format!("failovers to a standby that lags: {failovers}")).await;
}
