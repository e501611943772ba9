//! `trunkwatch study damage`

use std::{ops::RangeInclusive, path::PathBuf};

use anyhow::Result;
use clap::builder::RangedI64ValueParser;

use super::{OutOfRange, number_in};
use crate::{
    base::limits,
    cli::{context::Context, flags::Usage, output::Progress},
    studies::damage::{self, BadPeriods, Correlation, FitTo, Kernel, Map, Settings, Study},
};

/// The lengths of the paper's Figure 8.
const USUAL_LENGTHS_M: [f64; 3] = [100.0, 1000.0, 10_000.0];

// What the flags may be.
const RETURN_PERIOD_YEARS: RangeInclusive<f64> = 1.0..=1e6;
const LENGTH_M: RangeInclusive<f64> = 0.001..=1e12;
const KERNEL_WEIGHT: RangeInclusive<f64> = 1e-6..=1e6;
const SAMPLES: RangeInclusive<i64> = 2..=1_000_000;
const SPACING_M: RangeInclusive<f64> = 1.0..=10_000.0;
const NOISE_SD: RangeInclusive<f64> = 0.0..=10.0;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A map of depth in metres for one return period, as GeoTIFF or an ESRI ASCII grid; give two or more
    #[arg(long, value_name = "YEARS=FILE", value_parser = map, required_unless_present = "example")]
    depth: Vec<Map>,
    /// A map of velocity in m/s for one of those periods [default: still water]
    #[arg(long, value_name = "YEARS=FILE", value_parser = map)]
    velocity: Vec<Map>,
    /// For depth maps of classes: a table of class and depth_m, or of class, depth_from_m and depth_to_m
    #[arg(long, value_name = "FILE", requires = "depth")]
    depth_bands: Option<PathBuf>,
    /// The same for velocity maps, with velocity_ms, or velocity_from_ms and velocity_to_ms
    #[arg(long, value_name = "FILE", requires = "velocity")]
    velocity_bands: Option<PathBuf>,
    /// Take no-data cells to be dry land, and not unknown
    #[arg(long)]
    no_data_is_dry: bool,
    /// A correlation length; each gives one result [default: 100, 1000 and 10000]
    #[arg(long, value_name = "L", value_parser = length_m)]
    length_m: Vec<f64>,
    /// A weighted sum of kernels, such as 100:0.7,10000:0.3; each gives one result
    #[arg(long, value_name = "L:WEIGHT,...", value_parser = kernels)]
    kernels: Vec<Correlation>,
    /// How many fields to draw for each result
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = samples())]
    samples: u32,
    /// The most that points along a road may be apart; keep it near the maps' cell size
    #[arg(long, value_name = "M", default_value_t = 25.0, value_parser = spacing_m)]
    spacing_m: f64,
    /// The standard deviation of the noise; 0 for none [default: 1.03, or that of the fit]
    #[arg(long, value_name = "SD", value_parser = noise_sd)]
    noise_sd: Option<f64>,
    /// Fit the damage function to a table of minimum, mode and maximum for each range of depth and velocity
    #[arg(long, value_name = "FILE", conflicts_with = "fit_observed")]
    fit_table: Option<PathBuf>,
    /// Fit the damage function to a table of depth_m, velocity_ms and damage
    #[arg(long, value_name = "FILE")]
    fit_observed: Option<PathBuf>,
    /// Pounds a metre by road class: a table of class and gbp_per_m, or class, minimum, mode and maximum
    #[arg(long, value_name = "FILE")]
    costs: Option<PathBuf>,
    /// Write report.html, damage.csv and links.geojson here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run on invented floods and costs, on part of the built-in schematic
    #[arg(long, conflicts_with_all = ["depth", "velocity"])]
    example: bool,
}

#[derive(Debug, thiserror::Error)]
enum BadMap {
    #[error("give the return period and the file, as in 200=depth.tif")]
    Form,
    #[error("the return period {0} years")]
    Period(OutOfRange),
}

#[derive(Debug, thiserror::Error)]
enum BadKernels {
    #[error("give each length with its weight, as in 100:0.7,10000:0.3")]
    Form,
    #[error(transparent)]
    Number(#[from] OutOfRange),
    #[error("a sum may have at most {} kernels", limits::DAMAGE_KERNELS)]
    TooMany,
}

fn samples() -> RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(SAMPLES)
}

fn length_m(text: &str) -> Result<f64, OutOfRange> {
    number_in(text, LENGTH_M)
}

fn spacing_m(text: &str) -> Result<f64, OutOfRange> {
    number_in(text, SPACING_M)
}

fn noise_sd(text: &str) -> Result<f64, OutOfRange> {
    number_in(text, NOISE_SD)
}

fn map(text: &str) -> Result<Map, BadMap> {
    let (years, path) = text.split_once('=').ok_or(BadMap::Form)?;
    let years = number_in(years, RETURN_PERIOD_YEARS).map_err(BadMap::Period)?;
    Ok(Map { years, path: path.into() })
}

fn kernel(text: &str) -> Result<Kernel, BadKernels> {
    let (length, weight) = text.split_once(':').ok_or(BadKernels::Form)?;
    Ok(Kernel { length_m: length_m(length)?, weight: number_in(weight, KERNEL_WEIGHT)? })
}

fn kernels(text: &str) -> Result<Correlation, BadKernels> {
    let kernels: Vec<Kernel> = text.split(',').map(kernel).collect::<Result<_, _>>()?;
    if kernels.len() > limits::DAMAGE_KERNELS {
        return Err(BadKernels::TooMany);
    }
    Ok(Correlation::sum_of(&kernels))
}

impl Args {
    fn correlations(&self) -> Vec<Correlation> {
        let none_given = self.length_m.is_empty() && self.kernels.is_empty();
        let lengths_m = if none_given { &USUAL_LENGTHS_M[..] } else { &self.length_m };
        let singles = lengths_m.iter().copied().map(Correlation::single);
        singles.chain(self.kernels.iter().cloned()).collect()
    }

    fn settings(&self, context: &Context) -> Settings {
        let table = self.fit_table.clone().map(FitTo::Table);
        let observations = self.fit_observed.clone().map(FitTo::Observations);
        Settings {
            example: self.example,
            depth_maps: self.depth.clone(),
            velocity_maps: self.velocity.clone(),
            no_data_is_dry: self.no_data_is_dry,
            correlations: self.correlations(),
            samples: self.samples as usize,
            spacing_m: self.spacing_m,
            noise_sd: self.noise_sd,
            fit_to: table.or(observations),
            costs: self.costs.clone(),
            seed: context.seed(),
            reader: context.reader.clone(),
            depth_bands: self.depth_bands.clone(),
            velocity_bands: self.velocity_bands.clone(),
        }
    }
}

/// Return periods that do not go together are a mistake in the flags.
fn blame_flags(error: anyhow::Error) -> anyhow::Error {
    if error.is::<BadPeriods>() { Usage(error.to_string()).into() } else { error }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let network =
        if args.example { damage::example_network().into() } else { context.store().await?.current_network().await? };
    let study = Study::run::<Progress>(args.settings(context), network).map_err(blame_flags)?;
    let cautions = damage::cautions(&study);
    for caution in &cautions {
        tracing::warn!("{caution}");
    }
    if let Some(folder) = &args.out {
        damage::save_files(&study, &cautions, folder)?;
    }
    context.print(&damage::json(&study, &cautions), |_| damage::text(&study))
}
