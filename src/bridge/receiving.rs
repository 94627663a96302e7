//! A webhook's way in: verify and read it, then store it, or keep it as refused.

use std::sync::Arc;

use tokio::sync::OwnedSemaphorePermit;

use super::intake::Submission;
use super::keeping::Kept;
use super::{Admin, Bridge, Entry, LiveSource, Receipt};
use crate::error::{Code, Error, Result};
use crate::provider::{Received, Refusal, RefusalKind, Reply, Request};
use crate::rules::object::Origin;
use crate::time::Timestamp;

/// A larger body is verified off the async threads.
const INLINE_BYTES: usize = 64 << 10;

pub struct Accepted {
    pub reply: Reply,
    /// One for each event. A handshake has none.
    pub receipts: Vec<Receipt>,
}

impl From<&Refusal> for Error {
    fn from(refusal: &Refusal) -> Self {
        let code = match refusal.kind {
            RefusalKind::InvalidSignature => Code::INVALID_SIGNATURE,
            RefusalKind::StaleTimestamp => Code::STALE_TIMESTAMP,
            RefusalKind::InvalidPayload => Code::INVALID_PAYLOAD,
        };
        code.with(&refusal.message)
    }
}

impl Bridge {
    /// Returns once the webhook is on disk. `reservation` holds its body's memory, until that is accounted for elsewhere.
    pub async fn receive(
        &self,
        mut live: Arc<LiveSource>,
        request: Request,
        mut reservation: Option<OwnedSemaphorePermit>,
    ) -> Result<Accepted> {
        let (request, now) = (Arc::new(request), self.clock.now());
        loop {
            let refusal = match verify(&live, &request, now).await? {
                Ok(Received { events, reply, adopt_secret }) => {
                    if let Some(secret) = adopt_secret {
                        self.adopt_secret(&live, secret).await?;
                    }
                    let entries = events.into_iter().map(|event| Entry::Event(event, Origin::Webhook)).collect();
                    drop(request);
                    let submission = Submission { _reservation: reservation, ..Submission::new(live, entries, now) };
                    return Ok(Accepted { reply, receipts: self.intake.submit(submission).await? });
                }
                Err(refusal) => refusal,
            };
            drop(reservation.take());
            let error = Error::from(&refusal);
            if self.keep_refused(&live, &request, refusal, now).await != Kept::SourceChanged {
                return Err(error);
            }
            self.sources.forget_all();
            live = self.live_source(&live.source.id).await?;
        }
    }

    /// Stores what did not come as a webhook. All of it is stored, or none.
    pub async fn submit(&self, live: &Arc<LiveSource>, entries: Vec<Entry>) -> Result<Vec<Receipt>> {
        self.intake.submit(Submission::new(live.clone(), entries, self.clock.now())).await
    }

    /// Stores a sample of the source's provider as an event marked `test`.
    pub async fn send_test(&self, admin: &Admin, source_id: &str) -> Result<Vec<Receipt>> {
        let live = self.own_source(admin, source_id).await?;
        let events = live.receiver.read_sample(self.clock.now()).map_err(|refusal| Error::from(&refusal))?;
        self.submit(&live, events.into_iter().map(|event| Entry::Event(event, Origin::Test)).collect()).await
    }
}

pub(super) async fn verify(
    live: &Arc<LiveSource>,
    request: &Arc<Request>,
    now: Timestamp,
) -> Result<Result<Received, Refusal>> {
    if request.body.len() <= INLINE_BYTES {
        return Ok(live.receiver.receive(request, now));
    }
    let (live, request) = (live.clone(), request.clone());
    tokio::task::spawn_blocking(move || live.receiver.receive(&request, now)).await.map_err(Error::unavailable)
}
