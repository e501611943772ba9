//! What is in radar files, and why any frame is refused.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde::Serialize;

use crate::{
    base::{explain::explain, geo::Point, time::Time},
    model::radar::Frame,
    sources::{
        files::{Listing, Source},
        radar::frames,
    },
};

#[derive(Serialize)]
pub(crate) struct Facts {
    pub time: Time,
    pub file: String,
    pub rows: usize,
    pub cols: usize,
    pub cell_m: f64,
    pub missing: usize,
    pub wet: usize,
    pub sum_mm_per_h: f64,
    pub max_mm_per_h: Option<f64>,
    pub at_mm_per_h: Option<f64>,
}

#[derive(Default, Serialize)]
pub(crate) struct Inspection {
    /// In order of time.
    pub frames: Vec<Facts>,
    pub refused: Vec<String>,
}

/// A bad frame costs only itself: this fails only if no frame can be read.
pub(crate) fn inspect(paths: &[PathBuf], at: Option<Point>) -> Result<Inspection> {
    let mut found = Inspection::default();
    for path in paths {
        let Listing { files, faults } = Listing::of(path)?;
        let outcomes: Vec<_> = files.par_iter().flat_map_iter(|file| each_frame(file, at)).collect();
        for outcome in outcomes {
            match outcome {
                Ok(facts) => found.frames.push(facts),
                Err(error) => found.refused.push(explain(&error)),
            }
        }
        found.refused.extend(faults);
    }
    found.refused.dedup();
    ensure!(!found.frames.is_empty(), "no radar frame can be read\n{}", found.refused.join("\n"));
    found.frames.sort_by_key(|frame| frame.time);
    Ok(found)
}

fn each_frame(file: &Source, at: Option<Point>) -> impl Iterator<Item = Result<Facts>> {
    frames(file, None).into_iter().map(move |frame| Ok(facts(&frame?, file.to_string(), at)))
}

fn facts(frame: &Frame, file: String, at: Option<Point>) -> Facts {
    let known = || frame.mm_per_h().iter().filter(|rate| !rate.is_nan()).map(|&rate| f64::from(rate));
    Facts {
        time: frame.time,
        file,
        rows: frame.rows(),
        cols: frame.cols(),
        cell_m: frame.mm_per_h.grid.cell_width_m,
        missing: frame.mm_per_h().len() - known().count(),
        wet: known().filter(|&rate| rate > 0.0).count(),
        sum_mm_per_h: known().sum(),
        max_mm_per_h: known().reduce(f64::max),
        at_mm_per_h: at.and_then(|place| frame.mm_per_h_at(place)).map(f64::from),
    }
}
