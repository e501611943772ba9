//! `trunkwatch radar`

use std::path::PathBuf;

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, output::explain};
use crate::{
    base::{
        geo::Point,
        time::{Time, rfc3339},
    },
    model::radar::Frame,
    publish::tables::{fixed, table},
    sources::{files::Listing, radar::frames},
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List the frames in NIMROD or ODIM files, and say why any is refused
    Inspect {
        /// Files, folders or tars
        #[arg(required = true, value_name = "PATH")]
        paths: Vec<PathBuf>,
        /// Also give the rate at this easting and northing
        #[arg(long, value_name = "E,N", value_parser = point, allow_hyphen_values = true)]
        at: Option<Point>,
    },
}

fn point(text: &str) -> Result<Point, &'static str> {
    let metres = |text: &str| text.trim().parse().ok().filter(|metres: &f64| metres.abs() < 1e8);
    let pair =
        text.split_once(',').and_then(|(easting, northing)| Some(Point::new(metres(easting)?, metres(northing)?)));
    pair.ok_or("give an easting and a northing in metres, such as 223400,707300")
}

#[derive(Serialize)]
struct Facts {
    time: Time,
    file: String,
    rows: usize,
    cols: usize,
    cell_m: f64,
    missing: usize,
    wet: usize,
    sum_mm_per_h: f64,
    max_mm_per_h: Option<f64>,
    at_mm_per_h: Option<f64>,
}

#[derive(Default, Serialize)]
struct Inspection {
    frames: Vec<Facts>,
    refused: Vec<String>,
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

/// A bad frame costs only itself: the command fails only if no frame can be read.
pub(super) fn run(context: &Context, Command::Inspect { paths, at }: Command) -> Result<()> {
    let mut found = Inspection::default();
    for path in paths {
        let Listing { files, faults } = Listing::of(&path)?;
        let read = |source| {
            frames(source, None)
                .into_iter()
                .map(|frame| Ok(facts(&frame?, source.to_string(), at)))
                .collect::<Vec<Result<_>>>()
        };
        for outcome in files.par_iter().flat_map_iter(read).collect::<Vec<_>>() {
            outcome.map_or_else(|error| found.refused.push(explain(&error)), |facts| found.frames.push(facts));
        }
        found.refused.extend(faults);
    }
    found.refused.dedup();
    if found.frames.is_empty() {
        bail!("no radar frame can be read\n{}", found.refused.join("\n"));
    }
    found.refused.iter().for_each(|why| tracing::warn!("refused {why}"));
    found.frames.sort_by_key(|frame| frame.time);
    context.print(&found, |found| {
        let row = |frame: &Facts| {
            let [rows, cols, missing, wet] =
                [frame.rows, frame.cols, frame.missing, frame.wet].map(|count| count.to_string());
            [
                rfc3339(frame.time),
                rows,
                cols,
                fixed(frame.cell_m, 0),
                missing,
                wet,
                fixed(frame.max_mm_per_h, 2),
                fixed(frame.at_mm_per_h, 2),
            ]
        };
        table(["time", "rows", "cols", "cell m", "missing", "wet", "max mm/h", "at mm/h"], found.frames.iter().map(row))
    })
}
