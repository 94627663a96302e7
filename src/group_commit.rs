//! Group commit: one thread writes all the jobs that wait in one transaction, and only then answers them.
//!
//! A sync to disk costs the same for one job as for fifty, so the busier it gets, the cheaper each job is.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::error::{Error, Result};
use crate::queue_thread::QueueThread;

/// Past this many waiting jobs the next gets a 503.
const QUEUE_LENGTH: usize = 2048;

pub trait GroupWriter: Send + 'static {
    type Job: Send + 'static;
    type Answer: Send + 'static;

    /// Names the thread, and its lines in the log.
    const NAME: &str;
    /// A group ends with the job that takes its weight up to this.
    const GROUP_WEIGHT: usize;

    fn weight(job: &Self::Job) -> usize;

    /// A group is sorted by this. Every node then takes its locks in the same order, so no two deadlock.
    fn lock_order(job: &Self::Job) -> impl Ord + use<Self>;

    /// Returns an answer for each job, in order. An error is the answer to all of them.
    fn commit(&mut self, jobs: &[Self::Job]) -> Result<Vec<Result<Self::Answer>>>;

    /// How long to leave the database to others after a commit that took this long.
    fn pause_after(_commit_took: Duration) -> Duration {
        Duration::ZERO
    }
}

type Queued<W> = (<W as GroupWriter>::Job, oneshot::Sender<Result<<W as GroupWriter>::Answer>>);

pub struct GroupCommit<W: GroupWriter>(QueueThread<Queued<W>>);

impl<W: GroupWriter> GroupCommit<W> {
    pub fn start(mut writer: W) -> Result<Self> {
        let work = move |queue: &Receiver<Queued<W>>| {
            while let Some(group) = next_group::<W>(queue) {
                let started = Instant::now();
                commit_and_answer(&mut writer, group);
                std::thread::sleep(W::pause_after(started.elapsed()));
            }
        };
        QueueThread::start(W::NAME, QUEUE_LENGTH, work).map(Self)
    }

    /// Returns once the job is on disk.
    pub async fn submit(&self, job: W::Job) -> Result<W::Answer> {
        let (sender, answer) = oneshot::channel();
        if !self.0.offer((job, sender)) {
            return Err(Error::busy("More webhooks are waiting than Hookwell can hold."));
        }
        answer.await.map_err(|_| Error::internal("the writer gave no answer"))?
    }
}

/// Waits for one job, and takes those behind it too. `None` once the queue has closed.
fn next_group<W: GroupWriter>(queue: &Receiver<Queued<W>>) -> Option<Vec<Queued<W>>> {
    let first = queue.recv().ok()?;
    let mut weight = W::weight(&first.0);
    let mut group = vec![first];
    while weight < W::GROUP_WEIGHT
        && let Ok(next) = queue.try_recv()
    {
        weight += W::weight(&next.0);
        group.push(next);
    }
    group.sort_by_key(|(job, _)| W::lock_order(job));
    Some(group)
}

fn commit_and_answer<W: GroupWriter>(writer: &mut W, group: Vec<Queued<W>>) {
    let (jobs, senders): (Vec<_>, Vec<_>) = group.into_iter().unzip();
    let outcome = catch_unwind(AssertUnwindSafe(|| writer.commit(&jobs)));
    let answers = outcome.unwrap_or_else(|_| Err(Error::internal("the writer panicked"))).unwrap_or_else(|error| {
        tracing::error!(writer = W::NAME, webhooks = jobs.len(), %error, "could not store");
        // Without its cause, which each request would log once more.
        jobs.iter().map(|_| Err(Error { cause: None, ..error.clone() })).collect()
    });
    tracing::debug!(writer = W::NAME, webhooks = jobs.len(), "answered a group of webhooks");
    // First, so that the memory which the jobs reserve is free before their senders send more.
    drop(jobs);
    for (sender, answer) in senders.into_iter().zip(answers) {
        let _caller_may_have_left = sender.send(answer);
    }
}
