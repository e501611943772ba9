//! Saving downloads so that a file is either whole or absent, whenever the program is stopped.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

/// A file that is written under a name that readers pass over, and is removed unless it is finished.
pub(crate) struct Unfinished {
    file: File,
    pub path: PathBuf,
    destination: PathBuf,
}

impl Unfinished {
    pub(crate) fn create(destination: &Path) -> Result<Self> {
        let path = destination.with_added_extension("part");
        let cannot_write = || format!("cannot write {}", path.display());
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).with_context(cannot_write)?;
        }
        let file = File::create(&path).with_context(cannot_write)?;
        Ok(Self { file, path, destination: destination.to_owned() })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| format!("cannot write {}", self.path.display()))
    }

    pub(crate) fn finish(self) -> Result<()> {
        let finished = self.file.sync_all().and_then(|()| fs::rename(&self.path, &self.destination));
        finished.with_context(|| format!("cannot write {}", self.destination.display()))
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

pub(crate) fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = Unfinished::create(path)?;
    file.write(bytes)?;
    file.finish()
}
