//! Objects: the things that events are about, each in its latest state.

pub mod lookup;
pub mod state;
pub mod store;
