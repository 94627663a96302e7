//! Keeps copies of the files that events point to, since a provider's own links expire.

pub mod download;
pub mod format;
pub mod store;
