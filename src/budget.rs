//! Bounds the memory that one kind of work may hold.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Result};

/// An amount of memory, as a semaphore with one permit for each KiB.
#[derive(Clone)]
pub struct Budget {
    free: Arc<Semaphore>,
    total_kib: usize,
}

/// A part of a budget, given back when it is dropped.
#[derive(Default)]
pub struct Reservation {
    permit: Option<OwnedSemaphorePermit>,
}

impl Budget {
    pub fn of(bytes: usize) -> Self {
        Self { free: Arc::new(Semaphore::new(bytes >> 10)), total_kib: bytes >> 10 }
    }

    /// Grows `reservation` to `bytes`, if there is room now.
    pub fn try_reserve(&self, reservation: &mut Reservation, bytes: usize) -> bool {
        let held = reservation.permit.as_ref().map_or(0, OwnedSemaphorePermit::num_permits) as u32;
        let Ok(more) = self.free.clone().try_acquire_many_owned(self.permits_for(bytes).saturating_sub(held)) else {
            return false;
        };
        match &mut reservation.permit {
            Some(held) => held.merge(more),
            None => reservation.permit = Some(more),
        }
        true
    }

    pub async fn reserve(&self, bytes: usize) -> Result<Reservation> {
        let permit = self.free.clone().acquire_many_owned(self.permits_for(bytes)).await;
        Ok(Reservation { permit: Some(permit.map_err(Error::internal)?) })
    }

    fn permits_for(&self, bytes: usize) -> u32 {
        bytes.div_ceil(1 << 10).min(self.total_kib) as u32
    }
}
