//! Keeps refused requests. They are written in groups, with rests between, so that valid webhooks come first.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore, oneshot};

use super::{Bridge, LiveSource};
use crate::error::{Error, Result};
use crate::ids;
use crate::provider::{ObjectPatch, Refusal, RefusalKind, Request};
use crate::store::objects::{self, ObjectDigest};
use crate::store::rejections::{self, Rejection};
use crate::store::sources;
use crate::time::Timestamp;

/// The bytes of refused requests that may wait to be kept, for junk and for the rest. More are only counted.
const WAITING_BYTES: [usize; 2] = [6 << 20, 12 << 20];
/// What the smallest request counts as, which bounds their number.
const LEAST_WEIGHT: [usize; 2] = [96 << 10, 12 << 10];
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// A group ends with the request that takes its weight past this.
const GROUP_BYTES: usize = 1 << 20;
/// After each write the database is left to valid webhooks for this many times as long.
const REST_FACTOR: u32 = 3;
const LONGEST_REST: Duration = Duration::from_millis(250);

pub struct Keeping {
    room: [Arc<Semaphore>; 2],
    waiting: parking_lot::Mutex<Vec<Waiting>>,
    /// When the next group may be written.
    turn: Arc<Mutex<Instant>>,
}

impl Default for Keeping {
    fn default() -> Self {
        let room = WAITING_BYTES.map(|bytes| Arc::new(Semaphore::new(bytes)));
        Self { room, waiting: parking_lot::Mutex::default(), turn: Arc::new(Mutex::new(Instant::now())) }
    }
}

struct Waiting {
    id: String,
    live: Arc<LiveSource>,
    request: Arc<Request>,
    refusal: Refusal,
    received_at: Timestamp,
    weight: OwnedSemaphorePermit,
    answer: oneshot::Sender<Kept>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kept {
    Yes,
    NoRoom,
    /// It was refused under a secret or settings that have since changed, so it has to be checked again.
    SourceChanged,
}

/// Junk makes way for what looks like the provider's, and that for what was rightly signed.
pub fn worth(refusal: &Refusal) -> i64 {
    if refusal.kind == RefusalKind::InvalidSignature { refusal.plausible.into() } else { 2 }
}

impl Bridge {
    pub(super) async fn keep_refused(
        &self,
        live: &Arc<LiveSource>,
        request: &Arc<Request>,
        refusal: Refusal,
        now: Timestamp,
    ) -> Kept {
        let keeping = self.keep_in_turn(live.clone(), request.clone(), refusal, now);
        let kept = tokio::time::timeout(LONGEST_WAIT, keeping).await.unwrap_or(Kept::NoRoom);
        if kept != Kept::SourceChanged {
            self.activity.count_refusal(&live.source, now);
        }
        kept
    }

    async fn keep_in_turn(
        &self,
        live: Arc<LiveSource>,
        request: Arc<Request>,
        refusal: Refusal,
        received_at: Timestamp,
    ) -> Kept {
        let class = usize::from(worth(&refusal) > 0);
        let head = request.headers.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>();
        let size = (request.url.len() + head + request.body.len()).clamp(LEAST_WEIGHT[class], WAITING_BYTES[class]);
        let Ok(weight) = self.keeping.room[class].clone().try_acquire_many_owned(size as u32) else {
            return Kept::NoRoom;
        };
        let (id, (answer, mut answered)) = (ids::ordered_id("rej"), oneshot::channel());
        self.keeping.waiting.lock().push(Waiting { id, live, request, refusal, received_at, weight, answer });
        // Whoever gets the turn writes for the others too.
        loop {
            tokio::select! {
                biased;
                kept = &mut answered => return kept.unwrap_or(Kept::NoRoom),
                turn = self.keeping.turn.clone().lock_owned() => self.take_turn(turn).await,
            }
        }
    }

    async fn take_turn(&self, mut turn: OwnedMutexGuard<Instant>) {
        let rest = turn.saturating_duration_since(Instant::now());
        if !rest.is_zero() {
            tokio::time::sleep(rest).await;
        }
        let (bridge, group) = (self.clone(), self.keeping.next_group());
        let writing = tokio::task::spawn_blocking(move || {
            let Some(first) = group.first() else { return };
            let started = Instant::now();
            let kept = bridge.write_group(&first.live, &group).unwrap_or_else(|error| {
                tracing::warn!(source = first.live.source.id, %error, "refused requests could not be kept");
                Kept::NoRoom
            });
            *turn = Instant::now() + (started.elapsed() * REST_FACTOR).min(LONGEST_REST);
            for waiting in group {
                let _sender_may_have_left = waiting.answer.send(kept);
            }
        });
        let _dropped_answers_mean_no_room = writing.await;
    }

    fn write_group(&self, live: &LiveSource, group: &[Waiting]) -> Result<Kept> {
        let LiveSource { source, receiver } = live;
        let subjects: Vec<_> = group.iter().map(|waiting| subjects(live, waiting).unwrap_or_default()).collect();
        let explained = group.iter().map(|Waiting { id, request, refusal, received_at, .. }| {
            let rejection = Rejection {
                id: id.clone(),
                source_id: source.id.clone(),
                code: Error::from(refusal).code.name.into_owned(),
                hint: receiver.hint(&self.catalog, request, refusal, *received_at),
                received_at: *received_at,
                size: request.body.len(),
            };
            rejections::New::sealed(&self.vault, rejection, worth(refusal), request)
        });
        let explained = explained.collect::<Result<Vec<_>>>()?;
        self.db.write_blocking(|tx| {
            // The lock makes a change of secret either see these rows, or be seen here.
            if sources::lock(tx, source.org, &source.id)? != source.revision {
                return Ok(Kept::SourceChanged);
            }
            // A refused retry must not bring an erased person back.
            let erased = objects::erased_among(tx, source.org, &Vec::from_iter(subjects.iter().flatten().copied()))?;
            let to_keep = explained.into_iter().zip(&subjects).filter_map(|(request, about)| {
                (about.is_empty() || about.iter().any(|object| !erased.contains(object))).then_some(request)
            });
            rejections::keep(tx, source.org, &source.id, &to_keep.collect::<Vec<_>>()).map(|()| Kept::Yes)
        })
    }
}

/// The objects that a request is about, if it looks like the provider's and is about nothing else.
fn subjects(LiveSource { source, receiver }: &LiveSource, waiting: &Waiting) -> Option<Vec<ObjectDigest>> {
    let events = (worth(&waiting.refusal) > 0).then(|| receiver.read_unverified(&waiting.request))?;
    let digest = |news: ObjectPatch| objects::digest(source.org, &source.id, &news.object_type, &news.object_id);
    events.into_iter().map(|event| event.object.map(digest)).collect()
}

impl Keeping {
    /// The request that has waited longest, and others that its source refused in the same state.
    fn next_group(&self) -> Vec<Waiting> {
        let mut waiting = self.waiting.lock();
        let Some(live) = waiting.first().map(|first| first.live.clone()) else { return Vec::new() };
        let mut bytes = 0;
        let joins = |next: &mut Waiting| {
            let source = &next.live.source;
            let joins = bytes < GROUP_BYTES && source.id == live.source.id && source.revision == live.source.revision;
            bytes += if joins { next.weight.num_permits() } else { 0 };
            joins
        };
        waiting.extract_if(.., joins).collect()
    }
}
