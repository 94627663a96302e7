//! Indexes the terms of stored events, in time that webhooks and polls do not need. No result depends on it.

use std::time::Instant;

use super::Bridge;
use crate::error::Result;
use crate::store::term_index::{self, Backlog};

/// After each block it rests for this many times as long as the block took.
const REST: u32 = 3;
/// This many events during one block and its rest are a burst, for which the other blocks wait until the next round.
const BURST: i64 = 256;

impl Bridge {
    pub async fn index_terms(&self) -> Result<()> {
        for mut backlog in self.db.read(|tx| term_index::backlogs(tx, None)).await? {
            loop {
                self.index_block(backlog).await?;
                let later = self.db.read(move |tx| term_index::backlogs(tx, Some(backlog.org))).await?.pop();
                let Some(later) = later.filter(|later| later.head - backlog.head < BURST) else { break };
                backlog = later;
            }
        }
        Ok(())
    }

    async fn index_block(&self, backlog: Backlog) -> Result<()> {
        let started = Instant::now();
        let made = self.db.read(move |tx| term_index::make(tx, backlog)).await?;
        self.db.write(move |tx| term_index::save(tx, made)).await?;
        tokio::time::sleep(started.elapsed() * REST).await;
        Ok(())
    }
}
