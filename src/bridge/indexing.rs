//! Indexes the terms of stored events, in time that webhooks and polls do not need. No result depends on it.

use std::time::Instant;

use super::Bridge;
use crate::error::Result;
use crate::store::term_index::{self, Backlog, Draft};

/// After each block it rests for this many times as long as the block took.
const REST: u32 = 3;
/// This many events during one block and its rest are a burst.
const BURST: i64 = 256;

impl Bridge {
    /// Takes a block of each organization in turn. A burst or a failure leaves the rest to the next round.
    pub async fn index_terms(&self) -> Result<()> {
        let mut waiting = self.db.read(term_index::backlogs).await?;
        while !waiting.is_empty() {
            let mut outcomes = Vec::new();
            for &backlog in &waiting {
                outcomes.push(self.index_block(backlog).await);
            }
            let any_stored = outcomes.into_iter().collect::<Result<Vec<bool>>>()?.contains(&true);
            let later = self.db.read(term_index::backlogs).await?;
            let arrived = later.iter().filter_map(|now| {
                waiting.binary_search_by_key(&now.org, |then| then.org).ok().map(|at| now.head - waiting[at].head)
            });
            if !any_stored || arrived.sum::<i64>() >= BURST * waiting.len() as i64 {
                break;
            }
            waiting = later;
        }
        Ok(())
    }

    /// Gives whether it was stored.
    async fn index_block(&self, backlog: Backlog) -> Result<bool> {
        let (started, mut draft) = (Instant::now(), Draft::of(backlog));
        // In short transactions, since on SQLite an erasure waits for every reader, and webhooks wait with it.
        for part in backlog.parts() {
            draft = self.db.read(move |tx| draft.read(tx, part).map(|()| draft)).await?;
        }
        let index = self.db.blocking(|_| Ok(draft.finish())).await?;
        let is_stored = self.db.write(move |tx| index.map_or(Ok(false), |index| index.save(tx))).await?;
        tokio::time::sleep(started.elapsed() * REST).await;
        Ok(is_stored)
    }
}
