//! The database as a file: creating it, opening it, locking it and backing it up.

use std::fmt::Display;
use std::fs::{File, OpenOptions};
use std::io;
use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;

use super::connection::{configure_writer, connect};
use crate::db::migrations::MIGRATIONS_TABLE;
use crate::error::{Error, Result};

/// Makes the file if it is missing, and lets its owner alone read it. SQLite does likewise for `-wal` and `-shm`.
pub fn prepare(path: &Path) -> Result<()> {
    // Closing a second handle would drop this process's locks on the file, so one that exists is never opened here.
    if !path.exists()
        && let Err(error) = create_private(path)
        && error.kind() != io::ErrorKind::AlreadyExists
    {
        return Err(unusable(path, &error));
    }
    connect_to_own(path).map_err(|error| unusable(path, &error))?;
    #[cfg(unix)]
    if let Err(error) = std::fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600)) {
        tracing::warn!(%error, "the database could not be made readable by its owner alone");
    }
    Ok(())
}

/// Writes a consistent copy of `file`, as it is, to a new one. The copy gets its name only once it is whole.
pub fn back_up(file: &Path, to: &Path) -> Result<()> {
    let failed = |cause: &dyn Display| {
        Error::invalid(format!("Cannot write {}: {cause}. Name a new file in a writable folder.", to.display()))
    };
    let origin = connect_to_own(file).map_err(|error| unusable(file, &error))?;
    // An absolute path cannot be mistaken for a URI or for `:memory:`.
    let name = std::path::absolute(to).map_err(|error| failed(&error))?;
    let folder = name.parent().filter(|_| !name.exists()).ok_or_else(|| failed(&"it exists already"))?;
    let copy = tempfile::Builder::new().prefix(".hookwell-backup-").tempfile_in(folder);
    let copy = copy.map_err(|error| failed(&error.kind()))?;
    origin.execute("VACUUM INTO ?1", [copy.path().to_string_lossy()]).map_err(|error| failed(&error))?;
    copy.as_file().sync_all().map_err(|error| failed(&error))?;
    copy.persist_noclobber(&name).map_err(|error| failed(&error.error))?;
    let _not_on_every_system = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

pub fn open_writer(path: &Path) -> Result<Connection> {
    let connection = connect_to_own(path).map_err(|error| unusable(path, &error))?;
    configure_writer(&connection).map_err(|error| unusable(path, &error))?;
    Ok(connection)
}

/// A connection that keeps all others out, or `None` if the file is in use just now.
pub fn hold_alone(path: &Path) -> Result<Option<Connection>> {
    Ok(Some(open_writer(path)?).filter(lock_exclusively))
}

/// Returns false at once if any other connection is open. Otherwise it keeps new ones out until this one closes.
pub fn lock_exclusively(connection: &Connection) -> bool {
    connection.busy_timeout(Duration::ZERO).is_ok()
        && connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT").is_ok()
}

fn unusable(path: &Path, cause: &dyn Display) -> Error {
    Error::invalid(format!(
        "Cannot open the database {}: {cause}. Give --database a Hookwell database, or a new file in a folder that \
         exists and is writable.",
        path.display()
    ))
}

/// A mistyped path must not put Hookwell's tables into another program's database.
fn connect_to_own(path: &Path) -> Result<Connection> {
    let connection = connect(path)?;
    let is_foreign = "SELECT count(*) > 0 AND total(name = ?1) = 0 FROM sqlite_schema";
    if connection.query_row(is_foreign, [MIGRATIONS_TABLE], |row| row.get(0))? {
        return Err(Error::invalid("it belongs to another program"));
    }
    Ok(connection)
}

fn create_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.open(path)
}
