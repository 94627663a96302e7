//! Finds the jobs of one kind that are due, and runs each as a task of its own, so that none holds back another.

use std::collections::HashMap;
use std::time::Duration;

use tokio::task::{Id, JoinError, JoinSet};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::lease::RELEASED;
use crate::context::Context;
use crate::db::Tx;
use crate::error::{Error, Result};
use crate::time::Timestamp;

/// A commit that makes work wakes the runner. This finds the rest: retries that come due, leases that run out, and
/// work whose signal was lost.
pub const POLL: Duration = Duration::from_millis(250);
/// A lease may have run out only because the database was away. Its holder gets this long to store its results.
const TAKEOVER_GRACE: Duration = Duration::from_secs(5);

/// A kind of job. Each job is named by a key, such as a subscription's id.
pub trait Job: Clone + Send + Sync + 'static {
    /// For the log and the health check.
    const NAME: &str;
    /// On one node.
    const MAX_RUNNING: usize;
    /// Signals that come closer together than this share one search.
    const SEARCH_GAP: Duration;

    /// The keys of the jobs that are due by `now`, and whose leases ended by `lease_ended_by`.
    fn due(tx: &mut Tx, now: Timestamp, lease_ended_by: Timestamp) -> Result<Vec<String>>;

    /// Takes the job's lease and does the work. It does nothing if another node was quicker.
    fn run(self, key: String, stop: CancellationToken) -> impl Future<Output = Result<()>> + Send;
}

pub struct Runner<J> {
    cx: Context,
    job: J,
    stop: CancellationToken,
    tasks: JoinSet<Result<()>>,
    /// The key of each task's job.
    running: HashMap<Id, String>,
    /// This node's elapsed time when the database last began to answer.
    healthy_since: Option<Duration>,
}

impl<J: Job> Runner<J> {
    pub fn new(cx: Context, job: J, stop: CancellationToken) -> Self {
        Self { cx, job, stop, tasks: JoinSet::new(), running: HashMap::new(), healthy_since: None }
    }

    /// Runs until the stop, and then until its jobs have stored their results and released their leases.
    pub async fn run(mut self) {
        let mut signal = self.cx.db.work_signal();
        while !self.stop.is_cancelled() {
            // The window's worker logs a database that is away, and less often than this would.
            if self.start_due().await.is_err() {
                self.healthy_since = None;
            }
            sleep(J::SEARCH_GAP).await;
            tokio::select! {
                // Work may have come just as its job was ending, so an end calls for a search too.
                Some(ended) = self.tasks.join_next_with_id() => self.note_end(ended),
                _ = signal.changed() => {}
                () = sleep(POLL) => {}
                () = self.stop.cancelled() => {}
            }
            while let Some(ended) = self.tasks.try_join_next_with_id() {
                self.note_end(ended);
            }
        }
        self.finish().await;
    }

    /// Runs the jobs that are due now to their end, and starts no others.
    pub async fn step(mut self) -> Result<()> {
        self.start_due().await?;
        self.finish().await;
        Ok(())
    }

    async fn start_due(&mut self) -> Result<()> {
        let now = self.cx.clock.steady();
        let may_take_over = self.healthy_since.is_some_and(|since| self.cx.clock.elapsed() >= since + TAKEOVER_GRACE);
        let lease_ended_by = if may_take_over { now } else { RELEASED };
        let mut due = self.cx.db.read(move |tx| J::due(tx, now, lease_ended_by)).await?;
        self.healthy_since.get_or_insert(self.cx.clock.elapsed());

        due.retain(|key| !self.running.values().any(|running| running == key));
        for key in due.into_iter().take(J::MAX_RUNNING - self.running.len()) {
            let work = self.job.clone().run(key.clone(), self.stop.clone());
            let task = self.tasks.spawn(async move {
                let outcome = work.await;
                // Its key stays taken meanwhile, so a job that keeps failing does not spin.
                if outcome.is_err() {
                    sleep(POLL).await;
                }
                outcome
            });
            self.running.insert(task.id(), key);
        }
        Ok(())
    }

    async fn finish(&mut self) {
        while let Some(ended) = self.tasks.join_next_with_id().await {
            self.note_end(ended);
        }
    }

    fn note_end(&mut self, ended: Result<(Id, Result<()>), JoinError>) {
        let (task, outcome) = ended.unwrap_or_else(|panic| (panic.id(), Err(Error::internal(panic))));
        self.running.remove(&task);
        if let Err(error) = outcome {
            tracing::warn!(worker = J::NAME, %error, "a job was cut short, and will be tried again");
            self.healthy_since = None;
        }
    }
}
