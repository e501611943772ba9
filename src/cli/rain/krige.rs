//! `trunkwatch rain krige`

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};
use serde_json::json;

use crate::{
    base::limits,
    cli::{Context, Usage, output},
    model::rain::kriging::{Gauge, Kriging, Method, Model, Site, Variogram},
    publish::{tables, tables::exact},
    sources::{
        files::Source,
        gauges::RAIN,
        places::{ALTITUDE, EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, Table},
    },
};

const RADAR: Column<'static> = &["radar_mm", "radar"];

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A table of easting, northing and rain_mm, with radar_mm or altitude if the method uses them
    #[arg(long, value_name = "FILE")]
    gauges: PathBuf,
    /// A table of easting and northing, likewise
    #[arg(long, value_name = "FILE")]
    targets: PathBuf,
    /// simple, ordinary, universal, drift-radar, drift-xy-radar, drift-altitude, regression, regression-xy-radar, radar or merged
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
    let [model, nugget, sill, length] = parts[..] else {
        anyhow::bail!("give four parts, such as exponential,1.5,12,25000")
    };
    let models = [("exponential", Model::Exponential), ("spherical", Model::Spherical), ("gaussian", Model::Gaussian)];
    let (_, model) = models
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(model))
        .context("the model must be exponential, spherical or gaussian")?;
    Variogram::new(*model, nugget.parse()?, sill.parse()?, length.parse()?)
        .context("the nugget and sill cannot be negative or both zero, and the length must be above zero")
}

/// Each row's site, and its rain if the table is of gauges.
fn read(path: &Path, method: Method, of_gauges: bool) -> Result<Vec<(Site, Option<f64>)>> {
    let table = Table::open(&Source::file(path)?, &[EASTING, NORTHING, LATITUDE, LONGITUDE, RAIN, RADAR, ALTITUDE])?;
    let column = |names, needed: bool| if needed { table.require(names).map(Some) } else { Ok(table.find(names)) };
    let radar =
        column(RADAR, method.uses_radar() && method != Method::Merged && !(of_gauges && method == Method::Radar))?;
    let (place, altitude) = (Where::of(&table)?, column(ALTITUDE, method == Method::DriftAltitude)?);
    let rain = of_gauges.then(|| table.require(RAIN)).transpose()?;
    let mut sites = Vec::new();
    for row in table.rows()? {
        let row = row?;
        let site = Site::new(place.needed(&row)?).with_radar_mm(row.number(radar)?.unwrap_or(f64::NAN));
        let rain_mm = row.number(rain)?.filter(|mm| (0.0..1e5).contains(mm));
        if of_gauges && rain_mm.is_none() {
            tracing::warn!("{}", row.fault("this gauge has no usable reading, and is left out"));
        }
        sites.push((site.with_altitude_m(row.number(altitude)?.unwrap_or(f64::NAN)), rain_mm));
    }
    Ok(sites)
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let mut kriging = Kriging::new(args.method);
    if let Some(variogram) = args.variogram {
        ensure!(
            !matches!(args.method, Method::Merged | Method::Radar),
            Usage(format!("the method {} takes no --variogram", args.method))
        );
        kriging = kriging.with_variogram(variogram);
    }
    if let Some(mean_mm) = args.mean {
        ensure!(mean_mm.is_finite(), Usage("--mean must be a number".into()));
        kriging = kriging.with_mean_mm(mean_mm);
    }
    let gauges: Vec<Gauge> = read(&args.gauges, args.method, true)?
        .into_iter()
        .filter_map(|(site, mm)| Some(Gauge::new(site, mm?)))
        .collect();
    ensure!(gauges.len() <= limits::STATIONS, "{} has more than {} gauges", args.gauges.display(), limits::STATIONS);
    ensure!(
        !gauges.is_empty() || args.method == Method::Radar,
        "{} has no gauge with a reading",
        args.gauges.display()
    );
    let targets: Vec<Site> = read(&args.targets, args.method, false)?.into_iter().map(|(site, _)| site).collect();
    if args.method == Method::Merged
        && targets.iter().any(|site| site.radar_mm.is_some())
        && gauges.iter().all(|gauge| gauge.site.radar_mm.is_none())
    {
        tracing::warn!("no gauge has radar_mm, so the targets' radar cannot be used");
    }
    let estimates = kriging.estimate(&gauges, &targets).with_context(|| args.targets.display().to_string())?;

    let rows = targets.iter().zip(&estimates).map(|(site, estimate)| {
        ([site.place.easting, site.place.northing, estimate.mm(), estimate.variance_mm2()], estimate)
    });
    if context.options.json {
        let row = |([easting, northing, mm, variance], estimate): (
            [f64; 4],
            &crate::model::rain::kriging::Estimate,
        )| json!({"easting": easting, "northing": northing, "estimate": mm, "variance": variance, "low": estimate.quantile_mm(0.025), "high": estimate.quantile_mm(0.975)});
        return output::print(
            &json!({"method": args.method.to_string(), "targets": rows.map(row).collect::<Vec<_>>()}).to_string(),
        );
    }
    output::write(b"easting,northing,estimate,variance\n")?;
    output::write(&tables::csv(rows.map(|(numbers, _)| numbers.map(exact)))?)
}
