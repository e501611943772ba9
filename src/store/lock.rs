//! One daemon to a SQLite file.

use std::{
    fs::{File, TryLockError},
    path::Path,
};

use anyhow::{Context, Result, bail};

/// Held for as long as the daemon runs: a second one on the same SQLite file would send every message twice.
pub(crate) fn claim(data_dir: &Path) -> Result<File> {
    let path = data_dir.join("daemon.lock");
    let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => bail!("another trunkwatch is running on {}", data_dir.display()),
        _ => Ok(file),
    }
}
