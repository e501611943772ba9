//! The flags of `study damage`, and the checks that need several of them.

use std::path::PathBuf;

use crate::{
    base::limits,
    cli::{Usage, study::between},
    studies::damage::field::Kernel,
};

/// The lengths of the paper's Figure 8.
const USUAL_LENGTHS_M: [f64; 3] = [100.0, 1000.0, 10_000.0];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A map of depth in metres for one return period, as GeoTIFF or an ESRI ASCII grid; give two or more
    #[arg(long, value_name = "YEARS=FILE", value_parser = map, required_unless_present = "example")]
    pub depth: Vec<Map>,
    /// A map of velocity in m/s for one of those periods [default: still water]
    #[arg(long, value_name = "YEARS=FILE", value_parser = map)]
    pub velocity: Vec<Map>,
    /// Take no-data cells to be dry land, and not unknown
    #[arg(long)]
    pub no_data_is_dry: bool,
    /// A correlation length; each gives one result [default: 100, 1000 and 10000]
    #[arg(long, value_name = "L", value_parser = length_m)]
    pub length_m: Vec<f64>,
    /// A weighted sum of kernels, such as 100:0.7,10000:0.3; each gives one result
    #[arg(long, value_name = "L:WEIGHT,...", value_parser = kernels)]
    pub kernels: Vec<Correlation>,
    /// How many fields to draw for each result
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
    pub samples: u32,
    /// The most that points along a road may be apart
    #[arg(long, value_name = "M", default_value_t = 25.0, value_parser = |text: &str| between(text, 1.0, 10_000.0))]
    pub spacing_m: f64,
    /// The standard deviation of the noise; 0 for none [default: 1.03, or that of the fit]
    #[arg(long, value_name = "SD", value_parser = |text: &str| between(text, 0.0, 10.0))]
    pub noise_sd: Option<f64>,
    /// Fit the damage function to a table of minimum, mode and maximum by class of depth and velocity
    #[arg(long, value_name = "FILE", conflicts_with = "fit_observed")]
    pub fit_table: Option<PathBuf>,
    /// Fit the damage function to a table of depth_m, velocity_ms and damage
    #[arg(long, value_name = "FILE")]
    pub fit_observed: Option<PathBuf>,
    /// Pounds a metre by road class: a table of class and gbp_per_m, or class, minimum, mode and maximum
    #[arg(long, value_name = "FILE")]
    pub costs: Option<PathBuf>,
    /// Write report.html, damage.csv and links.geojson here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Run on invented floods and costs, on part of the built-in schematic
    #[arg(long, conflicts_with_all = ["depth", "velocity"])]
    pub example: bool,
}

#[derive(Clone)]
pub(crate) struct Map {
    pub years: f64,
    pub path: PathBuf,
}

/// Kernels whose weights add up to 1.
#[derive(Clone)]
pub(crate) struct Correlation(pub Vec<Kernel>);

impl Correlation {
    /// `None` for a sum.
    pub(crate) fn length_m(&self) -> Option<f64> {
        if let [only] = self.0[..] { Some(only.length_m) } else { None }
    }

    pub(crate) fn words(&self) -> String {
        let term = |kernel: &Kernel| format!("{:.0}% at {} m", kernel.weight * 100.0, kernel.length_m);
        self.length_m().map_or_else(|| self.0.iter().map(term).collect::<Vec<_>>().join(" + "), |m| format!("{m} m"))
    }
}

fn length_m(text: &str) -> Result<f64, String> {
    between(text, 0.001, 1e12)
}

fn map(text: &str) -> Result<Map, String> {
    let (years, path) = text.split_once('=').ok_or("give the return period and the file, as in 200=depth.tif")?;
    let years = between(years, 1.0, 1e6).map_err(|fault| format!("the return period {fault} years"))?;
    Ok(Map { years, path: path.into() })
}

fn kernels(text: &str) -> Result<Correlation, String> {
    let term = |term: &str| {
        let (length, weight) =
            term.split_once(':').ok_or("give each length with its weight, as in 100:0.7,10000:0.3")?;
        Ok(Kernel { length_m: length_m(length)?, weight: between(weight, 1e-6, 1e6)? })
    };
    let given: Vec<Kernel> = text.split(',').map(term).collect::<Result<_, String>>()?;
    if given.len() > limits::DAMAGE_KERNELS {
        return Err(format!("a sum may have at most {} kernels", limits::DAMAGE_KERNELS));
    }
    let total: f64 = given.iter().map(|kernel| kernel.weight).sum();
    Ok(Correlation(given.iter().map(|&kernel| Kernel { weight: kernel.weight / total, ..kernel }).collect()))
}

impl Args {
    pub(crate) fn correlations(&self) -> Vec<Correlation> {
        let usual = self.length_m.is_empty() && self.kernels.is_empty();
        let lengths_m = if usual { &USUAL_LENGTHS_M[..] } else { &self.length_m };
        let single = lengths_m.iter().map(|&length_m| Correlation(vec![Kernel { length_m, weight: 1.0 }]));
        single.chain(self.kernels.iter().cloned()).collect()
    }

    pub(crate) fn check_periods(&self) -> Result<(), Usage> {
        let count = |maps: &[Map], years: f64| maps.iter().filter(|map| map.years == years).count();
        for (flag, maps) in [("--depth", &self.depth), ("--velocity", &self.velocity)] {
            if let Some(Map { years, .. }) = maps.iter().find(|map| count(maps, map.years) > 1) {
                return Err(Usage(format!("{flag} gives the return period of {years} years twice")));
            }
        }
        if let Some(Map { years, .. }) = self.velocity.iter().find(|map| count(&self.depth, map.years) == 0) {
            return Err(Usage(format!("--velocity has a return period of {years} years, but --depth does not")));
        }
        if !(2..=limits::FLOOD_MAPS).contains(&self.depth.len()) {
            let most = limits::FLOOD_MAPS;
            return Err(Usage(format!(
                "annual damage is an integral between return periods; give --depth for 2 to {most}"
            )));
        }
        Ok(())
    }
}
