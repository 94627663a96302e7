//! The connection on which a node hears that another has committed work for it.

use std::future::poll_fn;
use std::time::Duration;

use tokio::runtime::Builder;
use tokio::sync::watch;
use tokio_postgres::AsyncMessage;

use super::connector::Connector;
use crate::db::runtime::Runtime;
use crate::db::tx::Tx;
use crate::db::value::params;
use crate::error::{Error, Result};

/// Every version of Hookwell sends exactly this, and nothing after it. [`count`] relies on that.
const LISTEN: &str = "LISTEN hookwell_work";
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);

/// Signals `work` at each notification, until the runtime is dropped.
pub fn start(connector: Connector, work: watch::Sender<()>) -> Result<Runtime> {
    let runtime = Runtime::build(Builder::new_multi_thread().worker_threads(1).thread_name("listener"))?;
    runtime.spawn(async move {
        loop {
            if let Err(error) = listen(&connector, &work).await {
                tracing::debug!(%error, "the PostgreSQL listener will reconnect");
            }
            tokio::time::sleep(RECONNECT_PAUSE).await;
        }
    });
    Ok(runtime)
}

/// The number of Hookwell processes that are listening on this database.
pub fn count(tx: &mut Tx) -> Result<i64> {
    // Without this, a transaction keeps seeing the activity that it saw first.
    tx.execute("SELECT pg_stat_clear_snapshot()", &[])?;
    tx.number(
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query = ?1",
        &params![LISTEN],
    )
}

async fn listen(connector: &Connector, work: &watch::Sender<()>) -> Result<()> {
    let connecting = tokio::time::timeout(connector.timeout(), connector.config.connect(connector.tls.clone()));
    let (client, mut connection) = connecting.await.map_err(Error::database)??;
    let relay = async {
        while let Some(message) = poll_fn(|context| connection.poll_message(context)).await {
            if let AsyncMessage::Notification(_) = message? {
                work.send_replace(());
            }
        }
        Ok(())
    };
    tokio::try_join!(client.batch_execute(LISTEN), relay)?;
    Ok(())
}
