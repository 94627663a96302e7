//! Where the database is, as `--database` gives it.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;

use super::sqlite;

#[derive(Clone)]
pub enum Location {
    File(PathBuf),
    Postgres(String),
}

impl Location {
    /// Whether it is certain that no server is running on it. It blocks.
    pub fn is_unused(&self) -> bool {
        matches!(self, Self::File(path) if sqlite::hold_alone(path).is_ok_and(|held| held.is_some()))
    }
}

impl FromStr for Location {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let text = text.trim();
        Ok(match text.split_once("://").map(|(scheme, rest)| (scheme.to_lowercase(), rest)) {
            Some((scheme, rest)) if scheme == "postgres" || scheme == "postgresql" => {
                Self::Postgres(format!("postgres://{rest}"))
            }
            Some((scheme, path)) if scheme == "sqlite" => Self::File(path.into()),
            _ => Self::File(text.into()),
        })
    }
}
