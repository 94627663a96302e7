//! Reconciles a source with HeadshotPro's list of models, one sync at a time on all nodes together.

mod pass;
mod pause;
mod plan;
mod schedule;

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use utoipa::ToSchema;

pub use plan::placeholder;
pub use schedule::next_jobs;

use super::api::{Client, PROVIDER_ERROR, Patience};
use super::lease;
use crate::bridge::{Admin, Bridge, LiveSource};
use crate::error::{Code, Error, Result};
use crate::ids;
use crate::time::Timestamp;
use pass::Pass;
use schedule::{Memory, Report, Turn};

/// How long a sync that was asked for waits for one that is running, and how often it looks.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const WAIT_STEP: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Serialize, ToSchema)]
pub struct Synced {
    /// How many models were compared.
    pub checked: usize,
    /// How many events were made in place of lost webhooks.
    pub repaired: usize,
}

/// Syncs a source, after any sync of it that is running, and answers when that is done.
pub async fn sync_now(bridge: &Bridge, admin: &Admin, source_id: &str) -> Result<Synced> {
    let started = Instant::now();
    loop {
        let live = bridge.own_source(admin, source_id).await?;
        Client::new(bridge, live.clone(), Patience::IN_BACKGROUND)?;
        if let Some((turn, memory)) = take_turn(bridge, source_id, Timestamp(i64::MAX)).await? {
            // On a task of its own, so that a caller who leaves does not leave the turn taken.
            let running = tokio::spawn(run(bridge.clone(), live, turn, memory, std::future::pending()));
            return running.await.map_err(Error::unavailable)??;
        }
        if started.elapsed() > LONGEST_WAIT {
            return Err(Error::busy("Another sync of this source is still running."));
        }
        tokio::time::sleep(WAIT_STEP).await;
    }
}

/// Syncs a source if it is still due and no other node has begun. How it went shows on the source.
pub async fn run_due(bridge: Bridge, source_id: String, stop: impl Future<Output = ()>) -> Result<()> {
    let live = bridge.live_source(&source_id).await?;
    let Some((turn, memory)) = take_turn(&bridge, &source_id, bridge.clock.steady()).await? else { return Ok(()) };
    run(bridge, live, turn, memory, stop).await.map(drop)
}

async fn take_turn(bridge: &Bridge, source_id: &str, due_by: Timestamp) -> Result<Option<(Turn, Memory)>> {
    let turn = Turn { source_id: source_id.to_owned(), holder: ids::token() };
    let taking = bridge.write(move |tx, bridge| {
        Ok(turn.take(tx, due_by, bridge.clock.steady(), lease::end(bridge))?.map(|memory| (turn, memory)))
    });
    taking.await
}

/// The outer error says that the outcome could not be stored.
async fn run(
    bridge: Bridge,
    live: Arc<LiveSource>,
    turn: Turn,
    mut memory: Memory,
    stop: impl Future<Output = ()>,
) -> Result<Result<Synced>> {
    let (source, renewed) = (&live.source, turn.clone());
    let pass = async {
        let client = Client::new(&bridge, live.clone(), Patience::IN_BACKGROUND)?;
        Pass::new(&client, &turn).run(&mut memory).await
    };
    let found = tokio::select! {
        found = pass => found.map_err(blame_provider),
        lost = lease::keep(&bridge, move |tx, until| renewed.hold_until(tx, until)) => Err(lost),
        () = stop => return bridge.db.write(move |tx| turn.hand_back(tx)).await.map(|()| Err(lease::lost())),
    };
    memory.pause = match &found {
        Ok(found) => {
            let watching = found.in_progress && source.secrets.secret.is_none();
            pause::after_success(memory.pause, watching, found.synced.repaired > 0)
        }
        Err(error) => {
            tracing::warn!(source = source.id, %error, "could not sync with HeadshotPro");
            pause::after_failure(memory.pause, memory.has_problem)
        }
    };
    let storing = bridge.write(move |tx, bridge| {
        let (ended_at, due_at) = (bridge.clock.now(), bridge.clock.steady() + memory.pause);
        let report = Report { memory, outcome: found.map(|found| found.synced), ended_at, due_at };
        turn.record(tx, &live.source, &report)?;
        turn.hand_back(tx)?;
        Ok(report.outcome)
    });
    storing.await
}

/// HeadshotPro's 404 or 403 for its list would otherwise read as Hookwell's own, about the source.
fn blame_provider(error: Error) -> Error {
    if [Code::NOT_FOUND, Code::FORBIDDEN].contains(&error.code) {
        Error { code: PROVIDER_ERROR, ..error }
    } else {
        error
    }
}
