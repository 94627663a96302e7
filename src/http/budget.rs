//! Bounds the memory that large requests and replies hold, however many clients there are.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Result};

const FOR_MODEST_BODIES: usize = 8 << 20;
const LEAST_FOR_LARGE_BODIES: usize = 12 << 20;
const INFLATING_AT_ONCE: usize = 2;
const FOR_REPLIES: usize = 24 << 20;

#[derive(Clone)]
pub struct Budgets {
    /// Apart from the large ones, so that a few slow uploads cannot crowd them out.
    pub modest_bodies: Budget,
    pub large_bodies: Budget,
    pub inflating: Budget,
    pub replies: Budget,
}

impl Budgets {
    pub fn new(max_body: usize) -> Self {
        Self {
            modest_bodies: Budget::of(FOR_MODEST_BODIES),
            large_bodies: Budget::of(LEAST_FOR_LARGE_BODIES.max(max_body * 2)),
            inflating: Budget::of((max_body * INFLATING_AT_ONCE).next_multiple_of(1 << 10)),
            replies: Budget::of(FOR_REPLIES),
        }
    }
}

/// Counted in KiB.
#[derive(Clone)]
pub struct Budget {
    free: Arc<Semaphore>,
    whole: usize,
}

/// A share of a budget, given back when it is dropped.
#[derive(Default)]
pub struct Share(pub(super) Option<OwnedSemaphorePermit>);

impl Budget {
    fn of(bytes: usize) -> Self {
        Self { free: Arc::new(Semaphore::new(bytes >> 10)), whole: bytes >> 10 }
    }

    /// Makes `share` cover `bytes`, if there is room now.
    pub fn try_cover(&self, share: &mut Share, bytes: usize) -> bool {
        let held = share.0.as_ref().map_or(0, OwnedSemaphorePermit::num_permits) as u32;
        let Ok(more) = self.free.clone().try_acquire_many_owned(self.units(bytes).saturating_sub(held)) else {
            return false;
        };
        match &mut share.0 {
            Some(held) => held.merge(more),
            None => share.0 = Some(more),
        }
        true
    }

    pub async fn wait_for(&self, bytes: usize) -> Result<Share> {
        let permit = self.free.clone().acquire_many_owned(self.units(bytes)).await;
        Ok(Share(Some(permit.map_err(Error::unavailable)?)))
    }

    fn units(&self, bytes: usize) -> u32 {
        bytes.div_ceil(1 << 10).min(self.whole) as u32
    }
}
