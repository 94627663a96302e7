//! The rules of the promise, as plain functions: no I/O, and the time passed in.

pub mod delivery;
pub mod filter;
pub mod gaps;
pub mod guessing;
#[cfg(test)]
mod index_tests;
pub mod item;
pub mod object;
pub mod pacing;
pub mod page;
#[cfg(test)]
mod parser_tests;
pub mod postings;
pub mod rate;
pub mod redelivery;
pub mod shortlist;
pub mod terms;
