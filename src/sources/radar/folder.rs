//! A folder into which someone else delivers frames.

use std::{collections::HashMap, path::PathBuf, time::SystemTime};

use anyhow::Result;

use crate::sources::files::walk;

pub(crate) struct Folder {
    path: PathBuf,
    /// Each file's size and time when it was last offered.
    seen: HashMap<PathBuf, (u64, Option<SystemTime>)>,
}

impl Folder {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, seen: HashMap::new() }
    }

    /// The files that are new or have changed. One that was read half written is so offered again.
    pub(crate) fn arrivals(&mut self) -> Result<Vec<PathBuf>> {
        let state =
            |file: PathBuf| file.metadata().ok().map(|metadata| (file, (metadata.len(), metadata.modified().ok())));
        let now: HashMap<_, _> = walk(&self.path)?.into_iter().filter_map(state).collect();
        let mut arrivals: Vec<PathBuf> = now
            .iter()
            .filter(|(file, state)| self.seen.get(*file) != Some(state))
            .map(|(file, _)| file.clone())
            .collect();
        arrivals.sort();
        self.seen = now;
        Ok(arrivals)
    }

    /// Has every file offered again, as after a failure to store them.
    pub(crate) fn forget(&mut self) {
        self.seen.clear();
    }
}
