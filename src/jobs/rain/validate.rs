//! Compares the methods by cross-validation, on files of gauges and radar.

use std::{collections::BTreeMap, ops::RangeInclusive, path::PathBuf};

use anyhow::{Result, bail, ensure};
use serde::Serialize;

use crate::{
    base::time::Hour,
    jobs::{grid_choice::GridChoice, progress::Progress},
    model::{
        fragility::Curves,
        network::ground::Locality,
        radar::{
            Frame,
            total::{RadarHour, Totalling},
        },
        rain::{
            kriging::Method,
            observations::{Readings, Station, area_of_interest},
            validation::{Scores, Totals, Validation},
        },
    },
    sources::{account::Reader, gauges::GaugeFiles, places, radar::archive::Archive},
};

pub(crate) struct Settings {
    pub stations: PathBuf,
    pub gauges: PathBuf,
    /// With radar, only the hours that have a total of it are scored.
    pub radar: Option<PathBuf>,
    pub annual_rain: GridChoice,
    /// The number of the window whose starting curve gives the hazard.
    pub window: usize,
    pub hours: RangeInclusive<Hour>,
    /// Empty for all that the data allows.
    pub methods: Vec<Method>,
    pub reader: Reader,
}

/// Under the name of each method that had anything to score.
pub(crate) type MethodScores = BTreeMap<String, Scores>;

#[derive(Serialize)]
pub(crate) struct Comparison {
    pub default: String,
    pub hours: usize,
    pub methods: MethodScores,
    pub gauges: BTreeMap<String, MethodScores>,
}

pub(crate) fn run<P: Progress>(settings: Settings) -> Result<Comparison> {
    let stations = places::stations(&settings.stations, &settings.reader)?;
    let gauges = GaugeFiles::read(&settings.gauges, &stations, settings.hours.clone(), &settings.reader)?;
    let archive = settings.radar.as_deref().map(|path| Archive::index(path, settings.hours)).transpose()?;
    let methods = methods_to_try(settings.methods, &stations, archive.is_some())?;
    let normals = settings
        .annual_rain
        .normals(&Vec::from_iter(stations.iter().map(|station| station.place)), &settings.reader)?;
    let curves = Curves::starting();
    let locality = |station: &Station| Locality { annual_mm: normals.annual_mm(station.place), ..Locality::default() };
    let rain_factors: Vec<f64> = stations.iter().map(|station| curves.local.rain_factor(&locality(station))).collect();
    let rate = |station: usize, mm: f64| curves.windows[settings.window].rate_per_km_h(rain_factors[station] * mm);
    let mut validation = Validation::new(&stations, &normals, &rate, &methods);
    let hours = score::<P>(&mut validation, &stations, gauges, archive.as_ref())?;

    let methods = named(validation.overall());
    let cover = if archive.is_some() { " under radar cover" } else { "" };
    ensure!(!methods.is_empty(), "there is nothing to score: no hour has readings from two gauges{cover}");
    let gauges = stations
        .iter()
        .enumerate()
        .map(|(number, station)| (station.id.clone(), named(validation.of_station(number))))
        .filter(|(_, methods)| !methods.is_empty())
        .collect();
    Ok(Comparison { default: Method::default().to_string(), hours, methods, gauges })
}

fn methods_to_try(asked_for: Vec<Method>, stations: &[Station], has_radar: bool) -> Result<Vec<Method>> {
    let has_altitudes = stations.iter().any(|station| station.altitude_m.is_some());
    let is_possible = |method: &Method| match method {
        Method::DriftAltitude => has_altitudes,
        Method::Merged => true,
        other => has_radar || !other.uses_radar(),
    };
    if asked_for.is_empty() {
        return Ok(Method::NAMES.into_iter().map(|(method, _)| method).filter(is_possible).collect());
    }
    if let Some(method) = asked_for.iter().find(|method| !is_possible(method)) {
        let lacking = if method.uses_radar() { "--radar" } else { "an altitude column in the stations" };
        bail!("the method {method} needs {lacking}");
    }
    Ok(asked_for)
}

/// Gives the number of hours that were scored.
fn score<P: Progress>(
    validation: &mut Validation<'_>,
    stations: &[Station],
    mut gauges: GaugeFiles,
    archive: Option<&Archive>,
) -> Result<usize> {
    let area = area_of_interest(&[], stations);
    let progress = P::start(gauges.weeks(), "weeks");
    let mut hours = 0;
    while let Some(week) = gauges.next_week()? {
        for (hour, found) in week {
            let mut readings: Readings = vec![None; stations.len()];
            for (station, reading) in found {
                readings[station] = Some(reading);
            }
            let frames: Vec<Frame> = archive.map(|archive| archive.frames(hour, &area)).unwrap_or_default();
            let plain = RadarHour::from_frames(hour, &frames, Totalling::Plain).total_mm;
            let followed = RadarHour::from_frames(hour, &frames, Totalling::FollowMotion).total_mm;
            let totals = match (&plain, &followed) {
                (Some(plain_mm), Some(followed_mm)) => Some(Totals { plain_mm, followed_mm }),
                _ if archive.is_some() => continue,
                _ => None,
            };
            validation.add_hour(&readings, totals.as_ref());
            hours += 1;
        }
        progress.advance(1);
    }
    Ok(hours)
}

fn named(scores: impl Iterator<Item = (Method, Scores)>) -> MethodScores {
    scores.filter(|(_, scores)| scores.pairs > 0).map(|(method, scores)| (method.to_string(), scores)).collect()
}
