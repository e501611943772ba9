//! Freezing rain, after Ashrafi et al.: rain that falls from air at or above 0 °C at 1,000 m into air below it at 2 m.

use serde::Deserialize;

use super::{Condition, Finding, Hazard, HazardInputs, Judgement, Lack, Metric};
use crate::{
    base::numeric::{normal_cdf, round_to},
    model::{
        levels::Level,
        rain::{distribution::Rain, field::CodedRain},
        weather::WeatherHour,
    },
};

pub(super) const RESTS_ON: &str = "a forecast";
pub(super) const METRIC: Metric =
    Metric { name: "link_temperature_celsius", help: "The lowest forecast temperature at 2 m along the link." };

// The assumed standard deviations of the forecast's errors.
const SURFACE_ERROR_C: f64 = 1.0;
const ALOFT_ERROR_C: f64 = 1.5;
/// Less than this in an hour is not rain.
const WET_MM: f64 = 0.1;
const CHANCE_DECIMALS: i32 = 6;

/// It has no settings of its own: its levels come from the thresholds in `[alerts]`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ice {}

/// Freezing rain in one region.
#[derive(Clone, Copy)]
struct Freezing {
    chance: f64,
    surface_c: f64,
    aloft_c: f64,
}

/// The length of road in a region that has rain data, and the part of it that is wet.
#[derive(Clone, Copy, Default)]
struct Wetness {
    known_km: f64,
    wet_km: f64,
}

pub(crate) fn occurs(rain: bool, aloft_c: f64, surface_c: f64) -> bool {
    rain && aloft_c >= 0.0 && surface_c < 0.0
}

/// The chance that none of the regions that a link crosses has it.
pub(crate) fn reliability(region_chances: impl IntoIterator<Item = f64>) -> f64 {
    region_chances.into_iter().map(|chance| 1.0 - chance).product()
}

impl Hazard for Ice {
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement {
        let regions = &now.roads.regions;
        let Some(weather) = now.weather else {
            return Judgement::stateless(vec![Err(Lack::Temperatures); regions.of_link.len()]);
        };
        let wet_shares = wet_shares(now);
        let freezing = freezing_by_region(now, weather, &wet_shares);
        let links = regions.along_links(&freezing).zip(regions.along_links(&wet_shares)).map(|(freezing, rain)| {
            // Lost rain has an alert of its own, and so is named before any lack of the forecast.
            let lack = if rain.is_some() { Lack::Temperatures } else { Lack::Rain };
            freezing.as_deref().and_then(finding).ok_or(lack)
        });
        Judgement::stateless(links.collect())
    }
}

/// Rounded as it is stored, so that a backtest gives the very chance that the daemon gave.
fn as_stored(rain: Rain) -> Rain {
    CodedRain::new(rain).rain().unwrap_or(rain)
}

fn chance_of_rain(rain: Rain) -> f64 {
    if rain.spread > 0.0 {
        normal_cdf((rain.centre() - WET_MM.sqrt()) / rain.spread)
    } else {
        f64::from(rain.mean_mm >= WET_MM)
    }
}

/// For each region, the share of its road on which rain falls.
fn wet_shares(now: &HazardInputs<'_>) -> Vec<Option<f64>> {
    let regions = &now.roads.regions;
    let mut wetness = vec![Wetness::default(); regions.centres.len()];
    for ((place, &region), length_km) in now.field.iter().zip(&regions.of_segment).zip(&now.roads.segments.length_km) {
        if let Some(place) = place {
            wetness[region].known_km += length_km;
            wetness[region].wet_km += length_km * chance_of_rain(as_stored(place.totals[0]));
        }
    }
    // A region that a road only clips may hold no segment's middle, and takes its rain from the nearest that does.
    let with_segments: Vec<usize> = (0..wetness.len()).filter(|region| regions.of_segment.contains(region)).collect();
    let share_at = |centre| {
        let apart_m = |region: usize| regions.centres[region].distance_m(centre);
        let nearest = with_segments.iter().copied().min_by(|&a, &b| apart_m(a).total_cmp(&apart_m(b)))?;
        let Wetness { known_km, wet_km } = wetness[nearest];
        (known_km > 0.0).then(|| wet_km / known_km)
    };
    regions.centres.iter().copied().map(share_at).collect()
}

fn freezing_by_region(
    now: &HazardInputs<'_>,
    weather: &WeatherHour,
    wet_shares: &[Option<f64>],
) -> Vec<Option<Freezing>> {
    let centres = &now.roads.regions.centres;
    let surface = weather.at(centres, |point| point.surface_c);
    let aloft = weather.at(centres, |point| point.aloft_c);
    let in_region = |region: usize| {
        let (surface_c, aloft_c) = (surface[region]?, aloft[region]?);
        let cold_below = normal_cdf(-surface_c / SURFACE_ERROR_C);
        let warm_above = normal_cdf(aloft_c / ALOFT_ERROR_C);
        Some(Freezing { chance: wet_shares[region]? * cold_below * warm_above, surface_c, aloft_c })
    };
    (0..centres.len()).map(in_region).collect()
}

/// For a link that crosses these regions. The note speaks of the likeliest, or of the coldest among equals.
fn finding(crossed: &[Freezing]) -> Option<Finding> {
    let worst =
        crossed.iter().max_by(|a, b| a.chance.total_cmp(&b.chance).then(b.surface_c.total_cmp(&a.surface_c)))?;
    let note = format!(
        "air at {:.0} °C near the ground and {:.0} °C at 1,000 m is forecast",
        round_to(worst.surface_c, 0),
        round_to(worst.aloft_c, 0)
    );
    let coldest_c = crossed.iter().map(|region| region.surface_c).fold(f64::MAX, f64::min);
    let chance = 1.0 - reliability(crossed.iter().map(|region| region.chance));
    Some(Finding {
        probability: Some(round_to(chance, CHANCE_DECIMALS)),
        condition: Condition::new(Level::None, Level::None, round_to(coldest_c, 1), note),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_edge_reliabilities_come_out() {
        assert_eq!(
            [round_to(reliability([0.20, 0.08, 0.04]), 4), round_to(reliability([0.12, 0.04]), 4)],
            [0.7066, 0.8448]
        );
        assert!(occurs(true, 0.0, -0.1) && !occurs(true, 0.0, 0.0) && !occurs(false, 2.0, -2.0));
    }
}
