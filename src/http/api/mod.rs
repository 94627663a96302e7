//! The handlers under `/v1`.

pub mod account;
pub mod feeds;
pub mod headshotpro;
pub mod hooks;
pub mod objects;
pub mod sources;
