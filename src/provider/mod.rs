//! Verifies and reads webhooks, as each provider's declaration says. Nothing here does I/O but loading the catalog.

mod body;
mod catalog;
mod declaration;
mod exchange;
mod handshake;
mod hint;
mod incoming;
mod inflate;
mod instant;
mod key;
mod read;
mod receiver;
mod scheme;
mod settings;
mod sign;
mod spot;
mod template;
#[cfg(test)]
mod tests;
mod urls;

pub use body::body_text;
pub use catalog::{Catalog, Provider, ProviderInfo};
pub use exchange::{Received, Refusal, RefusalKind, Reply, Request};
pub use incoming::{Creation, FileLink, Identity, ObjectPatch, ParsedEvent, Place, Status};
pub use inflate::{InflateError, inflate};
pub use instant::parse as parse_instant;
pub use key::MAX_SECRET_BYTES;
pub use receiver::{Credentials, Receiver};
pub use settings::Settings;

macro_rules! shoot {
    ($edition:literal) => {
        shoot!($edition: "01-created", "02-pending", "03-generating", "04-active", "05-photos-ready", "06-favorite-selected", "07-deleted")
    };
    ($edition:literal: $($name:literal),*) => {
        &[$(include_str!(concat!("../../fixtures/headshotpro/", $edition, "/", $name, ".json"))),*]
    };
}

/// The webhooks of one whole HeadshotPro shoot, in order.
pub const SHOOT: &[&str] = shoot!("newer");
/// Another shoot, as the older edition of HeadshotPro's guide has it.
pub const OLDER_SHOOT: &[&str] = shoot!("older");
