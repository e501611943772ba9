//! One daemon to a SQLite file.

use std::{
    fs::{File, TryLockError},
    path::Path,
};

use anyhow::{Context, Result, bail};

use super::FILE_NAME;

const LOCK_NAME: &str = "daemon.lock";

/// Held for as long as the daemon runs: a second one on the same SQLite file would send every message twice.
pub(crate) fn claim(data_dir: &Path) -> Result<File> {
    // The lock is beside the file itself, by whatever links that is reached.
    let database = data_dir.join(FILE_NAME).canonicalize().ok();
    let path = match database {
        Some(file) if file.ends_with(FILE_NAME) => file.with_file_name(LOCK_NAME),
        Some(file) => file.with_added_extension("lock"),
        None => data_dir.join(LOCK_NAME),
    };
    // One that another user left can still be locked.
    let file = File::create(&path).or_else(|refused| File::open(&path).map_err(|_| refused));
    let file = file.with_context(|| format!("cannot write {}", path.display()))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            bail!("another trunkwatch is running on {}", path.parent().unwrap_or(data_dir).display())
        }
        _ => Ok(file),
    }
}
