//! Keeps copies of the photos whose links expire, and serves them.

mod download;
mod favorite;
pub mod format;
mod portrait;

pub use download::download;
pub use favorite::{Favorite, look_up_favorite};
pub use portrait::keep_portrait;
