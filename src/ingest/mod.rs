//! A webhook's way in.
//!
//! `service` verifies it and hands it to `writer` as a `submission`. The writer commits many at once, each
//! organization's as one `batch`. `dedupe` decides whether an event is a duplicate. A request that does not verify
//! goes to `rejections`, from where `recovery` can let it in later.

mod batch;
mod dedupe;
pub mod dedupe_store;
pub mod recovery;
pub mod rejections;
pub mod service;
pub mod submission;
pub mod traffic;
mod write_behind;
mod writer;
