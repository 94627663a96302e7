//! A thread that works through a bounded queue. Dropping it closes the queue and waits for the thread to end.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};

pub struct QueueThread<T>(Option<(SyncSender<T>, JoinHandle<()>)>);

impl<T: Send + 'static> QueueThread<T> {
    pub fn start(name: &str, capacity: usize, work: impl FnOnce(&Receiver<T>) + Send + 'static) -> Result<Self> {
        let (queue, waiting) = mpsc::sync_channel(capacity);
        let thread = thread::Builder::new().name(name.into()).spawn(move || work(&waiting));
        Ok(Self(Some((queue, thread.map_err(Error::internal)?))))
    }

    /// Returns false if the queue is full.
    pub fn offer(&self, item: T) -> bool {
        self.0.as_ref().is_some_and(|(queue, _)| queue.try_send(item).is_ok())
    }
}

impl<T> Drop for QueueThread<T> {
    fn drop(&mut self) {
        if let Some((queue, thread)) = self.0.take() {
            drop(queue);
            let _nothing_to_report = thread.join();
        }
    }
}
