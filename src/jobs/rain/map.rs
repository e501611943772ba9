//! Draws the estimated rain of one hour, and its uncertainty.

use anyhow::{Context, Result, ensure};
use ndarray::ArrayView2;

use super::files::RainFiles;
use crate::{
    base::{
        geo::Bounds,
        numeric::{peak, round_to},
        time::Hour,
        words::count,
    },
    jobs::assess_hours::{Observations, RadarFiles},
    model::{
        network::Network,
        radar::raster::{Grid, Raster},
        rain::{
            WINDOWS_H,
            distribution::Rain,
            kriging::Method,
            observations::Station,
            windows::{RainSettings, RainWindows},
        },
    },
    publish::plot::map::{self, BLUES, BROWNS, Classes, Overlay, Panel},
    store::Store,
};

/// The longer side of the picture has this many cells.
const CELLS: f64 = 260.0;
/// How far the picture reaches beyond the roads.
const MARGIN_M: f64 = 30_000.0;
const MM_DECIMALS: i32 = 2;

pub(crate) struct Settings {
    /// `None` for the latest that has been assessed.
    pub hour: Option<Hour>,
    /// Its position in [`WINDOWS_H`].
    pub window: usize,
    pub rain: RainSettings,
    /// If there are any, they are drawn in place of the stored rain.
    pub files: RainFiles,
}

pub(crate) struct RainMap {
    pub hour: Hour,
    pub svg: String,
    pub max_mm: f64,
}

pub(crate) async fn draw(store: Store, settings: &Settings) -> Result<RainMap> {
    let scratch = tempfile::tempdir()?;
    let latest = store.assessed_span().await?.map(|(_, last)| last);
    let hour = settings.hour.or(latest).context("no hour has been assessed yet; give --at")?;
    let network = store.current_network().await?;
    // Files are drawn without being added to the real store.
    let store = if settings.files.any_given() { Store::open(None, scratch.path()).await? } else { store };
    let archive = settings.files.read(&store, hour, hour).await?.store(&store).await?;

    let area = Bounds::around(network.segments().middles, MARGIN_M);
    let grid = Grid::covering(&area, area.width_m().max(area.height_m()) / CELLS);
    let files = archive.as_ref().map(|archive| RadarFiles { archive, keep_from: hour + 1 });
    let mut observations = Observations::starting_at(
        hour,
        &store,
        grid.centres().collect(),
        &network.ground.annual_rain,
        settings.rain,
        files,
    )
    .await?;
    let has_data = observations.advance().await?;
    ensure!(has_data, "there is neither gauge nor radar data for {hour}");

    let overlay = overlay(&network, &store.stations().await?, &observations.windows);
    picture(hour, grid, &observations.windows, &overlay, settings)
}

fn picture(hour: Hour, grid: Grid, rain: &RainWindows, overlay: &Overlay<'_>, settings: &Settings) -> Result<RainMap> {
    let window = settings.window;
    let field = rain.field();
    let cells = ArrayView2::from_shape((grid.rows, grid.cols), &field)?;
    let panel = |title: &str, colours, value: fn(Rain) -> f64| {
        let cell = |row, col| cells[[row, col]].map_or(f32::NAN, |place| value(place.totals[window]) as f32);
        let values = Raster::from_fn(grid, cell);
        let most = values.values().iter().copied().fold(0.0, f32::max);
        Panel { title: title.into(), classes: Classes::up_to(most, colours), values }
    };
    let panels = [
        panel("Estimate, mm", BLUES, |rain| rain.mean_mm),
        panel("Standard deviation of its error, mm", BROWNS, |rain| rain.variance_mm2().sqrt()),
    ];
    let is_complete = field.iter().flatten().all(|place| place.complete[window]);
    let heading = heading(hour, WINDOWS_H[window], is_complete);
    let svg = map::svg(&heading, &footnote(settings.rain.method, rain), &panels, overlay)?;
    let max_mm = peak(field.iter().flatten().map(|place| place.totals[window].mean_mm));
    Ok(RainMap { hour, svg, max_mm: round_to(max_mm, MM_DECIMALS) })
}

fn overlay<'a>(network: &'a Network, stations: &[Station], rain: &RainWindows) -> Overlay<'a> {
    let latest = rain.latest();
    let used = stations.iter().zip(&latest.gauge_mm).filter(|(_, mm)| !mm.is_nan());
    let is_rejected = |station: &&Station| latest.rejections.iter().any(|rejection| rejection.station == station.id);
    Overlay {
        network,
        gauges: used.map(|(station, _)| station.place).collect(),
        rejected: stations.iter().filter(is_rejected).map(|station| station.place).collect(),
    }
}

fn heading(hour: Hour, window_h: usize, is_complete: bool) -> String {
    let period = if window_h == 1 { "hour".to_owned() } else { count(window_h, "hour") };
    let caution = if is_complete { "" } else { " (some hours are missing)" };
    format!("Rain in the {period} to {hour}{caution}")
}

fn footnote(method: Method, rain: &RainWindows) -> String {
    let gauges = count(rain.latest().gauges_used, "gauge");
    let frames = count(rain.latest().radar_frames as usize, "radar frame");
    format!(
        "Method {method}, from {gauges} (dots; a cross is a rejected one) and {frames}. \
         Black lines are the roads. Coast: Natural Earth."
    )
}
