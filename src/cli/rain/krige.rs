//! `trunkwatch rain krige`

use std::path::PathBuf;

use anyhow::{Context as _, Result, bail, ensure};
use serde_json::{Value, json};

use crate::{
    base::numeric::{BELOW_HIGH, BELOW_LOW},
    cli::{context::Context, flags::Usage, output},
    jobs::rain::krige::{self, Kriged, Settings},
    model::rain::kriging::{Estimate, Method, Model, Site, Variogram},
    publish::tables::{self},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A table of easting, northing and rain_mm, with radar_mm or altitude if the method uses them
    #[arg(long, value_name = "FILE")]
    gauges: PathBuf,
    /// A table of easting and northing, likewise
    #[arg(long, value_name = "FILE")]
    targets: PathBuf,
    /// simple, ordinary, universal, drift-radar, drift-xy-radar, drift-altitude, regression, regression-xy-radar,
    /// radar or merged
    #[arg(long, value_name = "M", default_value_t = Method::Merged)]
    method: Method,
    /// Use this exponential, spherical or gaussian variogram; nothing is then fitted or cut off
    #[arg(long, value_name = "MODEL,NUGGET,PARTIAL_SILL,LENGTH_M", value_parser = variogram)]
    variogram: Option<Variogram>,
    /// The known mean for simple kriging [default: the gauges' mean]
    #[arg(long, value_name = "MM")]
    mean: Option<f64>,
}

fn variogram(text: &str) -> Result<Variogram> {
    let parts: Vec<&str> = text.split(',').map(str::trim).collect();
    let [model, nugget, sill, length] = parts[..] else { bail!("give four parts, such as exponential,1.5,12,25000") };
    let model = match model.to_ascii_lowercase().as_str() {
        "exponential" => Model::Exponential,
        "spherical" => Model::Spherical,
        "gaussian" => Model::Gaussian,
        _ => bail!("the model must be exponential, spherical or gaussian"),
    };
    Variogram::new(model, nugget.parse()?, sill.parse()?, length.parse()?)
        .context("the nugget and sill cannot be negative or both zero, and the length must be above zero")
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let Args { gauges, targets, method, variogram, mean } = args;
    let takes_variogram = !matches!(method, Method::Merged | Method::Radar);
    ensure!(variogram.is_none() || takes_variogram, Usage(format!("the method {method} takes no --variogram")));
    ensure!(mean.is_none_or(f64::is_finite), Usage("--mean must be a number".into()));
    let Kriged { sites, estimates } = krige::run(Settings {
        gauges: &gauges,
        targets: &targets,
        reader: &context.reader,
        method,
        variogram,
        mean_mm: mean,
    })?;
    if context.options.json {
        let rows: Vec<Value> = sites.iter().zip(&estimates).map(json_row).collect();
        return output::print(&json!({"method": method.to_string(), "targets": rows}).to_string());
    }
    output::write(b"easting,northing,estimate,variance\n")?;
    tables::write_numbers(sites.len(), |row| csv_row(&sites[row], &estimates[row]), output::write)
}

fn json_row((Site { place, .. }, estimate): (&Site, &Estimate)) -> Value {
    json!({
        "easting": place.easting,
        "northing": place.northing,
        "estimate": estimate.mm(),
        "variance": estimate.variance_mm2(),
        "low": estimate.quantile_mm(BELOW_LOW),
        "high": estimate.quantile_mm(BELOW_HIGH),
    })
}

fn csv_row(Site { place, .. }: &Site, estimate: &Estimate) -> [f64; 4] {
    [place.easting, place.northing, estimate.mm(), estimate.variance_mm2()]
}
