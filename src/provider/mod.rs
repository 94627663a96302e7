//! Verifies webhooks and reads their events. What differs between providers is data: a TOML file each, in `builtin/`.
//! Nothing here does I/O but loading the catalog.
//!
//! At start-up, `catalog` parses each file into a `spec`. A source's `settings` may adjust that, and with the source's
//! secrets (`key`) it makes a [`Receiver`]. A `request` then goes this way, from [`Receiver::receive`]:
//!
//! 1. `receiver` picks the signature `scheme` that applies, and `verify` checks it against the `signing_input`.
//! 2. A `handshake` is answered here, and goes no further.
//! 3. `body` reads the body as JSON, `batch` splits it, and `extract` makes an `event` of each part.
//! 4. The `outcome` is [`Received`] or a [`Refusal`], for which `hint` finds the likely cause.
//!
//! A spec points into a request with a `value_source` such as `{header:x-id}`, often inside a `template`;
//! `request_reader` looks it up. `sign` goes the other way, and makes test requests.

mod batch;
mod body;
mod catalog;
mod event;
mod extract;
mod handshake;
mod hint;
mod inflate;
mod instant;
mod key;
mod outcome;
mod receiver;
mod request;
mod request_reader;
mod scheme;
mod settings;
mod sign;
mod signing_input;
mod spec;
mod template;
#[cfg(test)]
mod tests;
mod urls;
mod value_source;
mod verify;

pub use body::body_text;
pub use catalog::{Catalog, Provider, ProviderInfo};
pub use event::{Creation, FileLink, Identity, ObjectPatch, ParsedEvent, Place};
pub use inflate::{InflateError, inflate};
pub use instant::parse as parse_instant;
pub use key::MAX_SECRET_BYTES;
pub use outcome::{Received, Refusal, RefusalKind, Reply};
pub use receiver::{Credentials, Receiver};
pub use request::Request;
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
