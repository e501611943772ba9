//! A folder into which someone else delivers frames.

use std::{collections::HashMap, path::PathBuf, time::SystemTime};

use anyhow::Result;

use crate::sources::files::walk;

#[derive(PartialEq)]
struct Version {
    bytes: u64,
    modified: Option<SystemTime>,
}

pub(crate) struct Folder {
    path: PathBuf,
    /// Each file's size and time when it was last offered.
    seen: HashMap<PathBuf, Version>,
}

impl Folder {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, seen: HashMap::new() }
    }

    /// The files that are new or have changed, in order of name. One that was read half written is so offered again.
    pub(crate) fn arrivals(&mut self) -> Result<Vec<PathBuf>> {
        let mut now = HashMap::new();
        let mut arrivals = Vec::new();
        for file in walk(&self.path)? {
            let Ok(metadata) = file.metadata() else { continue };
            let version = Version { bytes: metadata.len(), modified: metadata.modified().ok() };
            if self.seen.get(&file) != Some(&version) {
                arrivals.push(file.clone());
            }
            now.insert(file, version);
        }
        self.seen = now;
        Ok(arrivals)
    }

    /// Has every file offered again, as after a failure to store them.
    pub(crate) fn forget(&mut self) {
        self.seen.clear();
    }
}
