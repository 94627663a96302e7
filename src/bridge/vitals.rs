//! Whether this node can keep its promise just now.

use parking_lot::Mutex;
use tokio::task::{AbortHandle, JoinHandle};

use super::Bridge;
use crate::db::{FORMAT, stored_format};
use crate::error::{Error, Result};

#[derive(Default)]
pub struct Vitals {
    workers: Mutex<Vec<(&'static str, AbortHandle)>>,
}

impl Vitals {
    /// Runs a worker that the node is unhealthy without.
    pub fn spawn(&self, name: &'static str, worker: impl Future<Output = ()> + Send + 'static) -> JoinHandle<()> {
        let running = tokio::spawn(worker);
        self.workers.lock().push((name, running.abort_handle()));
        running
    }

    pub fn abort(&self, name: &str) {
        self.workers.lock().iter().filter(|(known, _)| *known == name).for_each(|(_, worker)| worker.abort());
    }

    /// A worker has finished however it ended: by returning, by a panic, or by being cancelled.
    fn check(&self) -> Result<()> {
        match self.workers.lock().iter().find(|(_, worker)| worker.is_finished()) {
            Some((name, _)) => Err(Error::busy(&format!("The {name} worker has stopped: restart Hookwell."))),
            None => Ok(()),
        }
    }
}

impl Bridge {
    pub async fn check_health(&self) -> Result<()> {
        self.vitals.check()?;
        if self.db.read(stored_format).await? > FORMAT {
            let reason = "A later version has upgraded the database: upgrade this Hookwell too.";
            return Err(Error { cause: Some(reason.to_owned()), ..Error::busy(reason) });
        }
        Ok(())
    }
}
