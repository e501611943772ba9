//! Radar files indexed by time, so that any hour can be read without holding the rest.

use std::{collections::BTreeMap, ops::RangeInclusive, path::Path};

use anyhow::{Result, bail};
use rayon::prelude::*;

use crate::{
    base::{
        geo::Bounds,
        limits,
        time::{Hour, Time},
    },
    model::{radar, radar::Frame},
    sources::files::{Listing, Source},
};

pub(crate) struct Archive(BTreeMap<Time, Vec<Source>>);

impl Archive {
    /// A bad frame is reported and passed over. It is an error only if no frame at all can be read.
    pub(crate) fn index(path: &Path, wanted: RangeInclusive<Hour>) -> Result<Self> {
        let Listing { files, mut faults } = Listing::of(path)?;
        let times_in = |source: &Source| match source.packed_bytes(limits::RADAR_FILE_BYTES) {
            Ok(bytes) => radar::frame_times(&bytes)
                .into_iter()
                .map(|time| time.map_err(|error| format!("{source}: {error}")))
                .collect(),
            Err(error) => vec![Err(format!("{error:#}"))],
        };
        let times: Vec<Vec<Result<Time, String>>> = files.par_iter().map(times_in).collect();
        let (mut frames, mut readable) = (BTreeMap::<Time, Vec<Source>>::new(), false);
        for (source, time) in
            files.iter().zip(times).flat_map(|(source, times)| times.into_iter().map(move |time| (source, time)))
        {
            readable |= time.is_ok();
            match time {
                Ok(time) if wanted.contains(&Hour::running_at(time)) || wanted.contains(&Hour::completed_at(time)) => {
                    frames.entry(time).or_default().push(source.clone())
                }
                Ok(_) => {}
                Err(fault) => faults.push(fault),
            }
        }
        if !readable && !faults.is_empty() {
            bail!(
                "{} has no radar frame that can be used: {}",
                path.display(),
                faults[..faults.len().min(3)].join("; ")
            );
        }
        if frames.is_empty() {
            tracing::warn!("{} has no frames for these hours", path.display());
        }
        for fault in faults {
            tracing::warn!("skipped {fault}");
        }
        Ok(Self(frames))
    }

    /// The frames from the start of the hour to its end, both included.
    pub(crate) fn frames(&self, hour: Hour, area: &Bounds) -> Vec<Frame> {
        let read = |(time, copies): (&Time, &Vec<Source>)| {
            let mut frames = copies.iter().flat_map(|source| super::frames(source, Some(area)));
            frames.find_map(|frame| {
                frame.map_err(|error| tracing::warn!("skipped {error:#}")).ok().filter(|frame| frame.time == *time)
            })
        };
        self.0.range(hour.start()..=hour.end()).collect::<Vec<_>>().into_par_iter().filter_map(read).collect()
    }
}
