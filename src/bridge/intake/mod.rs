//! The one writer of events. It takes whatever is waiting, commits it as a group, and only then answers.

mod audience;
mod fresh_keys;
mod ledger;
mod replies;
mod submission;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

pub use submission::{Entry, Receipt, Submission};

use crate::clock::Clock;
use crate::db::{Db, Tx};
use crate::error::{Error, Result};
use crate::queue_thread::QueueThread;
use crate::store::{Org, organizations};
use crate::vault::Vault;
use audience::Audience;
use fresh_keys::FreshKeys;
use ledger::{Ledger, Policy};
use replies::Reply;

/// Past this many waiting webhooks the next gets a 503.
const QUEUE: usize = 2048;
const GROUP: usize = 512;
/// Past this many keys held for all organizations, those of the idle ones are left to be read again.
const MOST_FRESH_KEYS: usize = 200_000;

type Answer = Result<Vec<Receipt>>;
/// The submission goes back with its answer, since memory is freed fastest by the thread that took it.
type Waiting = (Submission, Reply<(Answer, Submission)>);

pub struct Intake(QueueThread<Waiting>);

impl Intake {
    pub fn start(db: Db, vault: Arc<Vault>, clock: Clock, public_url: &str, retention: Duration) -> Result<Self> {
        let policy = Policy { public_url: public_url.to_owned(), retention };
        let writer = Writer { vault, clock, policy, known: HashMap::new() };
        QueueThread::start("intake", QUEUE, move |waiting| writer.run(&db, waiting)).map(Self)
    }

    /// Gives a receipt for each event that was stored or known.
    pub async fn submit(&self, submission: Submission) -> Answer {
        if submission.entries.is_empty() && submission.settles.is_none() {
            return Ok(Vec::new());
        }
        let (reply, answer) = replies::channel();
        if !self.0.offer((submission, reply)) {
            return Err(Error::busy("More webhooks are waiting than Hookwell can hold."));
        }
        answer.await.map_err(|_| Error::unavailable("the writer gave no answer"))?.0
    }
}

struct Writer {
    vault: Arc<Vault>,
    clock: Clock,
    policy: Policy,
    known: HashMap<Org, Known>,
}

/// What the writer remembers of an organization between commits.
#[derive(Default)]
struct Known {
    audience: Audience,
    fresh_keys: FreshKeys,
}

impl Writer {
    fn run(mut self, db: &Db, waiting: &Receiver<Waiting>) {
        while let Ok(first) = waiting.recv() {
            let mut group: Vec<Waiting> = std::iter::once(first).chain(waiting.try_iter().take(GROUP - 1)).collect();
            // In one order on every node, so that no two wait for each other's locks.
            group.sort_by_key(|(submission, _)| submission.org());
            let (submissions, replies): (Vec<_>, Vec<_>) = group.into_iter().unzip();
            let committed = catch_unwind(AssertUnwindSafe(|| db.write_blocking(|tx| self.write(tx, &submissions))));
            let answers =
                committed.unwrap_or_else(|_| Err(Error::unavailable("the writer panicked"))).unwrap_or_else(|error| {
                    tracing::error!(webhooks = replies.len(), %error, "could not store");
                    self.known.clear();
                    vec![Err(Error { cause: None, ..error }); replies.len()]
                });
            tracing::debug!(webhooks = replies.len(), "answered a group of webhooks");
            replies::send_all(replies.into_iter().zip(answers.into_iter().zip(submissions)));
        }
    }

    fn write(&mut self, tx: &mut Tx, submissions: &[Submission]) -> Result<Vec<Answer>> {
        let mut answers = Vec::with_capacity(submissions.len());
        for submissions in submissions.chunk_by(|one, next| one.org() == next.org()) {
            let org = submissions[0].org();
            organizations::with_counters(tx, org, |tx, counters| {
                let Known { audience, fresh_keys } = self.known.entry(org).or_default();
                audience.catch_up(tx, &self.vault, org, counters.subscriptions_revision)?;
                fresh_keys.catch_up(tx, org, counters)?;
                let ledger = Ledger::new(org, counters, audience, fresh_keys, &self.policy, self.clock.now());
                answers.extend(ledger.enter_all(tx, submissions)?);
                fresh_keys.settle(tx, org, counters, self.clock.elapsed())
            })?;
        }
        if self.known.values().map(|known| known.fresh_keys.len()).sum::<usize>() > MOST_FRESH_KEYS {
            self.known.retain(|&org, _| submissions.iter().any(|submission| submission.org() == org));
        }
        Ok(answers)
    }
}
