//! Rain at a table of targets, from a table of gauges.

use std::{ops::Range, path::Path};

use anyhow::{Context, Result, ensure};

use crate::{
    base::limits,
    model::rain::kriging::{Estimate, Gauge, Kriging, Method, Site, Variogram},
    sources::{
        account::Reader,
        files::Source,
        gauges::RAIN,
        places::{ALTITUDE, EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, Table},
        units::{HEIGHT, RAINFALL},
    },
};

const RADAR: Column<'static> = &["radar_mm", "radar"];
const USABLE_MM: Range<f64> = 0.0..1e5;

pub(crate) struct Settings<'a> {
    pub gauges: &'a Path,
    pub targets: &'a Path,
    pub reader: &'a Reader,
    pub method: Method,
    pub variogram: Option<Variogram>,
    pub mean_mm: Option<f64>,
}

/// The targets, and the estimate at each.
pub(crate) struct Kriged {
    pub sites: Vec<Site>,
    pub estimates: Vec<Estimate>,
}

pub(crate) fn run(settings: Settings<'_>) -> Result<Kriged> {
    let method = settings.method;
    let mut kriging = Kriging::new(method);
    if let Some(variogram) = settings.variogram {
        kriging = kriging.with_variogram(variogram);
    }
    if let Some(mean_mm) = settings.mean_mm {
        kriging = kriging.with_mean_mm(mean_mm);
    }
    let gauges = read_gauges(settings.gauges, method, settings.reader)?;
    let (sites, _) = read(settings.targets, method, Rows::Targets, settings.reader)?;
    let targets_have_radar = sites.iter().any(|site| site.radar_mm.is_some());
    let gauges_have_radar = gauges.iter().any(|gauge| gauge.site.radar_mm.is_some());
    if method == Method::Merged && targets_have_radar && !gauges_have_radar {
        tracing::warn!("no gauge has radar_mm, so the targets' radar cannot be used");
    }
    let estimates = kriging.estimate(&gauges, &sites).with_context(|| settings.targets.display().to_string())?;
    Ok(Kriged { sites, estimates })
}

fn read_gauges(path: &Path, method: Method, reader: &Reader) -> Result<Vec<Gauge>> {
    let (sites, rain_mm) = read(path, method, Rows::Gauges, reader)?;
    let gauges: Vec<Gauge> =
        sites.into_iter().zip(rain_mm).filter_map(|(site, mm)| Some(Gauge::new(site, mm?))).collect();
    ensure!(gauges.len() <= limits::STATIONS, "{} has more than {} gauges", path.display(), limits::STATIONS);
    ensure!(!gauges.is_empty() || method == Method::Radar, "{} has no gauge with a reading", path.display());
    Ok(gauges)
}

/// What a table lists.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    Gauges,
    Targets,
}

/// Each row's site, and its rain if the table is of gauges.
fn read(path: &Path, method: Method, rows: Rows, reader: &Reader) -> Result<(Vec<Site>, Vec<Option<f64>>)> {
    let table =
        Table::open(&Source::file(path)?, &[EASTING, NORTHING, LATITUDE, LONGITUDE, RAIN, RADAR, ALTITUDE], reader)?;
    let column = |names, quantity, needed: bool| {
        if needed { table.require_in(names, quantity).map(Some) } else { Ok(table.find_spare_in(names, quantity)) }
    };
    let needs_radar = match method {
        Method::Merged => false,
        Method::Radar => rows == Rows::Targets,
        other => other.uses_radar(),
    };
    let radar = column(RADAR, &RAINFALL, needs_radar)?;
    let place = Where::of(&table)?;
    let altitude = column(ALTITUDE, &HEIGHT, method == Method::DriftAltitude)?;
    let rain = if rows == Rows::Gauges { Some(table.require_in(RAIN, &RAINFALL)?) } else { None };
    let (mut sites, mut readings_mm) = (Vec::new(), Vec::new());
    table.each_row(|row| {
        let radar_mm = if needs_radar { row.number(radar)? } else { row.spare_number(radar)? };
        let site = Site::new(place.needed(row)?).with_radar_mm(radar_mm.unwrap_or(f64::NAN));
        let rain_mm = row.number(rain)?.filter(|mm| USABLE_MM.contains(mm));
        if rows == Rows::Gauges && rain_mm.is_none() {
            tracing::warn!("{}", row.fault("this gauge has no usable reading, and is left out"));
        }
        let altitude_m =
            if method == Method::DriftAltitude { row.number(altitude)? } else { row.spare_number(altitude)? };
        sites.push(site.with_altitude_m(altitude_m.unwrap_or(f64::NAN)));
        readings_mm.extend(rain.map(|_| rain_mm));
        Ok(())
    })?;
    Ok((sites, readings_mm))
}
