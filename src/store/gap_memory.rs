//! What this node has learnt of the selections that were polled lately: where they have no match.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::rules::gaps::Gaps;
use crate::rules::page::Span;

const REMEMBERED_SELECTIONS: usize = 128;

#[derive(Default)]
pub struct GapMemory(Mutex<HashMap<[u8; 16], Arc<Gaps>>>);

impl GapMemory {
    pub(super) fn recall(&self, selection: &[u8; 16]) -> Arc<Gaps> {
        self.0.lock().get(selection).cloned().unwrap_or_default()
    }

    pub(super) fn add(&self, selection: [u8; 16], found: Vec<Span>) {
        let mut known = self.0.lock();
        if known.len() >= REMEMBERED_SELECTIONS && !known.contains_key(&selection) {
            let evicted = known.keys().nth(rand::random_range(0..known.len())).copied();
            evicted.and_then(|evicted| known.remove(&evicted));
        }
        let gaps = Arc::make_mut(known.entry(selection).or_default());
        found.into_iter().for_each(|gap| gaps.add(gap));
    }
}
