//! Radar files indexed by time, so that any hour can be read without holding the rest.

use std::{collections::BTreeMap, ops::RangeInclusive, path::Path, sync::Arc};

use anyhow::{Result, anyhow, bail};
use rayon::prelude::*;

use crate::{
    base::{
        geo::Bounds,
        limits,
        time::{Hour, Time},
    },
    model::radar::{self, Frame},
    sources::files::{Listing, Source},
};

/// A message lists this many faults at most.
const FAULTS_NAMED: usize = 3;

/// The files that hold a frame for each time.
#[derive(Clone)]
pub(crate) struct Archive(Arc<BTreeMap<Time, Vec<Source>>>);

impl Archive {
    /// A bad frame is reported and passed over. It is an error only if no frame at all can be read.
    pub(crate) fn index(path: &Path, wanted: RangeInclusive<Hour>) -> Result<Self> {
        let Listing { files, mut faults } = Listing::of(path)?;
        let times: Vec<Vec<Result<Time>>> = files.par_iter().map(frame_times).collect();
        // A frame on the stroke of the hour ends one hour and starts the next.
        let is_wanted = |time| wanted.contains(&Hour::running_at(time)) || wanted.contains(&Hour::completed_at(time));
        let mut frames = BTreeMap::<Time, Vec<Source>>::new();
        let mut readable = false;
        for (source, times) in files.iter().zip(times) {
            for time in times {
                readable |= time.is_ok();
                match time {
                    Ok(time) if is_wanted(time) => frames.entry(time).or_default().push(source.clone()),
                    Ok(_) => {}
                    Err(fault) => faults.push(format!("{fault:#}")),
                }
            }
        }
        if !readable && !faults.is_empty() {
            bail!(
                "{} has no radar frame that can be used: {}",
                path.display(),
                faults[..faults.len().min(FAULTS_NAMED)].join("; ")
            );
        }
        if frames.is_empty() {
            tracing::warn!("{} has no frames for these hours", path.display());
        }
        for fault in faults {
            tracing::warn!("skipped {fault}");
        }
        Ok(Self(Arc::new(frames)))
    }

    /// A frame on the edge of the period may have been given for the hour beyond it, and does not count.
    pub(crate) fn has_frames(&self, first: Hour, last: Hour) -> bool {
        self.0.range(first.start()..last.end()).any(|(&time, _)| time > first.start())
    }

    /// The frames from the start of the hour to its end, both included.
    pub(crate) fn frames(&self, hour: Hour, area: &Bounds) -> Vec<Frame> {
        let in_hour: Vec<_> = self.0.range(hour.start()..=hour.end()).collect();
        in_hour.into_par_iter().filter_map(|(time, copies)| first_sound_copy(*time, copies, area)).collect()
    }
}

fn frame_times(source: &Source) -> Vec<Result<Time>> {
    let named = |error| anyhow!("{source}: {error}");
    match source.packed_bytes(limits::RADAR_FILE_BYTES) {
        Ok(bytes) => radar::frame_times(&bytes).into_iter().map(|time| time.map_err(named)).collect(),
        Err(error) => vec![Err(error)],
    }
}

fn first_sound_copy(time: Time, copies: &[Source], area: &Bounds) -> Option<Frame> {
    for frame in copies.iter().flat_map(|source| super::frames(source, Some(area))) {
        match frame {
            Ok(frame) if frame.time == time => return Some(frame),
            Ok(_) => {}
            Err(error) => tracing::warn!("skipped {error:#}"),
        }
    }
    None
}
