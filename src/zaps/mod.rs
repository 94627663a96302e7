//! Instant Zaps: REST hook subscriptions, the deliveries that are owed to them, and sending those.
//!
//! A delivery is queued in its event's own transaction, for each match that `subscription_cache` finds. `worker` sends
//! it, and `retry` decides when a failed one goes again.

pub mod circuit;
pub mod deliveries;
pub mod delivery_store;
mod end_notice;
pub mod retry;
mod send;
pub mod subscription_cache;
pub mod subscription_store;
pub mod subscriptions;
pub mod worker;
