//! Which events of a block have which terms, in the form that is stored.
//!
//! A term's top bits choose its shard, and the next are its fingerprint there. A shard has two lists:
//!
//! | List | Entry |
//! |---|---|
//! | `rare` | 4 bytes, sorted: a fingerprint, and one event's place in the block |
//! | `common` | the same 4 bytes with no place, and then a bit for each event |

use super::page::Span;
use super::terms::Term;

const PLACE_BITS: u32 = 11;
const SHARD_BITS: u32 = 7;
/// The events in a block. A block is named by the sequence just below its first, which is a multiple of this.
pub const BLOCK: i64 = 1 << PLACE_BITS;
pub const SHARDS: usize = 1 << SHARD_BITS;
const PLACE_MASK: u32 = (1 << PLACE_BITS) - 1;
const SET_BYTES: usize = BLOCK as usize / 8;
const ENTRY_BYTES: usize = size_of::<u32>();
/// Events are read or passed over in runs of this many, since a shorter stretch is quicker to read than to skip.
const RUN: usize = 32;

pub fn shard_of(term: Term) -> usize {
    (term.0 >> (u64::BITS - SHARD_BITS)) as usize
}

fn fingerprint(term: Term) -> u32 {
    (term.0 >> (u32::BITS - SHARD_BITS)) as u32 & !PLACE_MASK
}

/// Some of one block's events, by their places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EventSet(pub [u8; SET_BYTES]);

impl EventSet {
    pub const NONE: Self = Self([0; _]);
    pub const ALL: Self = Self([u8::MAX; _]);

    pub fn add(&mut self, place: usize) {
        self.0[place / 8] |= 1 << (place % 8);
    }

    pub fn keep_only(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own &= other);
    }

    /// Adds the events that have `term`, from its shard's lists.
    pub fn add_those_with(&mut self, term: Term, rare: &[u8], common: &[u8]) {
        let (wanted, rare) = (fingerprint(term), rare.as_chunks().0);
        let first = rare.partition_point(|&entry| u32::from_be_bytes(entry) < wanted);
        let entries = rare[first..].iter().map(|&entry| u32::from_be_bytes(entry));
        for entry in entries.take_while(|entry| entry & !PLACE_MASK == wanted) {
            self.add((entry & PLACE_MASK) as usize);
        }
        let mut sets = common.chunks_exact(ENTRY_BYTES + SET_BYTES);
        if let Some(set) = sets.find_map(|entry| entry.strip_prefix(&wanted.to_be_bytes())) {
            self.0.iter_mut().zip(set).for_each(|(own, other)| *own |= other);
        }
    }

    /// The stretches of the block above `after` that hold none of these events.
    pub fn gaps(&self, after: i64) -> impl Iterator<Item = Span> {
        let (runs, mut through) = (self.0.as_chunks::<{ RUN / 8 }>().0, after);
        runs.chunk_by(|run, next| (*run == [0; _]) == (*next == [0; _])).filter_map(move |alike| {
            let after = through;
            through += (alike.len() * RUN) as i64;
            (alike[0] == [0; _]).then_some(Span { after, through })
        })
    }
}

/// One block's index, as it is being made.
pub struct Postings {
    pub opaque: EventSet,
    shards: Vec<Vec<u32>>,
}

impl Default for Postings {
    fn default() -> Self {
        Self { opaque: EventSet::NONE, shards: vec![Vec::new(); SHARDS] }
    }
}

impl Postings {
    pub fn add(&mut self, place: usize, term: Term) {
        self.shards[shard_of(term)].push(fingerprint(term) | place as u32);
    }

    /// Each shard's `rare` and `common`.
    pub fn into_lists(self) -> Vec<(Vec<u8>, Vec<u8>)> {
        self.shards.into_iter().map(lists).collect()
    }
}

fn lists(mut entries: Vec<u32>) -> (Vec<u8>, Vec<u8>) {
    entries.sort_unstable();
    entries.dedup();
    let (mut rare, mut common) = (Vec::new(), Vec::new());
    for alike in entries.chunk_by(|entry, next| entry & !PLACE_MASK == next & !PLACE_MASK) {
        if alike.len() * ENTRY_BYTES <= SET_BYTES {
            rare.extend(alike.iter().flat_map(|entry| entry.to_be_bytes()));
        } else {
            let mut set = EventSet::NONE;
            alike.iter().for_each(|entry| set.add((entry & PLACE_MASK) as usize));
            common.extend((alike[0] & !PLACE_MASK).to_be_bytes().into_iter().chain(set.0));
        }
    }
    (rare, common)
}
