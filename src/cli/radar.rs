//! `trunkwatch radar`

use std::path::PathBuf;

use anyhow::{Context as _, Result};

use super::Context;
use crate::{
    base::{
        geo::{BEYOND_ANY_GRID_M, Point},
        time::rfc3339,
    },
    jobs::inspect_radar::{Facts, inspect},
    publish::tables::{fixed, table},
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

fn point(text: &str) -> Result<Point> {
    const HOW: &str = "give an easting and a northing in metres, such as 223400,707300";
    let (easting, northing) = text.split_once(',').context(HOW)?;
    Ok(Point::new(metres(easting).context(HOW)?, metres(northing).context(HOW)?))
}

fn metres(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|metres: &f64| metres.abs() < BEYOND_ANY_GRID_M)
}

pub(super) fn run(context: &Context, Command::Inspect { paths, at }: Command) -> Result<()> {
    let found = inspect(&paths, at)?;
    for why in &found.refused {
        tracing::warn!("refused {why}");
    }
    let header = ["time", "rows", "cols", "cell m", "missing", "wet", "max mm/h", "at mm/h"];
    context.print(&found, |found| table(header, found.frames.iter().map(row)))
}

fn row(frame: &Facts) -> [String; 8] {
    [
        rfc3339(frame.time),
        frame.rows.to_string(),
        frame.cols.to_string(),
        fixed(frame.cell_m, 0),
        frame.missing.to_string(),
        frame.wet.to_string(),
        fixed(frame.max_mm_per_h, 2),
        fixed(frame.at_mm_per_h, 2),
    ]
}
