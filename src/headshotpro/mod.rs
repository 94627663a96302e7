//! What Hookwell does through HeadshotPro's own API: repairing lost webhooks, keeping photos, and a Zap's actions.
//!
//! The core never imports this. All that it remembers is in the database, so every node shares it.

pub mod actions;
pub mod api;
mod lease;
pub mod photos;
pub mod sync;
mod worker;

pub use api::PROVIDER;
pub use photos::keep_portrait;
pub use sync::sync_now;
pub use worker::work;
