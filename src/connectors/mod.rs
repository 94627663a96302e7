//! What Hookwell does through a provider's own API. No feature imports a connector.

pub mod headshotpro;
