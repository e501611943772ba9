//! `trunkwatch rain map`

use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use serde_json::json;

use crate::{
    base::{
        geo::Bounds,
        numeric::{peak, round_to},
        time::Hour,
        words::count,
    },
    cli::{Context, Usage, replay::RainFiles},
    jobs::assess_hours::{Observations, RadarFiles},
    model::{
        radar::raster::{Grid, Raster},
        rain::{WINDOWS_H, distribution::Rain, kriging::Method, windows::RainSettings},
    },
    publish::{
        plot::{
            map,
            map::{BLUES, BROWNS, Classes, Overlay, Panel},
        },
        tables,
    },
    store::Store,
};

/// The longer side of the picture has this many cells.
const CELLS: f64 = 260.0;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The hour, named by its end [default: the latest assessed]
    #[arg(long, value_name = "T")]
    at: Option<Hour>,
    /// The hours to total over: 1, 3, 6, 12 or 24
    #[arg(long, value_name = "H", default_value_t = 1)]
    window: usize,
    /// Any method but drift-altitude [default: the configured one]
    #[arg(long, value_name = "M")]
    method: Option<Method>,
    /// The SVG file to write
    #[arg(long, value_name = "FILE", default_value = "rain-map.svg")]
    out: PathBuf,
    #[command(flatten)]
    files: RainFiles,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let window = WINDOWS_H
        .iter()
        .position(|&hours| hours == args.window)
        .ok_or_else(|| Usage("--window must be 1, 3, 6, 12 or 24".into()))?;
    ensure!(
        args.out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")),
        Usage("the map is SVG, so --out must end in .svg".into())
    );
    ensure!(
        args.method != Some(Method::DriftAltitude),
        Usage("drift-altitude cannot be mapped, as only the gauges have heights".into())
    );
    let (kept, scratch) = (context.store().await?, tempfile::tempdir()?);
    let hour = args
        .at
        .or(kept.assessed_span().await?.map(|(_, last)| last))
        .context("no hour has been assessed yet; give --at")?;
    let network = kept.current_network().await?;
    // Files are drawn without being added to the real store.
    let from_files = args.files.gauges.is_some() || args.files.radar.is_some() || args.files.stations.is_some();
    let store = if from_files { Store::open(None, scratch.path()).await? } else { kept };
    let archive = args.files.load(context, &store, hour, hour).await?;

    let area = Bounds::around(network.segments().middles, 30_000.0);
    let grid = Grid::covering(&area, area.width_m().max(area.height_m()) / CELLS);
    let settings =
        RainSettings { method: args.method.unwrap_or(context.config.rain.method), ..context.config.rain.settings() };
    let files = archive.as_ref().map(|archive| RadarFiles { archive, keep_from: hour + 1 });
    let mut observations = Observations::starting_at(hour, &store, grid.centres().collect(), settings, files).await?;
    ensure!(observations.advance().await?, "there is neither gauge nor radar data for {hour}");
    let (field, latest, stations) =
        (observations.windows.field(), observations.windows.latest(), store.stations().await?);

    let panel = |title: &str, colours, value: fn(Rain) -> f64| {
        let values = Raster::from_fn(grid, |row, col| {
            field[row * grid.cols + col].map_or(f32::NAN, |place| value(place.totals[window]) as f32)
        });
        Panel {
            title: title.into(),
            classes: Classes::up_to(values.values().iter().copied().fold(0.0, f32::max), colours),
            values,
        }
    };
    let panels = [
        panel("Estimate, mm", BLUES, |rain| rain.mean_mm),
        panel("Standard deviation of its error, mm", BROWNS, |rain| rain.variance_mm2().sqrt()),
    ];
    let overlay = Overlay {
        network: &network,
        gauges: stations
            .iter()
            .zip(&latest.gauge_mm)
            .filter(|(_, mm)| !mm.is_nan())
            .map(|(station, _)| station.place)
            .collect(),
        rejected: stations
            .iter()
            .filter(|station| latest.rejections.iter().any(|gone| gone.station == station.id))
            .map(|station| station.place)
            .collect(),
    };
    let incomplete = field.iter().flatten().any(|place| !place.complete[window]);
    let heading = format!(
        "Rain in the {} to {hour}{}",
        if args.window == 1 { "hour".to_owned() } else { count(args.window, "hour") },
        if incomplete { " (some hours are missing)" } else { "" }
    );
    let footnote = format!(
        "Method {}, from {} (dots; a cross is a rejected one) and {}. Black lines are the roads. Coast: Natural Earth.",
        settings.method,
        count(latest.gauges_used, "gauge"),
        count(latest.radar_frames as usize, "radar frame"),
    );
    tables::save(&args.out, map::svg(&heading, &footnote, &panels, &overlay)?)?;
    let most_mm = round_to(peak(field.iter().flatten().map(|place| place.totals[window].mean_mm)), 2);
    context.print(&json!({"file": args.out, "hour": hour, "window_h": args.window, "max_mm": most_mm}), |_| {
        format!("Wrote {}. The wettest place has {most_mm} mm.", args.out.display())
    })
}
