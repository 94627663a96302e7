//! Hookwell turns signed webhooks into Zapier triggers that miss and repeat nothing.
//!
//! It is a program, not a library: see the README. `docs/architecture.md` says how these modules fit together.

mod bridge;
mod cli;
mod clock;
mod config;
mod dashboard;
mod db;
mod error;
mod headshotpro;
mod hooks;
mod http;
mod ids;
mod json;
mod outbound;
mod provider;
mod queue_thread;
mod rules;
mod server;
mod store;
mod time;
mod tls;
mod vault;

pub use cli::run;

#[doc(hidden)]
pub mod testing;
